package readings_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tripledecomp/triple/readings"
)

// every returns n times, a step apart, less those that keep refuses.
func every(start time.Time, step time.Duration, n int, keep func(time.Time) bool) (times []time.Time) {
	for k := range n {
		if at := start.Add(time.Duration(k) * step); keep == nil || keep(at) {
			times = append(times, at)
		}
	}
	return times
}

func byCalendar(n int, at func(k int) time.Time) (times []time.Time) {
	for k := range n {
		times = append(times, at(k))
	}
	return times
}

// constant returns a table of one constant series, whose fills are certain.
func constant(times []time.Time, layout string) string {
	text := "date,level\n"
	for _, at := range times {
		text += at.Format(layout) + ",1.5\n"
	}
	return text
}

func TestAbsentRowsAreAddedAndNoOthers(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	must(t, err)
	newYork, err := time.LoadLocation("America/New_York")
	must(t, err)
	date := func(y, m, d int, zone *time.Location) time.Time {
		return time.Date(y, time.Month(m), d, 0, 0, 0, 0, zone)
	}
	weekday := func(at time.Time) bool { return at.Weekday()%6 != 0 }
	for name, c := range map[string]struct {
		times  []time.Time
		layout string
		absent []int
	}{
		"hours":           {every(march, time.Hour, 200, nil), time.DateTime, []int{1, 50, 51, 52, 198}},
		"tenths":          {every(march, time.Second/10, 50, nil), "15:04:05.000", []int{9, 10}},
		"before 1970":     {every(date(1969, 12, 30, time.UTC), 3*time.Hour, 40, nil), time.DateTime, []int{5, 16}},
		"opening hours":   {every(march, time.Hour, 240, func(at time.Time) bool { return at.Hour() >= 8 && at.Hour() <= 18 }), time.DateTime, []int{10, 11, 30}},
		"three a day":     {every(march, time.Hour, 720, func(at time.Time) bool { return at.Hour()%7 == 0 && at.Hour() > 0 }), time.DateTime, []int{4, 30}},
		"working days":    {every(march, day, 60, weekday), time.DateOnly, []int{5, 6, 22}},
		"office hours":    {every(march, time.Hour, 700, func(at time.Time) bool { return weekday(at) && at.Hour()/8 == 1 }), time.DateTime, []int{7, 8, 70}},
		"summers":         {every(march, day, 1300, func(at time.Time) bool { return at.Month() >= 5 && at.Month() <= 8 }), time.DateOnly, []int{40, 122, 123}},
		"weeks":           {every(march, 7*day, 30, nil), `"Jan 2, 2006"`, []int{3}},
		"months":          {byCalendar(30, func(k int) time.Time { return date(2020, 1+k, 1, time.UTC) }), "2006-01", []int{1, 12, 13}},
		"ends of months":  {byCalendar(30, func(k int) time.Time { return date(2020, 2+k, 0, time.UTC) }), time.DateOnly, []int{1, 13}},
		"quarters":        {byCalendar(30, func(k int) time.Time { return date(2000, 1+3*k, 1, time.UTC) }), "Jan 2006", []int{4}},
		"years":           {byCalendar(30, func(k int) time.Time { return date(1890+k, 1, 1, time.UTC) }), "2006", []int{10, 14}},
		"no year":         {every(date(2022, 11, 1, time.UTC), 6*time.Hour, 500, nil), "Jan 02 15:04", []int{10, 243, 244, 300}},
		"no year, leap":   {every(date(2023, 11, 1, time.UTC), 6*time.Hour, 600, nil), "Jan 02 15:04", []int{10, 244, 481}},
		"local autumn":    {every(date(2024, 10, 25, berlin), time.Hour, 100, nil), time.DateTime, []int{10, 80}},
		"local spring":    {every(date(2024, 3, 8, newYork), time.Hour, 100, nil), time.DateTime, []int{10, 80}},
		"local quarters":  {every(date(2024, 11, 2, newYork), 15*time.Minute, 200, nil), time.DateTime, []int{10, 105}},
		"offsets":         {every(date(2024, 10, 25, berlin), time.Hour, 100, nil), time.RFC3339, []int{10, 80}},
		"local midnights": {byCalendar(30, func(k int) time.Time { return date(2024, 3, 15+k, berlin) }), time.RFC3339, []int{3, 25}},
	} {
		t.Run(name, func(t *testing.T) {
			kept := slices.Clone(c.times)
			for _, k := range slices.Backward(c.absent) {
				kept = slices.Delete(kept, k, k+1)
			}
			holed := constant(kept, c.layout)
			o := fillPlainly(t, holed)
			wantText(t, o.text, constant(c.times, c.layout))
			if o.RowsAdded != len(c.absent) || o.Filled != len(c.absent) {
				t.Errorf("%d rows added, and %d cells filled", o.RowsAdded, o.Filled)
			}
			wantText(t, fill(t, holed, readings.ReadOptions{}, readings.Options{KeepRows: true}).text, holed)
		})
	}
}

