package holdout

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// minCorrelation is that of neighbouring gaps below which they are taken to be scattered.
	minCorrelation = 0.2
	// minBoxesPerFold keeps the error of a fold from resting on a few boxes.
	minBoxesPerFold = 16
)

// matchGaps reads the size of the boxes from the autocorrelation of the gaps along each mode, and the share of the
// entries that go in boxes from its largest value at a lag of 1. It passes over the ignored entries.
func matchGaps(g Gaps, ignored []bool, folds int) (box tensor.Shape, share float64) {
	shape, observed := g.Shape, g.Observed
	box = tensor.Shape{1, 1, 1}
	var wholeFibres [3]bool
	for mode, n := range shape {
		near := gapCorrelation(g, ignored, mode, 1)
		if !(near > minCorrelation) {
			continue
		}
		share = max(share, near)
		lag := 2
		for lag < n && gapCorrelation(g, ignored, mode, lag) > near/2 {
			lag += 1 + lag/2
		}
		box[mode] = min(2*lag-1, n) // runs of length L keep half of their correlation at a lag of L/2
		wholeFibres[mode] = lag >= n
	}
	for observed/box.Len() < minBoxesPerFold*folds && box.Len() > 1 {
		mode := sideToCut(box, wholeFibres)
		box[mode] = box[mode] * 3 / 4
	}
	return box, share
}

// sideToCut returns the longest side of a box. Whole fibres are the last to be cut.
func sideToCut(box tensor.Shape, wholeFibres [3]bool) int {
	longest := -1
	for mode, n := range box {
		switch {
		case n == 1:
		case longest < 0, wholeFibres[longest] && !wholeFibres[mode]:
			longest = mode
		case wholeFibres[longest] == wholeFibres[mode] && n > box[longest]:
			longest = mode
		}
	}
	return longest
}

// gapCorrelation returns the correlation of being a gap between entries that are lag apart along a mode. It is NaN
// if there are no such pairs or no gaps among them.
func gapCorrelation(g Gaps, ignored []bool, mode, lag int) float64 {
	shape := g.Shape
	step := lag * grid.Strides(shape)[mode]
	ends := shape
	ends[mode] -= lag
	var pairs, gaps, both int
	for i := range ends[0] {
		for j := range ends[1] {
			first := (i*shape[1] + j) * shape[2]
			for at := first; at < first+ends[2]; at++ {
				if ignored[at] || ignored[at+step] {
					continue
				}
				here, there := isGap(g.Values[at]), isGap(g.Values[at+step])
				pairs++
				gaps += here + there
				both += here * there
			}
		}
	}
	rate := float64(gaps) / 2 / float64(pairs)
	return (float64(both)/float64(pairs) - rate*rate) / (rate - rate*rate)
}

// isGap returns 1 or 0. It compiles to no branch.
func isGap(v float64) (gap int) {
	if math.IsNaN(v) {
		gap = 1
	}
	return gap
}
