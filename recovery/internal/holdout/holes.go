package holdout

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// byChance is the share of scattered gaps that may lie in a run long enough to count as a hole.
	byChance = 0.003
	// minHoleShare is that of all gaps below which the holes are not worth a copy.
	minHoleShare = 0.03
	// A piece has at most this part of the tensor, so that a fold takes several.
	pieceDivisor = 40
)

// holes is the gaps that lie in runs too long for chance: outages, lost days, clouds. They are found in a frame, which
// is the tensor with its time unfolded, so that an outage may last past midnight.
type holes struct {
	frame tensor.Shape
	// origins holds the tensor's position for each of the frame.
	origins []int32
	// pieces lists positions in the frame. Each is a connected hole, or the part of a large one that lies in a box.
	pieces [][]int32
	// share is that of the wanted gaps.
	share float64
}

func findHoles(g Gaps, wanted []bool) holes {
	var h holes
	h.frame, h.origins = frameOf(g.Shape, g.Layout)
	gaps := 0
	inFrame := make([]bool, len(wanted))
	for p, at := range h.origins {
		if inFrame[p] = wanted[at]; wanted[at] {
			gaps++
		}
	}
	inRuns := longRuns(h.frame, inFrame, shortestHole(float64(gaps)/float64(gaps+g.Observed)))
	for _, component := range components(h.frame, inRuns) {
		h.share += float64(len(component)) / float64(gaps)
		h.pieces = append(h.pieces, cutUp(h.frame, component)...)
	}
	if h.share < minHoleShare {
		return holes{}
	}
	return h
}

// ignored marks the entries that say nothing of the other gaps: the holes, and the gaps that are not wanted.
func (h holes) ignored(g Gaps, wanted []bool) []bool {
	ignored := make([]bool, len(wanted))
	for at, v := range g.Values {
		ignored[at] = math.IsNaN(v) && !wanted[at]
	}
	for _, piece := range h.pieces {
		for _, p := range piece {
			ignored[h.origins[p]] = true
		}
	}
	return ignored
}

// frameOf returns the shape 1 × series × time if there is a time, and otherwise the tensor's own.
func frameOf(shape tensor.Shape, l *layout.Layout) (frame tensor.Shape, origins []int32) {
	origins = make([]int32, 0, shape.Len())
	if !l.HasTime() {
		for at := range shape.Len() {
			origins = append(origins, int32(at))
		}
		return shape, origins
	}
	for _, start := range l.Series.Offsets {
		for _, offset := range l.Time.Offsets {
			origins = append(origins, int32(start+offset))
		}
	}
	return tensor.Shape{1, l.Series.Len(), l.Time.Len()}, origins
}

// wantedGaps marks those that are worth imitating. It leaves out the skipped ones, and those of an empty series or an
// empty slice of an unordered mode: to hold out such a slice would spoil the fits, and teach nothing but its mean.
func wantedGaps(g Gaps) []bool {
	wanted := make([]bool, len(g.Values))
	for at, v := range g.Values {
		wanted[at] = math.IsNaN(v) && (g.Skipped == nil || !g.Skipped[at])
	}
	axes := []layout.Axis{g.Layout.Series}
	for mode, ordered := range g.Layout.Ordered {
		if !ordered && !g.Layout.HasTime() {
			axes = append(axes, layout.NewAxis(g.Shape, mode))
		}
	}
	for _, axis := range axes {
		within := axis.Across().Offsets
		for _, start := range axis.Offsets {
			if !slices.ContainsFunc(within, func(offset int) bool { return !math.IsNaN(g.Values[start+offset]) }) {
				for _, offset := range within {
					wanted[start+offset] = false
				}
			}
		}
	}
	return wanted
}

// shortestHole returns the length L from which runs are unlikely among gaps scattered at a rate p. The share of such
// gaps in runs of L or more is (L(1 − p) + p)·p^(L−1).
func shortestHole(rate float64) int {
	const shortest, longest = 4, 1 << 20 // boxes imitate shorter runs, such as the channels of a pixel
	length := shortest
	for length < longest && (float64(length)*(1-rate)+rate)*math.Pow(rate, float64(length-1)) > byChance {
		length++
	}
	return length
}

// longRuns marks the gaps that lie in a run of at least some length, along any mode.
func longRuns(shape tensor.Shape, gaps []bool, length int) []bool {
	marked := make([]bool, len(gaps))
	for mode, n := range shape {
		if n < length {
			continue
		}
		axis, stride := layout.NewAxis(shape, mode), grid.Strides(shape)[mode]
		for _, start := range axis.Across().Offsets {
			run := 0
			for i := 0; i <= n; i++ {
				if i < n && gaps[start+i*stride] {
					run++
					continue
				}
				for back := 1; back <= run && run >= length; back++ {
					marked[start+(i-back)*stride] = true
				}
				run = 0
			}
		}
	}
	return marked
}

// components returns the connected sets of marked entries. It clears the marks.
func components(shape tensor.Shape, marked []bool) (all [][]int32) {
	for first := range marked {
		if !marked[first] {
			continue
		}
		marked[first] = false
		found := []int32{int32(first)}
		for next := 0; next < len(found); next++ {
			at := int(found[next])
			index := grid.Index(shape, at)
			for mode, stride := range grid.Strides(shape) {
				for _, step := range [2]int{-1, 1} {
					if i := index[mode] + step; i >= 0 && i < shape[mode] && marked[at+step*stride] {
						marked[at+step*stride] = false
						found = append(found, int32(at+step*stride))
					}
				}
			}
		}
		all = append(all, found)
	}
	return all
}

// cutUp halves a set across the longest side of its bounding box, until each piece is small enough.
func cutUp(shape tensor.Shape, set []int32) [][]int32 {
	if len(set) <= max(shape.Len()/pieceDivisor, 1) {
		return [][]int32{set}
	}
	low, high := [3]int(shape), [3]int{}
	for _, at := range set {
		for mode, i := range grid.Index(shape, int(at)) {
			low[mode], high[mode] = min(low[mode], i), max(high[mode], i)
		}
	}
	longest := 0
	for mode := range shape {
		if high[mode]-low[mode] >= high[longest]-low[longest] {
			longest = mode
		}
	}
	var halves [2][]int32
	for _, at := range set {
		half := 2 * (grid.Index(shape, int(at))[longest] - low[longest]) / (high[longest] - low[longest] + 1)
		halves[half] = append(halves[half], at)
	}
	return append(cutUp(shape, halves[0]), cutUp(shape, halves[1])...)
}
