package command

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/internal/command/internal/plot"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// errorAxis is logarithmic, unless an error of exactly 0 must be shown.
func errorAxis(errors ...float64) plot.Axis {
	return plot.Axis{Label: "relative error", Log: !slices.Contains(errors, 0), Zero: true}
}

// convergence holds the error against the sweep for each descent of a run, thinned so that no run is too long for it.
type convergence struct {
	descents []descent
}

type descent struct {
	start, stride  int
	sweeps, errors []float64 // of every stride-th sweep, and then of the latest
}

func (c *convergence) record(p mals.Progress) {
	const mostDescents, mostPoints = 64, 2000
	// A start that has waited for the others goes on from its last sweep.
	at := len(c.descents) - 1
	for at >= 0 && (p.Start != c.descents[at].start || float64(p.Iteration) != c.descents[at].length()+1) {
		at--
	}
	if at < 0 {
		if len(c.descents) == mostDescents { // the one that ended worst makes room
			slices.SortFunc(c.descents, func(a, b descent) int { return cmp.Compare(a.last(), b.last()) })
			c.descents = c.descents[:mostDescents-1]
		}
		at = len(c.descents)
		c.descents = append(c.descents, descent{start: p.Start, stride: 1})
	}
	d := &c.descents[at]
	if n := len(d.sweeps); n > 1 && d.sweeps[n-1]-d.sweeps[n-2] < float64(d.stride) {
		d.sweeps, d.errors = d.sweeps[:n-1], d.errors[:n-1]
	} else if n == mostPoints {
		for k := range n / 2 {
			d.sweeps[k], d.errors[k] = d.sweeps[2*k], d.errors[2*k]
		}
		d.sweeps, d.errors, d.stride = d.sweeps[:n/2], d.errors[:n/2], 2*d.stride
	}
	d.sweeps, d.errors = append(d.sweeps, float64(p.Iteration)), append(d.errors, p.RelativeError)
}

func (d descent) length() float64 { return d.sweeps[len(d.sweeps)-1] }
func (d descent) last() float64   { return d.errors[len(d.errors)-1] }

// panel draws the descents and the result. In a search they belong to several ranks.
func (c *convergence) panel(result *mals.Result, target float64, search bool) plot.Panel {
	lines := plot.Lines{
		Title: fmt.Sprintf("Fit of a %v model of rank %d to a %v tensor", result.Model.Kind, result.Model.Rank(),
			result.Model.Shape()),
		X: plot.Axis{Label: "sweep"}, Y: errorAxis(result.RelativeError),
	}
	longest := 1.0
	for k, d := range c.descents {
		s := plot.Series{X: d.sweeps, Y: d.errors, Style: plot.Line, Look: 1}
		switch {
		case len(c.descents) == 1:
			s.Name = "error after each sweep"
		case len(c.descents) <= 5 && !search:
			s.Name, s.Look = fmt.Sprintf("start %d", d.start+1), 0
		case k == 0 && search:
			s.Name = "each rank tried"
		case k == 0:
			s.Name = "each start"
		}
		lines.Series, longest = append(lines.Series, s), max(longest, d.length())
	}
	lines.X.Log = longest > 100 && result.Iterations > 0
	if target > 0 {
		lines.Series = append(lines.Series, plot.Series{
			Name: "target", X: []float64{1, longest}, Y: []float64{target, target}, Style: plot.Guide,
		})
	}
	lines.Series = append(lines.Series, plot.Series{
		Name: "result: " + figure(result.RelativeError), Style: plot.Marks, Look: 3,
		X: []float64{float64(result.Iterations)}, Y: []float64{result.RelativeError},
	})
	return lines
}

// rankFigure draws the error against the rank and against the size, and likewise any errors on held-out entries.
func rankFigure(kind tensor.Kind, shape tensor.Shape, results []*mals.Result, heldOut []float64) plot.Figure {
	const exact = 1e-10 // on a logarithmic axis, an error of rounding would squeeze the others flat
	byRank := plot.Series{Name: kind.String() + " model"}
	bySize, y := byRank, errorAxis()
	for _, result := range results {
		byRank.X, byRank.Y = append(byRank.X, float64(result.Model.Rank())), append(byRank.Y, result.RelativeError)
		bySize.X = append(bySize.X, 100*float64(result.Model.Parameters())/float64(shape.Len()))
		y.Log = y.Log && result.RelativeError > exact
	}
	bySize.Y = byRank.Y
	against := func(x plot.Axis, s plot.Series) plot.Panel {
		series := []plot.Series{s}
		if len(heldOut) > 0 {
			series = append(series, plot.Series{Name: "on entries held out", X: s.X[:len(heldOut)], Y: heldOut})
		}
		return plot.Lines{X: x, Y: y, Series: series, Width: 440, Height: 320}
	}
	return plot.Figure{
		Title: fmt.Sprintf("What each rank gives for a %v tensor", shape), Columns: 2,
		Panels: []plot.Panel{
			against(plot.Axis{Label: "rank r"}, byRank),
			against(plot.Axis{Label: "parameters, % of the entries", Log: true}, bySize),
		},
	}
}

// figure shows a recovery: as pictures if it is of pictures, and otherwise as series.
func (o *outcome[T]) figure() plot.Figure {
	if o.meta.FullScale > 0 && o.observed != nil {
		return o.pictures()
	}
	return o.series()
}

func (o *outcome[T]) recovered(i, j, t int) float64 { return float64(o.Tensor.At(i, j, t)) }

