// Package layout reads from a tensor's values what its modes stand for: which count time, which tell one series from
// another, and the periods at which the series repeat.
package layout

import (
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

// Layout is the roles of the modes of a row-major tensor.
type Layout struct {
	// Time is one mode, or two if time is folded as day × hour is. It has none in pictures, maps and unordered data.
	Time Axis
	// Series is all other modes if there is a time, so that step t of series s is at Series.Offsets[s] + Time.Offsets[t].
	// Otherwise it is the unordered mode whose slices differ most, if there is one.
	Series Axis
	// Periods holds the length of the shortest cycle in time, and then that of a cycle of those, such as the week.
	Periods []int
	// Ordered marks the modes along which neighbouring entries are alike.
	Ordered [3]bool
}

// HasTime reports whether the tensor is a set of time series.
func (l *Layout) HasTime() bool { return len(l.Time.Modes) > 0 }

// IsTime reports whether a mode counts time.
func (l *Layout) IsTime(mode int) bool { return slices.Contains(l.Time.Modes, mode) }

// Axis numbers the combinations of the indices of some modes, the first slowest.
type Axis struct {
	Modes []int
	// Offsets holds for each number what those indices add to a position.
	Offsets []int

	shape   tensor.Shape
	weights [3]int
}

// NewAxis returns the axis of some modes. That of none has the one number 0.
func NewAxis(shape tensor.Shape, modes ...int) Axis {
	a := Axis{Modes: modes, Offsets: []int{0}, shape: shape}
	for _, mode := range slices.Backward(modes) {
		faster := a.Len()
		a.weights[mode] = faster
		for i := 1; i < shape[mode]; i++ {
			for _, offset := range a.Offsets[:faster] {
				a.Offsets = append(a.Offsets, offset+i*grid.Strides(shape)[mode])
			}
		}
	}
	return a
}

// Len returns how many numbers there are.
func (a *Axis) Len() int { return len(a.Offsets) }

// Of returns the number of the entry at a position.
func (a *Axis) Of(at int) int { return a.OfIndex(grid.Index(a.shape, at)) }

// OfIndex returns the number of the entry with an index.
func (a *Axis) OfIndex(i [3]int) int {
	return i[0]*a.weights[0] + i[1]*a.weights[1] + i[2]*a.weights[2]
}

// Only returns the axis of one mode of the same tensor.
func (a *Axis) Only(mode int) Axis { return NewAxis(a.shape, mode) }

// Across returns the axis of the other modes that are longer than 1.
func (a *Axis) Across() Axis {
	var modes []int
	for mode, n := range a.shape {
		if n > 1 && !slices.Contains(a.Modes, mode) {
			modes = append(modes, mode)
		}
	}
	return NewAxis(a.shape, modes...)
}
