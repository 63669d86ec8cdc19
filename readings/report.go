package readings

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/timeline"
)

// report counts the fills, and lists the series.
func (r *Result) report(tracks []*track, angles []bool, keepRows bool) {
	l := r.table.layout
	r.Columns = make([]Column, len(l.Values))
	squares, weights := make([]float64, len(l.Values)), make([]float64, len(l.Values))
	empty := make([][]string, len(l.Values))
	slices.SortStableFunc(tracks, func(a, b *track) int { return a.series.Index - b.series.Index })
	var shared Series
	for _, t := range tracks {
		if t.value == 0 {
			shared = newSeries(l, t.series, keepRows)
		}
		s := shared
		s.Column = t.value
		for k, p := range t.series.Points {
			if p.Absent && keepRows {
				continue
			}
			s.Readings, s.Fills = append(s.Readings, t.reading(k)), append(s.Fills, t.fills[k])
			if t.gap[k] && math.IsNaN(t.fills[k]) && math.IsNaN(t.reading(k)) {
				r.Columns[t.value].Unfilled++
			}
		}
		r.Series = append(r.Series, s)
		filled := countNumbers(s.Fills)
		r.Columns[t.value].Filled += filled
		r.Filled += filled
		if !math.IsNaN(t.rmse) {
			squares[t.value] = math.Hypot(squares[t.value], math.Sqrt(float64(filled))*t.rmse)
			weights[t.value] += float64(filled)
		}
		if countNumbers(t.known) == 0 {
			empty[t.value] = append(empty[t.value], strings.Join(s.Key, " "))
		}
	}
	for k, values := range l.Values {
		c := &r.Columns[k]
		c.Name, c.Angle, c.ValidationRMSE = l.Columns[values.Column].Name, angles[k], squares[k]/math.Sqrt(weights[k])
		if 2*weights[k] < float64(c.Filled) {
			c.ValidationRMSE = math.NaN()
			r.Warnings = append(r.Warnings, fmt.Sprintf("column %s has too few readings to try its gaps on, so the error of "+
				"its fills is not known; --max-gap leaves long gaps empty", sheet.Quote(c.Name)))
		}
		if len(empty[k]) == len(l.Series) {
			r.Warnings = append(r.Warnings, fmt.Sprintf("column %s has no reading, and stays empty", sheet.Quote(c.Name)))
		} else if len(empty[k]) > 0 {
			r.Warnings = append(r.Warnings, fmt.Sprintf("column %s has no reading for %s, and stays empty there",
				sheet.Quote(c.Name), layout.List(empty[k])))
		}
	}
	if r.Filled == 0 && r.RowsAdded == 0 && !slices.ContainsFunc(r.Columns, func(c Column) bool { return c.Unfilled > 0 }) {
		r.Warnings = append(r.Warnings, "there is nothing to fill; if a number or a word marks the gaps, list it in --missing")
	}
}

// newSeries returns what the series of one key share.
func newSeries(l *layout.Layout, series timeline.Series, keepRows bool) (s Series) {
	for _, key := range l.Keys {
		s.Key = append(s.Key, l.Columns[key].Cells[series.Points[0].Row])
	}
	for _, p := range series.Points {
		switch {
		case p.Absent && keepRows:
		case l.Times.Unit == 0:
			s.Times = append(s.Times, time.UnixMicro(p.Wall).UTC())
		default:
			s.Counts = append(s.Counts, float64(p.Wall)/l.Times.Unit)
		}
	}
	return s
}
