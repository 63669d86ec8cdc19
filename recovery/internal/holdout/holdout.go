// Package holdout deals observed entries into the folds of a cross-validation. The folds look like the gaps, since an
// error on scattered entries says little of the error in a wide hole: this is block cross-validation (Roberts and
// others, "Cross-validation strategies for data with temporal, spatial, hierarchical, or phylogenetic structure", 2017).
// Outages and holes are copied to other places. The remaining gaps are imitated by single entries or small boxes.
package holdout

import (
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/tensor"
)

// Pattern deals the positions of a row-major tensor into folds. Fold 0 is the one that is held out.
type Pattern interface {
	// Folds returns the number of folds, which is at least 3.
	Folds() int
	// Fold returns the fold of an entry, or Folds if it is in none.
	Fold(at int) int
	// Cluster returns a hash that entries share if they are dealt together. Their errors are not independent.
	Cluster(at int) uint64
}

// Gaps is the mask to be imitated.
type Gaps struct {
	Shape  tensor.Shape
	Layout *layout.Layout
	// Values is NaN in the gaps.
	Values   []float64
	Observed int
	// Skipped, unless it is nil, marks gaps that nobody wants filled.
	Skipped []bool
}

// Patterns returns the ways to deal the observed entries, the most like the gaps first. The last deals them one by one.
// It also returns the share of the gaps that lie in holes.
func Patterns(g Gaps, seed uint64) (patterns []Pattern, inHoles float64) {
	// Ten folds cost the fits little data. With few entries a tenth is too little to judge by, and there are five.
	const usualFolds, fewFolds, fewEntries = 10, 5, 1000
	scattered := boxes{shape: g.Shape, folds: usualFolds, seed: seed}
	if g.Observed < fewEntries {
		scattered.folds = fewFolds
	}
	wanted := wantedGaps(g)
	holes := findHoles(g, wanted)
	matched := scattered
	matched.box, matched.share = matchGaps(g, holes.ignored(g, wanted), scattered.folds)
	if len(holes.pieces) == 0 {
		return []Pattern{matched, scattered}, 0
	}
	return []Pattern{copyHoles(g, holes, matched), scattered}, holes.share
}

// Moved returns the pattern for another arrangement of the same entries, whose position p holds the entry at origins[p].
func Moved(p Pattern, origins []int32) Pattern { return moved{p, origins} }

type moved struct {
	Pattern
	origins []int32
}

func (m moved) Fold(at int) int { return m.Pattern.Fold(int(m.origins[at])) }

func (m moved) Cluster(at int) uint64 { return m.Pattern.Cluster(int(m.origins[at])) }

// boxes deals a share of the entries in whole boxes, such as fibres or the squares of a picture, and the others one by
// one.
type boxes struct {
	shape, box tensor.Shape
	share      float64
	folds      int
	seed       uint64
}

func (b boxes) Folds() int { return b.folds }

func (b boxes) Fold(at int) int { return int(b.Cluster(at) >> 32 * uint64(b.folds) >> 32) }

func (b boxes) Cluster(at int) uint64 {
	if b.share > 0 {
		i, n := grid.Index(b.shape, at), b.shape
		box := numeric.Hash(b.seed, ^((i[0]/b.box[0]*n[1]+i[1]/b.box[1])*n[2] + i[2]/b.box[2]))
		if numeric.Uniform(numeric.Hash(box, 0)) < b.share {
			return box
		}
	}
	return numeric.Hash(b.seed, at)
}
