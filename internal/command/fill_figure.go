package command

import (
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/internal/command/internal/plot"
	"github.com/tripledecomp/triple/readings"
)

// fillFigure draws a few series, each over the stretch that has the most fills among readings.
func fillFigure(input *readings.Table, result *readings.Result) (figure plot.Figure) {
	const mostPanels, mostPoints = 6, 340 // two weeks of hours
	for _, k := range showable(len(result.Series), mostPanels, func(k int) (gaps, observed bool) {
		return slices.ContainsFunc(result.Series[k].Fills, isNumber), slices.ContainsFunc(result.Series[k].Readings, isNumber)
	}) {
		s := result.Series[k]
		first, end := busiestStretch(s, mostPoints)
		name := result.Columns[s.Column].Name
		lines := plot.Lines{
			Title: strings.Join(append(slices.Clone(s.Key), name), ", "), Width: 900, Height: 210,
			X: plot.Axis{Label: strings.Join(input.Time, ", "), Dates: s.Times != nil}, Y: plot.Axis{Label: name},
		}
		var xs, kept, hidden, joined []float64
		for at := first; at < end; at++ {
			if s.Times != nil {
				xs = append(xs, float64(s.Times[at].UnixMicro())/1e6)
			} else {
				xs = append(xs, s.Counts[at])
			}
			if isNumber(s.Fills[at]) {
				kept, hidden, joined = append(kept, math.NaN()), append(hidden, s.Readings[at]), append(joined, s.Fills[at])
			} else {
				kept, hidden, joined = append(kept, s.Readings[at]), append(hidden, math.NaN()), append(joined, s.Readings[at])
			}
		}
		lines.Series = []plot.Series{
			{X: xs, Y: joined, Style: plot.Guide},
			{Name: "readings", X: xs, Y: kept, Style: plot.Line, Look: 1},
			{Name: "fills", X: xs, Y: s.Fills[first:end], Style: plot.Marks, Look: 2},
		}
		if slices.ContainsFunc(hidden, isNumber) {
			lines.Series = append(lines.Series, plot.Series{Name: "hidden readings", X: xs, Y: hidden, Style: plot.Marks, Look: 3})
		}
		figure.Panels = append(figure.Panels, lines)
	}
	return figure
}

func isNumber(v float64) bool { return !math.IsNaN(v) }

// busiestStretch returns the stretch of at most the given length whose fills come nearest to a third of it. Of several
// that do in a row it takes the middle one, which has readings on both sides.
func busiestStretch(s readings.Series, length int) (first, end int) {
	length = min(length, len(s.Fills))
	before := make([]int, len(s.Fills)+1) // the number of fills
	for k, v := range s.Fills {
		if before[k+1] = before[k]; isNumber(v) {
			before[k+1]++
		}
	}
	merit := func(first int) int {
		fills := before[first+length] - before[first]
		return min(2*fills, length-fills)
	}
	last := 0
	for start := 1; start+length <= len(s.Fills); start++ {
		if merit(start) > merit(first) {
			first, last = start, start
		} else if merit(start) == merit(first) && last == start-1 {
			last = start
		}
	}
	first = (first + last) / 2
	return first, first + length
}
