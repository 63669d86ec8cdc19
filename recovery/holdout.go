package recovery

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// heldOutParts is the number of parts of the measurements, of which one is held out.
const heldOutParts = 10

// rankSearch returns the search by held-out error up to a last rank. A rank must gain a share to be preferred, since
// less is within the noise of that error, and one rank may miss by chance but hardly two in a row.
func rankSearch(last int, gain float64) als.RankSearch {
	const growth, patience = 0.2, 2
	return als.RankSearch{Ranks: als.RisingRanks(1, last, growth), Gain: gain, Patience: patience}
}

// rankWithin returns the highest rank whose model has at most so many parameters, and at least 1.
func rankWithin(kind tensor.Kind, shape tensor.Shape, parameters float64) int {
	rank := 1
	for float64(kind.Parameters(shape, rank+1)) <= parameters && (kind == tensor.CP || rank < shape.Mid()) {
		rank++
	}
	return rank
}

// choice is what held-out measurements settled on.
type choice struct {
	rank       int
	validation float64 // the relative error on them, or NaN
	// For the method Auto on an operator: the final ridge, and a model to go on from, or nil.
	ridge als.Ridge
	model *tensor.Model[float64]
}

// chooseRank returns the rank at which Algorithm 2 best predicts some observed entries from the rest, and its relative
// error on them. If ctx ends, the best so far stands.
func (m *masked[T]) chooseRank(ctx context.Context, options mals.Options) (rank int, validation float64, err error) {
	const trialSweeps, gain = 200, 0.005 // enough to compare ranks by, on many held-out entries
	shape, random := m.Shape(), rand.New(rand.NewPCG(options.Seed, math.MaxUint64-uint64(m.cut.Rank())))
	kept := &masked[T]{x: m.x, cut: m.cut, mask: &tensor.Mask{Shape: shape, Observed: slices.Clone(m.mask.Observed)}}
	held := &masked[T]{x: m.x, cut: m.cut, mask: &tensor.Mask{Shape: shape, Observed: make([]bool, shape.Len())}}
	for i, seen := range m.mask.Observed {
		if seen && random.IntN(heldOutParts) == 0 {
			kept.mask.Observed[i], held.mask.Observed[i] = false, true
		}
	}
	known := m.cut.Count(kept.mask.Count())
	if known == 0 || m.cut.Count(held.mask.Count()) == 0 {
		return 1, math.NaN(), nil
	}

	options.Iterations, options.TargetError = min(cmp.Or(options.Iterations, trialSweeps), trialSweeps), 0
	search := rankSearch(rankWithin(options.Kind, m.cut.Shape, float64(known)), gain)
	best, err := als.SelectRank(search, func(rank int) (*choice, float64, error) {
		options.Rank = rank
		x, _, err := kept.iterate(ctx, options)
		if err != nil {
			return nil, 0, err
		}
		validation := held.relativeError(x)
		return &choice{rank: rank, validation: validation}, validation, nil
	})
	if err != nil && ctx.Err() == nil {
		return 0, 0, err
	} else if best == nil {
		return 1, math.NaN(), nil
	}
	return best.rank, best.validation, nil
}
