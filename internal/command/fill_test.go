package command

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// withReadings moves the test to a folder with t.csv: two sites over ten days, with an outage, a mark and an absent row.
func withReadings(t *testing.T) string {
	t.Chdir(t.TempDir())
	table := "when,site,<level>,wind\n"
	for k := range 240 {
		for s, site := range []string{"north", "south"} {
			level := fmt.Sprintf("%.1f", 20+5*math.Sin(float64(k+3*s)/4))
			switch {
			case s == 0 && k >= 50 && k < 56:
				level = ""
			case s == 1 && k == 90:
				level = "M"
			case s == 1 && k == 120:
				continue
			}
			when := time.Date(2024, time.May, 1, k, 0, 0, 0, time.UTC).Format(time.DateTime)
			table += fmt.Sprintf("%s,%s,%s,%d\n", when, site, level, (7*k+s)%360)
		}
	}
	must(t, os.WriteFile("t.csv", []byte(table), 0o666))
	return table
}

// filledReply has the documented keys of fill's JSON.
type filledReply struct {
	Time, By, Values []string
	Rows, Filled     int
	RowsAdded        int `json:"rows_added"`
	Columns          []struct {
		Name             string
		Filled, Unfilled int
		RMSE             float64 `json:"validation_rmse"`
		Truth            reply
	}
}

func askFill(t *testing.T, line string) (r filledReply) {
	t.Helper()
	stdout, _ := succeed(t, "fill t.csv --json "+line)
	must(t, json.Unmarshal([]byte(stdout), &r))
	return r
}

func TestFillReportsRolesAndCounts(t *testing.T) {
	withReadings(t)
	r := askFill(t, "--missing M --angle wind --out o.csv")
	if !slices.Equal(slices.Concat(r.Time, r.By, r.Values), []string{"when", "site", "<level>", "wind"}) || len(r.By) != 1 {
		t.Errorf("the roles are %+v", r)
	}
	if c := r.Columns[0]; r.Rows != 479 || r.RowsAdded != 1 || r.Filled != 9 || c.Filled != 8 || !(c.RMSE > 0 && c.RMSE < 0.5) {
		t.Errorf("the counts are %+v", r)
	}
	if added := regexp.MustCompile(`north,15.1,120\n2024-05-06 00:00:00,south,(16.[89]|17.0),121\n`); !added.MatchString(contents(t, "o.csv")) {
		t.Error("the absent row is not in its place, or is far off")
	}

	r = askFill(t, "--missing M --max-gap 5h --keep-rows --values 3 --out o.csv")
	if c := r.Columns[0]; r.RowsAdded != 0 || len(r.Columns) != 1 || c.Filled != 1 || c.Unfilled != 6 {
		t.Errorf("with limits, the counts are %+v", r)
	}
	stdout, stderr := succeed(t, "fill t.csv --out o.csv")
	wantWords(t, stdout, "keys    site", "479, and 1 added", "expected error")
	wantWords(t, stderr, `"M"`, "--missing")
}

func TestFillScoresHiddenReadingsAndDrawsDates(t *testing.T) {
	withReadings(t)
	r := askFill(t, "--missing M --angle wind --hide 0.1 --plot p.svg")
	if level, wind := *r.Columns[0].Truth.RMSE, *r.Columns[1].Truth.RMSE; !(level > 0 && level < 0.3 && wind < 5) {
		t.Errorf("the errors are %v and %v", level, wind)
	}
	wantWords(t, contents(t, "p.svg"), "2024-05-0", "north, &lt;level&gt;", "hidden readings")
}

func TestFillNeverLosesItsInput(t *testing.T) {
	table := withReadings(t)
	for line, word := range map[string]string{
		"--hide 0.1 --out t.csv": "would lose", "--out o.xlsx": "text", "--angle gust --out t.csv": "gust",
		"--max-gap 3 --out t.csv": "unit", "": "--out",
	} {
		code, _, stderr := tdbench(t, strings.Fields("fill t.csv "+line)...)
		if wantWords(t, stderr, word); code != exitUsage || contents(t, "t.csv") != table {
			t.Errorf("%s: exit %d, or the input has changed", line, code)
		}
	}
	succeed(t, "fill t.csv --out o.csv")
	if succeed(t, "fill t.csv --out t.csv"); contents(t, "t.csv") != contents(t, "o.csv") {
		t.Error("the table differs when it is its own output")
	}
}
