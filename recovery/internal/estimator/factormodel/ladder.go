package factormodel

import (
	"cmp"
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// ladder is a search for the rank of a factor model.
type ladder struct {
	kind    tensor.Kind
	seed    uint64
	rank    int // the only one to try, unless it is 0
	best    *member
	sweeps  int
	ordered [3]bool
}

// highest returns the largest rank that the kind of model allows in a block.
func (l *ladder) highest(b *dataset.Block) int {
	switch l.kind {
	case tensor.Triple:
		return b.Shape[1]
	case tensor.Tucker:
		return b.Shape[2]
	}
	return math.MaxInt
}

// affords reports whether a rank is allowed, within the budget of time, and not far beyond what the entries can tell.
func (l *ladder) affords(b *dataset.Block, rank int) bool {
	columns := l.kind.Columns(rank)
	return rank <= l.highest(b) && columns <= 400 && rank <= 48 &&
		(columns <= 4 || l.kind.Parameters(b.Shape, rank) <= 3*len(b.Train))
}

func (l *ladder) try(w *workers.Worker, v *dataset.View, rank int) *member {
	strength := firstStrength
	if l.best != nil && l.best.View == v {
		strength = min(max(16*l.best.strength, firstStrength/4), firstStrength)
	}
	m := anneal(w, v, l.kind, min(cmp.Or(l.rank, rank), l.highest(v.Block)), strength, l.seed)
	l.consider(m)
	return m
}

func (l *ladder) consider(m *member) {
	l.sweeps += m.sweeps
	if l.best == nil || m.Loss < 0.995*l.best.Loss {
		l.best = m
	}
}

// insist tries the ranks near the best from further starts. It is for data that the model suits, where a poor local
// minimum costs much.
func (l *ladder) insist(c *workers.Pool) {
	v, rank := l.best.View, l.best.model.Rank()
	members := make([]*member, 8)
	c.Run(len(members), func(w *workers.Worker, k int) {
		if r := cmp.Or(l.rank, rank+k/2-2); r >= 1 && (l.affords(v.Block, r) || r == rank) {
			members[k] = anneal(w, v, l.kind, r, 0.05, numeric.Hash(l.seed, ^k))
		}
	})
	for _, m := range members {
		if m != nil {
			l.consider(m)
		}
	}
}

// climbFinely takes small steps from rank 1, as exact recovery needs, until they stop paying or the loss is small
// enough. Past the first ranks it goes on only while the loss falls steeply or is near a rival's, or if there is no
// ordered mode for rivals to use.
func (l *ladder) climbFinely(w *workers.Worker, v *dataset.View, enough, rival float64) {
	last := math.Inf(1)
	for rank, misses := 1, 0; !w.Stopped(); {
		loss := l.try(w, v, rank).Loss
		if misses++; loss < 0.97*last {
			misses = 0
		}
		promising := loss < 0.8*last || rank < 6 || misses == 0 && loss < 2*rival || l.ordered == [3]bool{} && rank < 10
		if rank += 1 + rank/6; l.kind != tensor.Triple {
			rank += rank / 8
		}
		if l.rank > 0 || loss <= enough || !l.affords(v.Block, rank) || misses >= 3 && rank > 5 || !promising {
			return
		}
		last = min(last, loss)
	}
}

// climbCoarsely picks one of the views at a low rank, and then takes large steps while they pay.
func (l *ladder) climbCoarsely(w *workers.Worker, views []*dataset.View) {
	rank := 4
	for _, v := range views {
		l.try(w, v, rank)
	}
	for l.rank == 0 && !w.Stopped() {
		last := l.best.Loss
		if rank += rank / 2; !l.affords(l.best.View.Block, rank) || l.kind.Columns(rank) > 100 {
			return
		}
		if l.try(w, l.best.View, rank).Loss > 0.99*last {
			return
		}
	}
}
