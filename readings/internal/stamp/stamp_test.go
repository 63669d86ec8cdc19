package stamp

import (
	"strings"
	"testing"
	"time"
)

// tabulate writes times as columns. The names, and the layouts of the package time, have bars between them.
func tabulate(names, layouts string, times []time.Time) (sources []Source) {
	for k, layout := range strings.Split(layouts, "|") {
		sources = append(sources, Source{Name: strings.Split(names, "|")[k]})
		for _, at := range times {
			sources[k].Cells = append(sources[k].Cells, at.Format(layout))
		}
	}
	return sources
}

// The package time is the reference, for reading and for spelling.
func TestSpellings(t *testing.T) {
	const day = 24 * time.Hour
	for _, c := range []struct {
		names, layouts string
		step           time.Duration
	}{
		{"x", time.DateTime, time.Hour}, {"x", time.RFC3339, time.Hour}, {"x", time.RFC1123Z, time.Hour},
		{"x", time.ANSIC, time.Hour}, {"x", time.UnixDate, time.Hour}, {"x", time.RFC850, time.Hour},
		{"x", "2006-01-02T15:04:05.000Z", 1500 * time.Millisecond}, {"x", "2006-01-02 15:04:05,000", 250 * time.Millisecond},
		{"x", "20060102T150405", time.Hour}, {"x", "200601021504", time.Hour}, {"x", "20060102", day},
		{"x", "2006/1/2 15:04", time.Hour}, {"x", "02.01.2006 15:04", time.Hour}, {"x", "2.1.06", day},
		{"x", "01/02/2006 03:04:05 PM", time.Hour}, {"x", "1/2/06 3:04pm", time.Hour}, {"x", "02/01/2006", day},
		{"x", "02-Jan-06", day}, {"x", "02Jan2006:15:04:05", time.Hour}, {"x", "Monday, January 2, 2006", day},
		{"x", "2 January 2006 at 15:04", time.Hour}, {"x", "2006年1月2日 15:04", time.Hour}, {"x", "2006-002", day},
		{"x", "02/01/2006 15h04", time.Hour}, {"x", "2006-01-02_15.04.05", time.Hour},
		{"x|y", "2006-01-02|15:04", time.Hour}, {"x|y", "3:04 PM|01/02/2006", time.Hour}, {"x|y", "02/01/2006|15.04.05", time.Hour},
		{"date|hhmm", "20060102|1504", 30 * time.Minute}, {"Year|Month|Day|Hour", "2006|1|2|15", time.Hour},
		{"YY|MM|DD|hh|mm", "2006|01|02|15|04", 10 * time.Minute}, {"year|month|day", "2006|Jan|2", day},
		{"year|doy", "2006|002", day}, {"x|y", "Monday|2006-01-02", day},
	} {
		var times []time.Time
		for k := range 900 {
			times = append(times, time.Date(2023, time.December, 27, 0, 0, 0, 0, time.UTC).Add(time.Duration(k)*c.step))
		}
		const known = 600
		all := tabulate(c.names, c.layouts, times)
		found, err := Find(tabulate(c.names, c.layouts, times[:known]), nil, "")
		if err != nil {
			t.Errorf("%s: %v", c.layouts, err)
			continue
		}
		for row, at := range times {
			if row < known && found.Wall[row] != at.UnixMicro() {
				t.Errorf("%s: %s is read as %v", c.layouts, found.Text(row), time.UnixMicro(found.Wall[row]).UTC())
				break
			}
			cells, wrong := found.Spell(at.UnixMicro(), min(row, known)/2), false
			for k, source := range all {
				wrong = wrong || cells[k] != source.Cells[row]
			}
			if wrong {
				t.Errorf("%s: %v is spelled %v", c.layouts, at, cells)
				break
			}
		}
	}
}

func TestCellsThatThePackageTimeCannotWrite(t *testing.T) {
	for _, c := range [][3]string{
		{"x", "3. März 2024", "2024-03-03 00:00:00"},
		{"x", "1 de agosto de 2024", "2024-08-01 00:00:00"},
		{"x", "March 22nd, 2024", "2024-03-22 00:00:00"},
		{"x", "2024-03-01 24:00", "2024-03-02 00:00:00"},
		{"x", "2024Q3", "2024-07-01 00:00:00"},
		{"x", "2024M11", "2024-11-01 00:00:00"},
		{"x", "2021-W01", "2021-01-04 00:00:00"},
		{"timestamp", "1710460800000", "2024-03-15 00:00:00"},
		{"date", "45366.25", "2024-03-15 06:00:00"},
	} {
		found, err := Find([]Source{{c[0], []string{c[1]}}}, []int{0}, "")
		if err != nil {
			t.Errorf("%s: %v", c[1], err)
		} else if got := time.UnixMicro(found.Wall[0]).UTC().Format(time.DateTime); got != c[2] {
			t.Errorf("%s is read as %s", c[1], got)
		}
	}
}

func TestWhatIsNoTime(t *testing.T) {
	for _, cell := range []string{"", "12.5", "1,234", "700001", "2024", "-3", "north", "May", "2024-13-45", "30/02/2024", "25:00", "10.0.0.1"} {
		if Is(cell) {
			t.Errorf("%q passes for a time", cell)
		}
	}
}

// A time that is read must be spelled so that it reads the same.
func FuzzSpell(f *testing.F) {
	for _, cell := range []string{
		"2024-03-01T13:00:00.25+01:00", "Fri, 1st Mar 24 1:05 p.m. EST", "20240301 0930", "2024-W09", "1710460800",
		"0010.", "1m1W7", "11E0", "11E0E1", "1  1  10", "0001'000",
	} {
		f.Add(cell)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		found, err := Find([]Source{{"date", []string{cell}}}, []int{0}, DayFirst)
		if err != nil || !found.Valid[0] {
			return
		}
		found.Spell(found.Wall[0]+400*Day+Hour, 0) // which must not panic
		spelled := found.Spell(found.Wall[0], 0)[0]
		again, err := Find([]Source{{"date", []string{spelled}}}, []int{0}, DayFirst)
		if err == nil && found.columns[0].form == counted && again.columns[0].form != counted {
			return // out of its column, a count may look like a year or a compact date
		}
		if err != nil || again.Wall[0] != found.Wall[0] {
			t.Errorf("%q is spelled %q: %v", cell, spelled, err)
		}
	})
}
