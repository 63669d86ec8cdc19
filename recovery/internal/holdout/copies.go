package holdout

import (
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// maxShifts ends the copying of holes that are few and small, or that land only on gaps.
	maxShifts = 200
	// minCopyShare is the least part of a fold that the copies take. A hole is one sample of the error, however large.
	minCopyShare = 0.4
	// minOtherShare is the least part that the other pattern takes, so that every series has entries held out.
	minOtherShare = 0.15
)

// copies deals shifted copies of the holes into folds, and some of the other entries by another pattern.
type copies struct {
	others boxes
	// share is that of the clusters of the other pattern that are dealt.
	share float64
	// marks holds for each position 0, or 1 + its fold + the folds × the number of the copy that covers it.
	marks []int32
}

// copyHoles shifts all pieces alike, round the ends of the frame, and takes them in a random order until a fold is full.
// No entry is dealt twice.
func copyHoles(g Gaps, h holes, others boxes) Pattern {
	c := copies{others: others, marks: make([]int32, len(g.Values))}
	c.share = numeric.Clamp(1-h.share, minOtherShare, 1-minCopyShare)
	random := rand.New(rand.NewPCG(others.seed, 0))
	quota := int((1 - c.share) * float64(g.Observed) / float64(others.folds))
	made := 0
	for fold := range others.folds {
		dealt := 0
		for try := 0; try < maxShifts && dealt < quota; try++ {
			shift := randomShift(random, h.frame, g.Layout)
			for _, k := range random.Perm(len(h.pieces)) {
				if dealt >= quota {
					break
				}
				made++
				for _, p := range h.pieces[k] {
					if at := h.origins[shifted(h.frame, int(p), shift)]; c.marks[at] == 0 && !math.IsNaN(g.Values[at]) {
						c.marks[at] = int32(1 + fold + others.folds*made)
						dealt++
					}
				}
			}
		}
	}
	return c
}

// randomShift moves along every mode. Series move only in time, each keeping its own kind of outage, and by whole
// periods, so that a lost day stays a day.
func randomShift(random *rand.Rand, frame tensor.Shape, l *layout.Layout) [3]int {
	if !l.HasTime() {
		return [3]int{random.IntN(frame[0]), random.IntN(frame[1]), random.IntN(frame[2])}
	}
	period := 1
	if l.Periods != nil {
		period = l.Periods[0]
	}
	return [3]int{2: period * random.IntN(frame[2]/period)}
}

func shifted(shape tensor.Shape, at int, shift [3]int) (moved int) {
	for mode, i := range grid.Index(shape, at) {
		moved = moved*shape[mode] + (i+shift[mode])%shape[mode]
	}
	return moved
}

func (c copies) Folds() int { return c.others.folds }

func (c copies) Fold(at int) int {
	if mark := int(c.marks[at]); mark > 0 {
		return (mark - 1) % c.Folds()
	}
	if numeric.Uniform(numeric.Hash(c.others.Cluster(at), 1)) < c.share {
		return c.others.Fold(at)
	}
	return c.Folds()
}

func (c copies) Cluster(at int) uint64 {
	if mark := c.marks[at]; mark > 0 {
		return numeric.Hash(^c.others.seed, int(mark))
	}
	return c.others.Cluster(at)
}
