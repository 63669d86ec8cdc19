package readings

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/readings/internal/timeline"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
)

// recoverGroup fills the tracks of one group. Those that vary are recovered together; a constant one keeps its value.
func recoverGroup(ctx context.Context, g timeline.Group, tracks []*track, options Options) error {
	var varying []*track
	fibres, wanted := 0, false
	for _, t := range tracks {
		switch low, high := t.extent(); {
		case low == high:
			t.fillConstant(low)
		case low < high:
			varying = append(varying, t)
			fibres += len(t.components())
			wanted = wanted || slices.Contains(t.wanted, true)
		}
	}
	if !wanted {
		return ctx.Err()
	}
	const bytesPerEntry = 17 // the readings, the fills and a mask
	what := fmt.Sprintf("filling %d series of %d times", fibres, g.Length)
	if err := memory.Check(what, bytesPerEntry*float64(fibres)*float64(g.Length)); err != nil {
		return err
	}
	x, skip, err := arrange(g, varying, fibres)
	if err != nil {
		return err
	}
	solver := mals.Options{Seed: options.Seed, Engine: options.Engine}
	if options.Progress != nil {
		solver.Progress = func(p mals.Progress) { options.Progress(float64(p.Iteration) / float64(p.Iterations)) }
	}
	shape, time := x.Shape(), []tensor.Mode{1, 2}
	if shape[2] == g.Length {
		time = time[1:]
	}
	result, err := recovery.Fill(ctx, x, recovery.Options{Solver: solver, Skip: skip, Time: time})
	if err != nil {
		return err
	}
	recovered, rmse := slices.Collect(slices.Chunk(result.Tensor.Data(), g.Length)), result.SliceErrors[0]
	if len(time) == 1 && shape[1] > 1 { // the keys of a column share one estimate
		rmse = slices.Repeat(result.SliceErrors[1], shape[0])
	}
	for _, t := range varying {
		n := len(t.components())
		t.take(recovered[:n], rmse[:n])
		recovered, rmse = recovered[n:], rmse[n:]
	}
	return nil
}

func (t *track) fillConstant(v float64) {
	for k, wanted := range t.wanted {
		if wanted {
			t.fills[k] = v
		}
	}
	if countNumbers(t.known) > 1 {
		t.rmse = 0
	}
}

// arrange returns the tracks as a tensor in which each component is a run of the axis' length, with a mask of the places
// that nobody wants filled.
func arrange(g timeline.Group, tracks []*track, fibres int) (x *tensor.Dense[float64], skip *tensor.Mask, err error) {
	data, unwanted := nans(fibres*g.Length), slices.Repeat([]bool{true}, fibres*g.Length)
	start := 0
	for _, t := range tracks {
		for _, component := range t.components() {
			for k, p := range t.series.Points {
				at := start + p.Place
				if math.IsNaN(data[at]) {
					data[at] = component(t.known[k])
				}
				unwanted[at] = unwanted[at] && !t.wanted[k]
			}
			start += g.Length
		}
	}
	shape := shapeOf(g, countKeys(tracks), fibres)
	x, err = tensor.FromSlice(data, shape[0], shape[1], shape[2])
	return x, &tensor.Mask{Shape: shape, Observed: unwanted}, err
}

// shapeOf returns series × day × time of day if the axis is folded. Otherwise, or if there are several of both keys and
// columns, it returns keys × columns × time: the recovery then sees which series share a unit, and folds time by itself.
func shapeOf(g timeline.Group, keys, fibres int) tensor.Shape {
	if columns := fibres / keys; g.Period == 1 || keys > 1 && columns > 1 {
		return tensor.Shape{keys, columns, g.Length}
	}
	return tensor.Shape{fibres, g.Length / g.Period, g.Period}
}

// countKeys returns the number of series if the tracks are the same columns of each, and otherwise 1.
func countKeys(tracks []*track) int {
	columns := slices.IndexFunc(tracks, func(t *track) bool { return t.series.Index != tracks[0].series.Index })
	if columns < 0 || len(tracks)%columns != 0 {
		return 1
	}
	for k, t := range tracks {
		if t.value != tracks[k%columns].value || t.series.Index != tracks[k-k%columns].series.Index {
			return 1
		}
	}
	return len(tracks) / columns
}
