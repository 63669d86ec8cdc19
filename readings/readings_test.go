package readings_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tripledecomp/triple/readings"
)

const day = 24 * time.Hour

// march is a Friday, in a stretch without daylight saving in any zone that is known.
var march = time.Date(2024, time.March, 15, 0, 0, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func store(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table.csv")
	must(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

// outcome is all that a fill gives.
type outcome struct {
	table *readings.Table
	*readings.Result
	text, warnings string
}

func attempt(t testing.TB, content string, read readings.ReadOptions, options readings.Options) (o outcome, err error) {
	t.Helper()
	path := store(t, content)
	if o.table, err = readings.Read(path, read); err != nil {
		return o, err
	}
	if o.Result, err = o.table.Fill(t.Context(), options); err != nil {
		return o, err
	}
	must(t, o.Write(path))
	written, err := os.ReadFile(path)
	o.text, o.warnings = string(written), strings.Join(append(o.table.Warnings, o.Warnings...), "\n")
	return o, err
}

func fill(t testing.TB, content string, read readings.ReadOptions, options readings.Options) outcome {
	t.Helper()
	o, err := attempt(t, content, read, options)
	must(t, err)
	return o
}

// fillPlainly is fill without options.
func fillPlainly(t testing.TB, content string) outcome {
	t.Helper()
	return fill(t, content, readings.ReadOptions{}, readings.Options{})
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	gotLines, wantLines := strings.SplitAfter(got+"\n(end)", "\n"), strings.SplitAfter(want+"\n(end)", "\n")
	for k := range min(len(gotLines), len(wantLines)) {
		if gotLines[k] != wantLines[k] {
			t.Fatalf("line %d is %.200q, not %.200q", k+1, gotLines[k], wantLines[k])
		}
	}
}

func wantWords(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("no %q in: %s", word, text)
		}
	}
}

// hourly returns a table with the given header, whose rows are an hour and then the cells of a function.
func hourly(header string, rows int, cells func(k int) string) string {
	var text strings.Builder
	text.WriteString(header + "\n")
	for k := range rows {
		fmt.Fprintf(&text, "%s,%s\n", march.Add(time.Duration(k)*time.Hour).Format("2006-01-02 15:04"), cells(k))
	}
	return text.String()
}

// wave is a smooth series between −1 and 1 that never repeats.
func wave(k int) float64 { return 0.7*math.Sin(float64(k)/4) + 0.3*math.Sin(float64(k)/11) }

// cell writes a number with one decimal, or nothing for a gap.
func cell(v float64, gap bool) string {
	if gap {
		return ""
	}
	return fmt.Sprintf("%.1f", v)
}
