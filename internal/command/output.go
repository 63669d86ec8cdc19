package command

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
)

// print writes a command's result: report as one JSON object with --json, and otherwise the rows that text adds.
func (a *app) print(report any, text func(*table)) error {
	a.bar.clear()
	if a.json {
		encoder := json.NewEncoder(a.stdout)
		encoder.SetEscapeHTML(false)
		return encoder.Encode(report)
	}
	t := &table{tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)}
	text(t)
	return t.w.Flush()
}

// table aligns rows of cells in columns.
type table struct{ w *tabwriter.Writer }

// row adds a row. One with a single cell or none ends a block, and the next block has columns of its own.
func (t *table) row(cells ...string) {
	safe := make([]string, len(cells))
	for i, cell := range cells {
		safe[i] = printable(cell)
	}
	fmt.Fprintln(t.w, strings.Join(safe, "\t"))
}

// warnf writes a warning to standard error.
func (a *app) warnf(format string, args ...any) {
	a.bar.clear()
	fmt.Fprintln(a.stderr, "tdbench: warning:", printable(fmt.Sprintf(format, args...)))
}

// printable keeps text from a file, such as a label, from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// finite returns v for a report, or nil for what JSON cannot hold.
func finite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

// figure formats a measured value to four digits.
func figure(v float64) string {
	if math.IsNaN(v) {
		return "none"
	}
	return strconv.FormatFloat(v, 'g', 4, 64)
}

// duration formats a time to about three digits.
func duration(seconds float64) string {
	switch {
	case seconds < 0.9995:
		return fmt.Sprintf("%.3g ms", 1e3*seconds)
	case seconds < 100:
		return fmt.Sprintf("%.3g s", seconds)
	}
	return (time.Duration(math.Round(seconds)) * time.Second).String()
}

// share formats a part of a whole, as in "512 (25.0%)".
func share(part, whole int) string {
	return fmt.Sprintf("%d (%.1f%%)", part, 100*float64(part)/float64(whole))
}

// plural formats a count, as in "1 thread" and "2 threads".
func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// few joins the first of many names, and counts the rest.
func few(n int, name func(int) string) string {
	const most = 8
	names := make([]string, min(n, most))
	for i := range names {
		names[i] = name(i)
	}
	if n > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), n-most)
	}
	return strings.Join(names, ", ")
}
