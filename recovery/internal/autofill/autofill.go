// Package autofill is the self-tuning recovery. It holds out observed entries in the pattern of the gaps, fits factor
// models and Gaussian processes to the rest, blends them by their errors on the held-out entries, and lets a small
// network correct the blend from each gap's surroundings. The repository's docs/recovery.md describes the method.
//
// No decision depends on the clock or on the number of threads.
package autofill

import (
	"context"
	"math"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Options controls [Fill].
type Options struct {
	Kind tensor.Kind
	// Rank binds every factor model, as far as a tile's shape allows. Zero means that it is chosen.
	Rank int
	// Min and Max bound the fills. They are infinite where there is no bound.
	Min, Max float64
	Seed     uint64
	Engine   kernels.Options
	// Progress, if set, is called on the caller's goroutine after each stage, with the relative error on the held-out
	// entries.
	Progress func(stage, stages int, heldOut float64)
}

// Report says what [Fill] chose. For a tensor cut into tiles, shares are means over the gaps.
type Report struct {
	// Rank is that of the factor models, the largest in any tile.
	Rank int
	// Model is the factor model of the unscaled data, or nil if there is none for the whole tensor.
	Model *tensor.Model[float64]
	// Sweeps counts the sweeps of all factor models.
	Sweeps int
	// Exact says that a factor model alone reproduced the held-out entries, in every tile.
	Exact bool
	// ModelShare and ProcessShare are the weights in the blend. The rest is the mean's.
	ModelShare, ProcessShare float64
	// Correction is the weight of the network's correction.
	Correction float64
	// Ordered marks the modes along which neighbouring slices are alike.
	Ordered [3]bool
	// Spikes counts the observed entries that were left out of the fits.
	Spikes int
	// ValidationError estimates the relative error on the gaps, and is NaN if nothing was held out.
	ValidationError float64
}

// Fill sets the entries of dst that the mask does not mark as observed, from the others in x. The mask must mark at
// least one entry, and only finite ones. If ctx ends first, Fill gives the best fill so far, with no error.
func Fill[T tensor.Float](
	ctx context.Context, dst, x *tensor.Dense[T], mask *tensor.Mask, options Options,
) (*Report, error) {
	return fillTiles(ctx, newSource(dst, x, mask), cut(x.Shape(), tileLimit(x.Shape().Len())), options)
}

func fillTiles[T tensor.Float](ctx context.Context, s *source[T], tiles []tile, options Options) (*Report, error) {
	team, err := newCrew(ctx, options.Engine, len(tiles) > 1)
	if err != nil {
		return nil, err
	}
	total := tally{Report: Report{Exact: true}}
	for k, t := range tiles {
		gaps := s.fillWithMean(t)
		if gaps == 0 {
			continue
		}
		if ctx.Err() != nil {
			total.Exact = false
			continue
		}
		team.tidy()
		b := s.read(t, options)
		if len(b.known) == 0 {
			continue
		}
		run := &search{crew: team, block: b, options: options, progress: func(stage int, heldOut float64) {
			if options.Progress != nil {
				options.Progress(k*stages+stage, len(tiles)*stages, heldOut)
			}
			team.tidy()
		}}
		found := run.fill()
		s.write(t, b, found.filled)
		total.add(found, gaps)
		if len(tiles) == 1 && found.Model != nil {
			total.Model = rescale(found.Model, s.unit)
		}
	}
	return total.report(), nil
}

// tally sums the outcomes of tiles, each weighted by its gaps.
type tally struct {
	Report
	gaps, wrong, norm float64
	ordered           [3]float64
}

func (t *tally) add(o *outcome, gaps int) {
	w := float64(gaps)
	t.gaps += w
	t.Rank, t.Exact = max(t.Rank, o.Rank), t.Exact && o.Exact
	t.Sweeps += o.Sweeps
	t.Spikes += o.Spikes
	t.ModelShare += w * o.ModelShare
	t.ProcessShare += w * o.ProcessShare
	t.Correction += w * o.Correction
	for mode, ordered := range o.Ordered {
		if ordered {
			t.ordered[mode] += w
		}
	}
	if !math.IsNaN(o.squaredError) {
		t.wrong += w * o.squaredError
		t.norm += w * max(o.meanSquare, math.SmallestNonzeroFloat32)
	}
}

func (t *tally) report() *Report {
	r := t.Report
	r.ValidationError = math.Sqrt(t.wrong / t.norm)
	if t.gaps > 0 {
		r.ModelShare, r.ProcessShare, r.Correction = r.ModelShare/t.gaps, r.ProcessShare/t.gaps, r.Correction/t.gaps
	}
	for mode, w := range t.ordered {
		r.Ordered[mode] = w > t.gaps/2
	}
	return &r
}
