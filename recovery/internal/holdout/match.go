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
// entries that go in boxes from its largest value at a lag of 1.
func matchGaps(shape tensor.Shape, values []float64, observed, folds int) (box tensor.Shape, share float64) {
	box = tensor.Shape{1, 1, 1}
	used := usedSlices(shape, values)
	var wholeFibres [3]bool
	for mode, n := range shape {
		near := gapCorrelation(shape, values, used, mode, 1)
		if !(near > minCorrelation) {
			continue
		}
		share = max(share, near)
		lag := 2
		for lag < n && gapCorrelation(shape, values, used, mode, lag) > near/2 {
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

// usedSlices returns 1 for each slice that has an observed entry, and 0 for the others. Empty slices do not count as
// gaps, for to hold out slices would say nothing of the other gaps.
func usedSlices(shape tensor.Shape, values []float64) [3][]float64 {
	used := grid.Vectors(shape, 0)
	for at, v := range values {
		if !math.IsNaN(v) {
			for mode, i := range grid.Index(shape, at) {
				used[mode][i] = 1
			}
		}
	}
	return used
}

// gapCorrelation returns the correlation of being a gap between entries that are lag apart along a mode. It is NaN
// if there are no such pairs or no gaps among them.
func gapCorrelation(shape tensor.Shape, values []float64, used [3][]float64, mode, lag int) float64 {
	step := lag * grid.Strides(shape)[mode]
	ends := shape
	ends[mode] -= lag
	var pairs, gaps, both float64
	for i := range ends[0] {
		for j := range ends[1] {
			at := (i*shape[1] + j) * shape[2]
			for t := range ends[2] {
				w := used[0][i] * used[1][j] * used[2][t] * used[mode][[3]int{i, j, t}[mode]+lag]
				here, there := isGap(values[at+t]), isGap(values[at+t+step])
				pairs += w
				gaps += w * (here + there)
				both += w * here * there
			}
		}
	}
	rate := gaps / 2 / pairs
	return (both/pairs - rate*rate) / (rate - rate*rate)
}

// isGap returns 1 or 0. By way of an integer it compiles to no branch.
func isGap(v float64) float64 {
	gap := 0
	if math.IsNaN(v) {
		gap = 1
	}
	return float64(gap)
}