func TestSmallTables(t *testing.T) {
	for name, c := range map[string]struct{ table, want, warning string }{
		"no line end": {"date,v\n2024-01-01,2\n2024-01-02,2\n2024-01-03,", "date,v\n2024-01-01,2\n2024-01-02,2\n2024-01-03,2", ""},
		"a few rows lie on straight lines": {
			"date,v\n2024-01-01,1\n2024-01-02,\n2024-01-03,3\n2024-01-05,9\n",
			"date,v\n2024-01-01,1\n2024-01-02,2\n2024-01-03,3\n2024-01-04,6\n2024-01-05,9\n", "is not known",
		},
		"a short row": {"date,v\n2024-01-01,2\n2024-01-02\n2024-01-03,2\n", "date,v\n2024-01-01,2\n2024-01-02,2\n2024-01-03,2\n", "line 3"},
		"a first row with no reading": {
			"date,v\n2024-01-01,\n2024-01-02,2\n2024-01-03,2\n", "date,v\n2024-01-01,2\n2024-01-02,2\n2024-01-03,2\n", "",
		},
		"text that varies is not invented": {
			"date,v,note\n2024-01-01,2,\"a,\nb\"\n2024-01-02,2,\n2024-01-03,2,c\n2024-01-05,2,d\n",
			"date,v,note\n2024-01-01,2,\"a,\nb\"\n2024-01-02,2,\n2024-01-03,2,c\n2024-01-04,2,\n2024-01-05,2,d\n", "",
		},
		"an empty column": {
			"date,v,w\n2024-01-01,2,\n2024-01-02,,\n2024-01-03,2,\n", "date,v,w\n2024-01-01,2,\n2024-01-02,2,\n2024-01-03,2,\n",
			`"w" has no reading`,
		},
		"a series that starts late": {
			"id,date,v\na,2024-01-01,2\na,2024-01-02,2\na,2024-01-03,2\na,2024-01-04,\nb,2024-01-03,7\nb,2024-01-04,\n",
			"id,date,v\na,2024-01-01,2\na,2024-01-02,2\na,2024-01-03,2\na,2024-01-04,2\nb,2024-01-03,7\nb,2024-01-04,7\n", "",
		},
		"Unix times": {
			"ts,v\n1710460800,2\n1710460860,2\n1710460920,2\n1710461040,2\n",
			"ts,v\n1710460800,2\n1710460860,2\n1710460920,2\n1710460980,2\n1710461040,2\n", "",
		},
		"plain counts": {"t,v\n0.0,2\n0.5,2\n1.0,2\n2.0,2\n", "t,v\n0.0,2\n0.5,2\n1.0,2\n1.5,2\n2.0,2\n", ""},
		"the hour 24": {
			"date,hour,v\n20240101,22,2\n20240101,23,2\n20240101,24,2\n20240102,1,2\n20240102,3,2\n",
			"date,hour,v\n20240101,22,2\n20240101,23,2\n20240101,24,2\n20240102,1,2\n20240102,2,2\n20240102,3,2\n", "",
		},
		"uneven times": {
			"time,v\n10:00,2\n10:07,\n10:09,2\n10:31,2\n10:44,2\n", "time,v\n10:00,2\n10:07,2\n10:09,2\n10:31,2\n10:44,2\n", "uneven",
		},
		"a word among readings": {
			"date,v\n2024-01-01,2\n2024-01-02,<0.1\n2024-01-03,\n2024-01-04,2\n", "date,v\n2024-01-01,2\n2024-01-02,<0.1\n2024-01-03,2\n2024-01-04,2\n",
			`"<0.1" in line 3`,
		},
		"nothing to fill": {"date,v\n2024-01-01,2\n2024-01-02,3\n", "date,v\n2024-01-01,2\n2024-01-02,3\n", "nothing to fill"},
	} {
		t.Run(name, func(t *testing.T) {
			o := fillPlainly(t, c.table)
			wantText(t, o.text, c.want)
			if !strings.Contains(o.warnings, c.warning) || c.warning == "" && o.warnings != "" {
				t.Errorf("warnings: %q", o.warnings)
			}
		})
	}
}

func TestShuffledRowsGetTheSameFills(t *testing.T) {
	sorted := hourly("time,a,b", 80, func(k int) string { return cell(20+5*wave(k), k%9 == 4) + "," + cell(9*wave(k+2), k%7 == 1) })
	shuffle := func(table string) string {
		lines := strings.SplitAfter(table, "\n")
		rand.New(rand.NewPCG(1, 2)).Shuffle(80, func(i, j int) { lines[i+1], lines[j+1] = lines[j+1], lines[i+1] })
		return strings.Join(lines, "")
	}
	wantText(t, fillPlainly(t, shuffle(sorted)).text, shuffle(fillPlainly(t, sorted).text))
}

