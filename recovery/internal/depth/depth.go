// Package depth says how far each entry of a tensor is from help. The error of a fill, and which estimator gives the
// least, depend on that above all. So held-out entries stand for the gaps of their own class, which is nearest-neighbour
// distance matching (Milà and others, 2022) by strata.
package depth

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// Levels counts the distances that are told apart: 1, 2, 4, and so on. Beyond the last the edge of a gap is no help.
	Levels = 7
	// Orphan is the class of an entry whose series, or whose slice in an unordered mode, has no observed entry.
	Orphan = 2 * Levels
	// Classes counts the levels of lit entries, those of dark ones, and the orphans.
	Classes = Orphan + 1

	deepest = 1 << (Levels - 1)
	// darkShare is that of the usual number of observed series, below which a time is dark.
	darkShare = 0.2
)

// Depth is the situation of one entry.
type Depth struct {
	// Distance counts the steps to the nearest observed entry: in time, or else along the ordered modes.
	Distance uint8
	// Dark says that next to nothing else was observed at that time, or in that slice.
	Dark, Orphan bool
}

// Class returns the nearest class.
func (d Depth) Class() int {
	class, onward := d.Between()
	return class + int(math.Round(onward))
}

// Between returns the class at or below the entry's distance, and the share of the way to the next.
func (d Depth) Between() (class int, onward float64) {
	if d.Orphan {
		return Orphan, 0
	}
	level := math.Log2(float64(max(d.Distance, 1)))
	if d.Dark {
		class = Levels
	}
	return class + int(level), level - math.Floor(level)
}

// Steps returns the distance for which a class stands.
func Steps(class int) float64 {
	if class == Orphan {
		return deepest
	}
	return float64(int(1) << (class % Levels))
}

// Apart returns by how many levels two classes differ. Lit and dark count as two, and an orphan is far from all others.
func Apart(a, b int) int {
	const litToDark = 2
	if a != b && max(a, b) == Orphan {
		return 2 * Levels
	}
	levels, light := a%Levels-b%Levels, a/Levels-b/Levels
	return max(levels, -levels) + litToDark*light*light
}

// Map returns the depth of every entry when only some positions are observed.
func Map(shape tensor.Shape, l *layout.Layout, observed []int32) []Depth {
	depths := make([]Depth, shape.Len())
	axes := axesOf(shape, l)
	if axes != nil {
		for at := range depths {
			depths[at].Distance = deepest
		}
		for _, at := range observed {
			depths[at].Distance = 0
		}
	}
	for _, axis := range axes {
		for _, start := range axis.Across().Offsets {
			spread(depths[start:], axis.Offsets)
		}
	}

	if l.HasTime() {
		usual := float64(len(observed)) / float64(l.Time.Len())
		markSparse(depths, l.Time, observed, darkShare*usual, func(d *Depth) { d.Dark = true })
		markSparse(depths, l.Series, observed, 0, func(d *Depth) { d.Orphan = true })
		return depths
	}
	for mode, ordered := range l.Ordered {
		markSparse(depths, layout.NewAxis(shape, mode), observed, 0, func(d *Depth) {
			d.Dark = true
			d.Orphan = d.Orphan || !ordered
		})
	}
	return depths
}

// axesOf returns those along which distance counts.
func axesOf(shape tensor.Shape, l *layout.Layout) (axes []layout.Axis) {
	if l.HasTime() {
		return []layout.Axis{l.Time}
	}
	for mode, ordered := range l.Ordered {
		if ordered {
			axes = append(axes, layout.NewAxis(shape, mode))
		}
	}
	return axes
}

// spread lowers each distance in a fibre to one more than its neighbours'. Along every axis in turn, that is the
// city-block distance transform (Rosenfeld and Pfaltz, 1966).
func spread(depths []Depth, offsets []int) {
	lower := func(at, from int) { depths[at].Distance = min(depths[at].Distance, depths[from].Distance+1) }
	for t := 1; t < len(offsets); t++ {
		lower(offsets[t], offsets[t-1])
	}
	for t := len(offsets) - 1; t > 0; t-- {
		lower(offsets[t-1], offsets[t])
	}
}

// markSparse marks the entries at each number of an axis that has at most so many observed.
func markSparse(depths []Depth, axis layout.Axis, observed []int32, most float64, mark func(*Depth)) {
	counts := make([]float64, axis.Len())
	for _, at := range observed {
		counts[axis.Of(int(at))]++
	}
	across := axis.Across()
	for k, count := range counts {
		if count <= most {
			for _, offset := range across.Offsets {
				mark(&depths[axis.Offsets[k]+offset])
			}
		}
	}
}
