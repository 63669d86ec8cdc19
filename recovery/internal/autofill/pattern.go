package autofill

import (
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// pattern deals entries into folds that look like the gaps. A share of the entries go in whole boxes, such as fibres or
// the squares of a picture, and the others one by one.
type pattern struct {
	shape, box tensor.Shape
	share      float64
	folds      int
	seed       uint64
}

// cell returns a hash that the entries of a box have in common, if the box is dealt whole.
func (p pattern) cell(at int) uint64 {
	if p.share > 0 {
		i, n := indexOf(p.shape, at), p.shape
		box := mix(p.seed, ^((i[0]/p.box[0]*n[1]+i[1]/p.box[1])*n[2] + i[2]/p.box[2]))
		if uniform(mix(box, 0)) < p.share {
			return box
		}
	}
	return mix(p.seed, at)
}

func (p pattern) fold(at int) int { return int(p.cell(at) >> 32 * uint64(p.folds) >> 32) }

// findPattern reads the size of the boxes from how far the gaps run along each mode. Empty slices do not count, for
// to hold out slices would say nothing of the other gaps.
func findPattern(b *block, known int, seed uint64) pattern {
	p := pattern{shape: b.shape, box: tensor.Shape{1, 1, 1}, folds: 10, seed: seed}
	if known < 1000 {
		p.folds = 5
	}
	used := vectors(b.shape, 0)
	for at, v := range b.values {
		if !math.IsNaN(v) {
			for mode, i := range indexOf(b.shape, at) {
				used[mode][i] = 1
			}
		}
	}
	const least = 0.2 // a weaker correlation is taken for chance
	var whole [3]bool
	for mode, n := range b.shape {
		near := gapCorrelation(b, used, mode, 1)
		if !(near > least) {
			continue
		}
		p.share = max(p.share, near)
		lag := 2
		for lag < n && gapCorrelation(b, used, mode, lag) > near/2 {
			lag += 1 + lag/2
		}
		// Runs of length L keep half of their correlation at a lag of L/2.
		p.box[mode], whole[mode] = min(2*lag-1, n), lag >= n
	}
	// A fold needs enough boxes to judge by. Whole fibres are the last to be cut.
	for known/p.box.Len() < 16*p.folds && p.box.Len() > 1 {
		longest := -1
		for mode, n := range p.box {
			if n == 1 || longest >= 0 && whole[mode] && !whole[longest] {
				continue
			}
			if longest < 0 || whole[longest] != whole[mode] || n > p.box[longest] {
				longest = mode
			}
		}
		p.box[longest] = p.box[longest] * 3 / 4
	}
	return p
}

// gapCorrelation returns the correlation of being a gap between entries that are lag apart along a mode. It is NaN
// if there are no such pairs or no gaps among them.
func gapCorrelation(b *block, used [3][]float64, mode, lag int) float64 {
	step, ends := lag*stridesOf(b.shape)[mode], b.shape
	ends[mode] -= lag
	var pairs, gaps, both float64
	for i := range ends[0] {
		for j := range ends[1] {
			at := (i*b.shape[1] + j) * b.shape[2]
			for t := range ends[2] {
				w := used[0][i] * used[1][j] * used[2][t] * used[mode][[3]int{i, j, t}[mode]+lag]
				here, there := isGap(b.values[at+t]), isGap(b.values[at+t+step])
				pairs, gaps, both = pairs+w, gaps+w*(here+there), both+w*here*there
			}
		}
	}
	rate := gaps / 2 / pairs
	return (both/pairs - rate*rate) / (rate - rate*rate)
}

func isGap(v float64) float64 {
	gap := 0
	if math.IsNaN(v) {
		gap = 1
	}
	return float64(gap)
}
