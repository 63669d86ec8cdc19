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
	const bytesPerEntry = 16 // the readings and the fills
	what := fmt.Sprintf("filling %d series of %d times", fibres, g.Length)
	if err := memory.Check(what, bytesPerEntry*float64(fibres)*float64(g.Length)); err != nil {
		return err
	}
	x, err := arrange(g, varying, fibres)
	if err != nil {
		return err
	}
	solver := mals.Options{Seed: options.Seed, Engine: options.Engine}
	if options.Progress != nil {
		solver.Progress = func(p mals.Progress) { options.Progress(float64(p.Iteration) / float64(p.Iterations)) }
	}
	result, err := recovery.Fill(ctx, x, recovery.Options{Solver: solver})
	if err != nil {
		return err
	}
	rmse, err := errorsByFibre(ctx, x, g.Length, solver)
	if err != nil {
		return err
	}
	recovered := slices.Collect(slices.Chunk(result.Tensor.Data(), g.Length))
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

// arrange returns the tracks as a tensor in which each component is a run of the axis' length: series × day × time of
// day where the axis is folded, or else keys × columns × time.
func arrange(g timeline.Group, tracks []*track, fibres int) (*tensor.Dense[float64], error) {
	data := nans(fibres * g.Length)
	rest := data
	for _, t := range tracks {
		for _, component := range t.components() {
			for k, p := range t.series.Points {
				if math.IsNaN(rest[p.Place]) {
					rest[p.Place] = component(t.known[k])
				}
			}
			rest = rest[g.Length:]
		}
	}
	if g.Period > 1 {
		return tensor.FromSlice(data, fibres, g.Length/g.Period, g.Period)
	}
	keys := countKeys(tracks)
	return tensor.FromSlice(data, keys, fibres/keys, g.Length)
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

// errorsByFibre estimates the RMSE of the fills in each run of x. It hides a copy of the gaps, moved along the axis, and
// recovers those too.
func errorsByFibre(ctx context.Context, x *tensor.Dense[float64], length int, solver mals.Options) ([]float64, error) {
	holed, data := x.Clone(), x.Data()
	shift := length * 3 / 8
	for at := range data {
		if start := at - at%length; math.IsNaN(data[start+(at+shift)%length]) {
			holed.Data()[at] = math.NaN()
		}
	}
	rmse := nans(len(data) / length)
	if countNumbers(holed.Data()) == 0 {
		return rmse, nil
	}
	solver.Progress = nil
	result, err := recovery.Fill(ctx, holed, recovery.Options{Solver: solver})
	if err != nil {
		return nil, err
	}
	for fibre := range rmse {
		norm, count := 0.0, 0.0
		for at := fibre * length; at < (fibre+1)*length; at++ {
			if !math.IsNaN(data[at]) && math.IsNaN(holed.Data()[at]) {
				norm = math.Hypot(norm, result.Tensor.Data()[at]-data[at])
				count++
			}
		}
		rmse[fibre] = norm / math.Sqrt(count)
	}
	return rmse, nil
}
