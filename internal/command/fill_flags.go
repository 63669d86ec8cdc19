package command

import (
	"encoding/csv"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"
)

// wordsFlag adds a flag for a list, whose items are written as a row of CSV. Given as empty, it is a list of none.
func wordsFlag(cmd *cobra.Command, to *[]string, name, usage string) {
	cmd.Flags().Var(wordList{to}, name, usage)
	cmd.RegisterFlagCompletionFunc(name, cobra.NoFileCompletions)
}

type wordList struct{ to *[]string }

func (w wordList) Type() string   { return "list" }
func (w wordList) String() string { return strings.Join(*w.to, ",") }

func (w wordList) Set(text string) error {
	reader := csv.NewReader(strings.NewReader(text))
	reader.LazyQuotes, reader.TrimLeadingSpace = true, true
	rows, err := reader.ReadAll()
	if err != nil || len(rows) > 1 {
		return wanted("a list with commas between its items")
	}
	*w.to = []string{}
	for _, row := range rows {
		for _, word := range row {
			*w.to = append(*w.to, strings.TrimSpace(word))
		}
	}
	return nil
}

// parseGap reads a duration as Go writes it, or a number of days, weeks, months or years.
func parseGap(text string) (time.Duration, bool) {
	if d, err := time.ParseDuration(text); err == nil {
		return d, d > 0
	}
	const day, year = 24 * time.Hour, 365 * 24 * time.Hour
	number := strings.TrimRightFunc(text, unicode.IsLetter)
	unit := map[string]time.Duration{
		"s": time.Second, "sec": time.Second, "min": time.Minute, "minute": time.Minute, "h": time.Hour, "hour": time.Hour,
		"d": day, "day": day, "w": 7 * day, "week": 7 * day, "mo": year / 12, "month": year / 12, "y": year, "year": year,
	}
	name := strings.ToLower(text[len(number):])
	n, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	length := n * float64(max(unit[name], unit[strings.TrimSuffix(name, "s")]))
	return time.Duration(length), err == nil && length >= 1 && length < math.MaxInt64
}
