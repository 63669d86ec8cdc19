package factormodel

import (
	"errors"
	"math"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// rankGain is the share by which a fit must lower the loss to replace an earlier one. Less is noise.
	rankGain = 0.005
	// maxFineColumns bounds the time: a sweep costs a few products for each entry and each column of a factor.
	maxFineColumns = 400
)

// errNoFit ends a rank search that was stopped, or whose sweeps broke down.
var errNoFit = errors.New("no model was fitted")

// search is the fits that have been tried.
type search struct {
	best   *member // or nil
	sweeps int
}

// with returns the search after one more fit, which may be nil.
func (s search) with(m *member) search {
	if m == nil {
		return s
	}
	s.sweeps += m.sweeps
	if s.best == nil || m.Loss < (1-rankGain)*s.best.Loss {
		s.best = m
	}
	return s
}

// firstRidge returns where the path of the next fit begins: some levels above the best ridge under the same view.
func (s search) firstRidge(v *dataset.View) float64 {
	const headroom, weakest = 16, als.StrongestRidge / 4 // a weaker start lets small components in before the large
	if s.best == nil || s.best.View != v {
		return als.StrongestRidge
	}
	return max(headroom*s.best.ridge.Explained, weakest)
}

// selectRanks searches on the values as they are, which is where data of low rank has an exact model, and beside that
// under the views that even out the slices.
func (e Estimator) selectRanks(pool *workers.Pool, data *dataset.Dataset, rival float64) (raw, scaled search) {
	pool.Run(2, func(w *workers.Worker, task int) {
		if task == 0 {
			views := []*dataset.View{dataset.NewView(data.Block, dataset.Shifted(0))}
			raw = e.selectRank(w, views, e.fineRanks(data, rival))
		} else if views := data.Views()[1:]; len(views) > 0 {
			scaled = e.selectRank(w, views, e.coarseRanks(data.Block))
		}
	})
	return raw, scaled
}

// selectRank tries the first rank under each view, and the others under the best.
func (e Estimator) selectRank(w *workers.Worker, views []*dataset.View, ranks als.RankSearch) (s search) {
	if e.Rank > 0 {
		ranks.Ranks = []int{min(e.Rank, e.highestRank(views[0].Shape))}
	}
	best, _ := als.SelectRank(ranks, func(rank int) (*member, float64, error) { // after an error the best so far stands
		var tried search
		for _, v := range views {
			m := e.fitMember(w, v, rank, s.firstRidge(v), e.Seed)
			s = s.with(m)
			tried = tried.with(m)
		}
		if tried.best == nil {
			return nil, 0, errNoFit
		}
		views = []*dataset.View{s.best.View}
		return tried.best, tried.best.Loss, nil
	})
	return search{best, s.sweeps}
}

// fineRanks takes small steps from rank 1, as exact recovery needs. Past the first ranks it goes on only while the loss
// falls steeply, or falls and is near the rival's, or if the rival has no ordered mode to use.
func (e Estimator) fineRanks(data *dataset.Dataset, rival float64) als.RankSearch {
	const (
		growth, patience            = 0.18, 3   // every rank up to 6; below the true rank the loss may stall twice
		alwaysBelow, unorderedBelow = 4, 10     // such ranks are cheap
		steepFall, clearFall        = 0.8, 0.97 // the first marks data of low rank, and the second is well above noise
	)
	unordered := data.Order.Modes() == [3]bool{}
	return als.RankSearch{
		Ranks: als.RisingRanks(1, e.affordableRank(data.Block, maxFineColumns), growth),
		Gain:  rankGain, Patience: patience, Enough: settled * data.Variance,
		Promising: func(rank int, loss, best float64) bool {
			return rank < alwaysBelow || unordered && rank < unorderedBelow ||
				loss < steepFall*best || loss < clearFall*best && loss < promising*rival
		},
	}
}

// coarseRanks takes large steps while they pay. Scaled data has no exact model, and under a ridge the rank matters little.
func (e Estimator) coarseRanks(b *dataset.Block) als.RankSearch {
	const usualFirst, growth, gain, maxColumns = 4, 0.4, 0.01, 81 // the triple ranks 4, 6 and 9
	first := min(usualFirst, e.highestRank(b.Shape))
	last := max(first, e.affordableRank(b, maxColumns))
	return als.RankSearch{Ranks: als.RisingRanks(first, last, growth), Gain: gain, Patience: 1}
}

// restart tries the ranks near the best from further starts. It is for data that the model suits, where a poor local
// minimum costs much.
func (e Estimator) restart(pool *workers.Pool, s search) search {
	const startsPerRank, ranksBelow, ranks = 2, 2, 4 // a poor minimum makes the search overshoot more often than not
	v, centre := s.best.View, s.best.model.Rank()
	highest := max(centre, e.affordableRank(v.Block, maxFineColumns))
	members := workers.Map(pool, startsPerRank*ranks, func(w *workers.Worker, k int) *member {
		rank := centre - ranksBelow + k/startsPerRank
		if e.Rank > 0 {
			rank = centre
		}
		if rank < 1 || rank > highest {
			return nil
		}
		return e.fitMember(w, v, rank, als.StrongestRidge/2, numeric.Hash(e.Seed, ^k))
	})
	for _, m := range members {
		s = s.with(m)
	}
	return s
}

// highestRank returns the rank at which the kind of model fits any tensor of the shape.
func (e Estimator) highestRank(shape tensor.Shape) int {
	switch e.Kind {
	case tensor.Triple:
		return shape.Mid()
	case tensor.Tucker:
		return max(shape[0], shape[1], shape[2])
	}
	return math.MaxInt
}

// affordableRank returns the highest rank whose factors have at most so many columns, and whose parameters are not far
// beyond what the training entries can tell.
func (e Estimator) affordableRank(b *dataset.Block, maxColumns int) int {
	const (
		maxRank            = 48 // a Tucker core costs its cube
		parametersPerEntry = 3  // the ridge lets a model have more parameters than there are entries
		freeColumns        = 4  // are allowed however few the entries
	)
	rank := 1
	for next := 2; next <= min(maxRank, e.highestRank(b.Shape)); next++ {
		columns := e.Kind.Columns(next)
		undetermined := e.Kind.Parameters(b.Shape, next) > parametersPerEntry*len(b.Train)
		if columns > maxColumns || columns > freeColumns && undetermined {
			break
		}
		rank = next
	}
	return rank
}
