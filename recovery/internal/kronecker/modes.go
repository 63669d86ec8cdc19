package kronecker

import (
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/tensor"
)

// Modes says how a [Field] treats each mode.
type Modes struct {
	// Ordered marks those along which neighbouring slices are alike, and Smooth those of them that keep cosines as
	// their basis.
	Ordered, Smooth [3]bool
}

// ModesOf takes an ordered mode as smooth if its order is clear, or if no other basis could be learned for it.
func ModesOf(data *dataset.Dataset) Modes {
	const clearOrder = 0.25 // an order is also clear at half of the strongest
	m := Modes{Ordered: data.Order.Modes()}
	threshold := min(slices.Max(data.Order[:])/2, clearOrder)
	for mode, strength := range data.Order {
		m.Smooth[mode] = m.Ordered[mode] && (strength > threshold || !Learnable(data.Shape, mode))
	}
	return m
}

// Learnable reports whether a mode's covariance can be estimated from its fibres, in a time that suits the tensor's
// size. A short mode needs half as many fibres as its length, and a longer one twice as many.
func Learnable(shape tensor.Shape, mode int) bool {
	const short = 128 // up to here the n³ of a rotation is small beside a solve
	n, fibres := shape[mode], shape.Len()/shape[mode]
	return n <= short && n <= 2*fibres || n <= MaxBasis && 2*n <= fibres
}
