// Package timeline puts the rows of each series in order of time, finds their step and the rows that are absent, and
// gives each a place on an axis that series of one step share.
package timeline

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// Point is a row of a series, or one that is absent from it.
type Point struct {
	// Row is the table's row. For an absent one, it is the last row before.
	Row    int
	Absent bool
	// Wall is the time that the row shows, and Instant one that never runs backwards.
	Wall, Instant int64
	// Elapsed is the time since the series began, less the hours that it never samples.
	Elapsed int64
	// Place is the index on the group's axis. Rows that are very close may share one.
	Place int

	tick int64
}

// Series is the points of one combination of keys, in order of time.
type Series struct {
	// Index is that of the layout's series.
	Index  int
	Points []Point
}

// Group is the series that share an axis.
type Group struct {
	Series []Series
	// Step is the time between rows. A month counts as [Month].
	Step int64
	// Even says that the rows keep to the step.
	Even bool
	// The axis has Length places, which are whole days of Period places each. Period is 1 unless it is folded so.
	Length, Period int
}

// Timeline is a table in order of time.
type Timeline struct {
	Groups   []Group
	Warnings []string
}

// Build orders the series of a table. Without addRows, the caller will not add the absent rows, so that a long stretch
// of them is no fault.
func Build(l *layout.Layout, addRows bool) (*Timeline, error) {
	c, note := newClock(l)
	t := &Timeline{}
	if note != "" {
		t.Warnings = append(t.Warnings, note)
	}
	all := make([]Series, len(l.Series))
	for k, rows := range l.Series {
		all[k] = Series{Index: k, Points: make([]Point, len(rows))}
		for i, row := range rows {
			all[k].Points[i] = Point{Row: row, Wall: l.Times.Wall[row], Instant: c.instants[row], tick: c.tick(row)}
		}
		if err := sortPoints(l, all[k].Points); err != nil {
			return nil, err
		}
	}
	t.Groups = groupByStep(all)
	if t.Groups[0].Step == 0 {
		return nil, errors.New("no series has two times, so there is nothing to fill from; check --time and --by")
	}
	var uneven []int
	for k := range t.Groups {
		g := &t.Groups[k]
		if err := checkEnds(l, g); err != nil && addRows {
			return nil, err
		}
		odd, err := g.complete(l, c, addRows)
		if err != nil {
			return nil, err
		}
		uneven = append(uneven, odd...)
		g.place(c)
	}
	if len(uneven) > 0 {
		row := slices.Min(uneven)
		t.Warnings = append(t.Warnings, fmt.Sprintf("the times are uneven, as with %s in %s; each row counts at the "+
			"nearest of even steps, and none is added where they are uneven", sheet.Quote(l.Times.Text(row)), l.Place(row)))
	}
	return t, nil
}

// sortPoints orders a series, and refuses two rows for one time.
func sortPoints(l *layout.Layout, points []Point) error {
	slices.SortStableFunc(points, func(a, b Point) int { return cmp.Compare(a.Instant, b.Instant) })
	for k := 1; k < len(points); k++ {
		if a, b := points[k-1], points[k]; a.Instant == b.Instant {
			same := sheet.Quote(l.Times.Text(a.Row))
			if len(l.Keys) > 0 {
				same += " and " + l.Key(a.Row)
			}
			return fmt.Errorf("%s and %s are both for %s; remove one, or name the columns that tell them apart with --by or --time",
				l.Place(a.Row), l.Place(b.Row), same)
		}
	}
	return nil
}

// floorDiv and floorMod divide so that the remainder is never negative, as times before 1970 need.
func floorDiv(a, b int64) int64 { return (a - floorMod(a, b)) / b }
func floorMod(a, b int64) int64 { return (a%b + b) % b }
