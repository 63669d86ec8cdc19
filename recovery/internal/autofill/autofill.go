// Package autofill is the self-tuning recovery. For each tile of a tensor it runs a pipeline:
//
//	hold out  a fold of the observed entries, in the pattern of the gaps    holdout, dataset
//	prepare   standardise, try pilot processes, and leave out spikes        dataset, spikes
//	fit       each estimator of a list                                      estimator
//	combine   stack the fits, refit, cross-validate and correct             stacking, crossval, corrector
//
// No decision depends on the clock or on the number of threads. The repository's docs/recovery.md is the manual.
package autofill

import (
	"context"
	"fmt"
	"slices"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// Options controls [Fill].
type Options struct {
	Kind tensor.Kind
	// Rank binds every factor model, as far as a tile's shape allows. Zero means that it is chosen.
	Rank int
	// Min and Max bound the fills. They are infinite where there is no bound.
	Min, Max float64
	// Skip, unless it is nil, is set at the gaps that nobody wants filled. They count for no choice and no estimate.
	Skip *tensor.Mask
	// Time holds the modes that count time, the slower first. Without any they are found.
	Time   []tensor.Mode
	Seed   uint64
	Engine kernels.Options
	// Without names some of the [Parts] to leave out, which shows what each is worth.
	Without []string
	// Progress, if set, is called on the caller's goroutine after each stage, with the relative error on the held-out
	// entries.
	Progress func(stage, stages int, heldOut float64)
}

// Fill sets the entries of dst that the mask does not mark as observed, from the others in x. The mask must mark at
// least one entry, and only finite ones. If ctx ends first, Fill gives the best fill so far, with no error.
func Fill[T tensor.Float](
	ctx context.Context, dst, x *tensor.Dense[T], mask *tensor.Mask, options Options,
) (*Report, error) {
	return fillInTiles(ctx, newSource(dst, x, mask, options.Skip), tileLimit(x.Shape().Len()), options)
}

// fillInTiles is [Fill] with at most so many entries in the core of a tile.
func fillInTiles[T tensor.Float](ctx context.Context, s *source[T], limit int, options Options) (*Report, error) {
	tiles := cut(s.x.Shape(), s.order, limit)
	p, err := newPipeline(ctx, options, len(tiles) > 1)
	if err != nil {
		return nil, err
	}
	total, out := newTally(s.x.Shape()), newCanvas(s, tiles, options)
	for k, t := range tiles {
		if s.wantedIn(t.whole) == 0 {
			out.layMean(t)
			continue
		}
		if ctx.Err() != nil {
			total.Exact = false
			out.layMean(t)
			continue
		}
		p.pool.CollectGarbage()
		block, modes, marks := s.read(t, options)
		total.Spikes += marks
		if len(block.Known) == 0 {
			total.Exact = false
			out.layMean(t)
			continue
		}
		found := p.fill(block, func(stage int, heldOut float64) {
			if options.Progress != nil {
				options.Progress(k*p.stages()+stage, len(tiles)*p.stages(), heldOut)
			}
			p.pool.CollectGarbage()
		})
		placed, gaps := placementOf(t.whole, modes, block.Shape), 0
		out.layBlock(t, placed, found.values)
		s.eachGap(t.core, placed, func(index [3]int, at int, wanted bool) {
			if wanted {
				total.addGap(index, found.values[at], found.expected(at))
				gaps++
			}
		})
		total.add(found, modes, gaps)
		if model := found.factors.Model; len(tiles) == 1 && model != nil {
			total.Model = als.Rescale(restoreModes(model, modes), s.unit)
		}
	}
	out.level(p.pool.Caller())
	return total.report(s.unit), nil
}

func newPipeline(ctx context.Context, options Options, lowMemory bool) (pipeline, error) {
	for _, name := range options.Without {
		if !slices.Contains(Parts(), name) {
			return pipeline{}, fmt.Errorf("the recovery has no part %q to leave out; it has %q", name, Parts())
		}
	}
	pool, err := workers.NewPool(ctx, options.Engine, lowMemory)
	return pipeline{pool: pool, options: options}, err
}