// seen returns an entry if it was observed, and otherwise NaN.
func (o *outcome[T]) seen(i, j, t int) float64 {
	if o.observed == nil || !o.observed.At(i, j, t) {
		return math.NaN()
	}
	return o.recovered(i, j, t)
}

// pictures sets the original, if known, beside what was observed and what was recovered, for up to three slices.
func (o *outcome[T]) pictures() plot.Figure {
	shape := o.Tensor.Shape()
	rows := [][]int{{0, 1, 2}} // the frontal slices that make each row's pictures
	if !o.colour {
		rows = nil
		for _, t := range showable(shape[2], 3, func(t int) (gaps, observed bool) {
			for at := t; at < len(o.observed.Observed); at += shape[2] {
				gaps, observed = gaps || !o.observed.Observed[at], observed || o.observed.Observed[at]
			}
			return gaps, observed
		}) {
			rows = append(rows, []int{t})
		}
	}
	type view struct {
		caption string
		entry   func(i, j, t int) float64
	}
	views := []view{{"original", o.truth}, {"observed", o.seen}, {"recovered", o.recovered}}
	if o.truth == nil {
		views = views[1:]
	}
	figure := plot.Figure{Columns: len(views)}
	step := (max(shape[0], shape[1]) + 1199) / 1200 // so as not to copy pixels that the page cannot show
	for _, row := range rows {
		for _, v := range views {
			var channels []tensor.Matrix[float64]
			for _, t := range row {
				m := tensor.NewMatrix[float64]((shape[0]+step-1)/step, (shape[1]+step-1)/step, nil)
				for at := range m.Data {
					m.Data[at] = v.entry(at/m.Cols*step, at%m.Cols*step, t)
				}
				channels = append(channels, m)
			}
			if !o.colour && shape[2] > 1 {
				v.caption += fmt.Sprintf(", slice %d", row[0])
			}
			figure.Panels = append(figure.Panels, plot.Picture{
				Caption: v.caption, Image: plot.Image(0, o.meta.FullScale, channels...),
				Size: 420 - 60*float64(len(rows)),
			})
		}
	}
	return figure
}

// showable picks up to most of n items, evenly spread among the best: those with gaps and observed entries, or else
// with gaps.
func showable(n, most int, holds func(k int) (gaps, observed bool)) (picked []int) {
	var best []int
	level := 0
	for k := range n {
		merit := 0
		if gaps, observed := holds(k); gaps && observed {
			merit = 2
		} else if gaps {
			merit = 1
		}
		if merit > level {
			level, best = merit, best[:0]
		}
		if merit == level {
			best = append(best, k)
		}
	}
	for k, count := 0, min(most, len(best)); k < count; k++ {
		picked = append(picked, best[(2*k+1)*len(best)/(2*count)])
	}
	return picked
}

// series draws a few fibres along the longest mode, each over a stretch that holds a gap.
func (o *outcome[T]) series() plot.Figure {
	const most, longest = 4, 200
	shape, mode := o.Tensor.Shape(), tensor.Mode(2)
	for _, m := range []tensor.Mode{1, 0} {
		if shape[m] > shape[mode] {
			mode = m
		}
	}
	a, b := mode.Others()
	// along returns the values of the k-th fibre.
	along := func(k int, entry func(i, j, t int) float64) []float64 {
		var at [3]int
		at[a], at[b] = k/shape[b], (k+k/shape[b])%shape[b] // skewed, so that an even spread varies both
		values := make([]float64, shape[mode])
		for at[mode] = range values {
			values[at[mode]] = entry(at[0], at[1], at[2])
		}
		return values
	}
	var figure plot.Figure
	for _, k := range showable(shape[a]*shape[b], most, func(k int) (gaps, observed bool) {
		missing := extentOf(along(k, o.seen)).missing
		return missing > 0, missing < shape[mode]
	}) {
		seen, fills := along(k, o.seen), along(k, o.recovered)
		first := max(min(slices.IndexFunc(seen, math.IsNaN)-longest/4, len(seen)-longest), 0)
		end := min(first+longest, len(seen))
		var xs []float64
		for x := first; x < end; x++ {
			if xs = append(xs, float64(x)); !math.IsNaN(seen[x]) {
				fills[x] = math.NaN()
			}
		}
		title := [3]string{":", ":", ":"}
		title[a], title[b] = label(o.meta, a, k/shape[b]), label(o.meta, b, (k+k/shape[b])%shape[b])
		lines := plot.Lines{
			Title: "[" + strings.Join(title[:], ", ") + "]", Width: 860, Height: 210,
			X: plot.Axis{Label: modeName(o.meta, mode), Names: o.meta.Labels[mode]}, Y: plot.Axis{Label: "value"},
		}
		if len(o.meta.Header) == 4 {
			lines.Y.Label = o.meta.Header[3]
		}
		add := func(name string, values []float64, style plot.Style, look int) {
			lines.Series = append(lines.Series, plot.Series{
				Name: name, X: xs, Y: values[first:end], Style: style, Look: look,
			})
		}
		if o.truth != nil {
			add("original", along(k, o.truth), plot.Guide, 0)
		}
		add("recovered", along(k, o.recovered), plot.Line, 1)
		if o.observed != nil {
			add("observed", seen, plot.Marks, 1)
			add("filled", fills, plot.Marks, 2)
		}
		figure.Panels = append(figure.Panels, lines)
	}
	return figure
}