func TestAMisspeltKeyIsPointedOut(t *testing.T) {
	table := "station,date,v\n"
	for k, at := range every(march, day, 30, nil) {
		table += fmt.Sprintf("north,%[1]s,%[2]d\nsouth,%[1]s,%[2]d\n", at.Format(time.DateOnly), k%5)
	}
	wantWords(t, fillPlainly(t, strings.Replace(table, "south,2024-03-20", "suoth,2024-03-20", 1)).warnings, "line 13", `"suoth"`)
}

func TestRefusalsNameTheCauseAndTheWayOut(t *testing.T) {
	good := hourly("time,a,b", 48, func(k int) string { return cell(20+5*wave(k), k == 9) + "," + cell(wave(k), false) })
	with := func(old, new string) string { return strings.Replace(good, old, new, 1) }
	for name, c := range map[string]struct {
		table   string
		read    readings.ReadOptions
		options readings.Options
		words   string
		usage   bool
	}{
		"empty":           {words: "no rows"},
		"binary":          {table: "\x93NUMPY\x01\x00v\x00{'descr': '<f8'}" + strings.Repeat("\xf3\x81", 40), words: "tdbench recover"},
		"a NUL":           {table: with("2024-03-15 05", "\x002024-03-15 05"), words: "line 7|NUL"},
		"bad gzip":        {table: "\x1f\x8b\x08broken", words: "gzip"},
		"old workbook":    {table: "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", words: ".xlsx"},
		"no time":         {table: "a,b\n1.5,2\n2.5,7\n0.5,3\n", words: "--time"},
		"times as names":  {table: "land,2001,2002,2003\nA,1.5,,2\nB,3.5,4,5\nC,0.5,1,2\n", words: "transpose"},
		"one time twice":  {table: with("03-15 05", "03-15 04"), words: "line 6 and line 7|--by"},
		"a wrong year":    {table: with("2024-03-15 05", "2204-03-15 05"), words: "line 7|2204|--keep-rows"},
		"an early year":   {table: with("2024-03-15 05", "1970-01-01 00"), words: "line 7|1970"},
		"no such day":     {table: with("03-15 05", "02-31 05"), words: "line 7|02-31"},
		"a cell too many": {table: with("05:00,", "05:00,1,"), words: "line 7|4 cells"},
		"an open quote":   {table: with("05:00,", `05:00,"`), words: "line 7|quote"},
		"day or month":    {table: "date,v\n01/02/2024,1\n01/03/2024,\n01/04/2024,4\n", words: "--date-order"},
		"1,234":           {table: "date;v\n2024-01-01;1,234\n2024-01-02;\n2024-01-03;987\n", words: "1,234|--decimal"},
		"no such column":  {table: good, read: readings.ReadOptions{Values: []string{"c"}}, words: `"c"|time, a, b`, usage: true},
		"two roles":       {table: good, read: readings.ReadOptions{By: []string{"a"}, Values: []string{"2"}}, words: `"a"`, usage: true},
		"a sheet of text": {table: good, read: readings.ReadOptions{Sheet: "x"}, words: "--sheet", usage: true},
		"time as angle":   {table: good, options: readings.Options{Angles: []string{"time"}}, words: "--angle", usage: true},
		"hiding all":      {table: good, options: readings.Options{Hide: 1}, words: "hide", usage: true},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := attempt(t, c.table, c.read, c.options)
			if err == nil || errors.Is(err, readings.ErrOption) != c.usage {
				t.Fatalf("the error is %v", err)
			}
			wantWords(t, err.Error(), strings.Split(c.words, "|")...)
		})
	}
}

func TestOptionsSettleWhatIsOpen(t *testing.T) {
	for name, c := range map[string]struct {
		table, want string
		read        readings.ReadOptions
		options     readings.Options
	}{
		"day first": {
			table: "d,v\n01/01/2024,1\n01/02/2024,1\n01/03/2024,1\n01/05/2024,1\n", want: "01/04/2024,1\n",
			read: readings.ReadOptions{DateOrder: "dmy"},
		},
		"thousands": {
			table: "date;v\n2024-01-01;1,000\n2024-01-02;\n2024-01-03;1000\n", want: "02;1,000\n", read: readings.ReadOptions{Decimal: '.'},
		},
		"a count": {table: "v,depth\n7,10\n7,20\n7,30\n7,50\n", want: "7,40\n", read: readings.ReadOptions{Time: []string{"depth"}}},
		"one column of two": {
			table: "date,v,w\n2024-01-01,1,2\n2024-01-02,,\n2024-01-03,1,2\n", want: "02,,2\n", read: readings.ReadOptions{Values: []string{"W"}},
		},
		"a wrong date, with no rows to add": {
			table: "date,v\n2024-01-01,1\n2024-01-02,\n2024-01-03,1\n9024-01-04,1\n", want: "02,1\n", options: readings.Options{KeepRows: true},
		},
	} {
		t.Run(name, func(t *testing.T) { wantWords(t, fill(t, c.table, c.read, c.options).text, c.want) })
	}
}
