package stacking

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

// Groups divides the positions of a block into sets that each get weights of their own.
type Groups struct {
	Count int
	// Of returns a number below Count.
	Of func(at int) int
}

// OneGroup gives all entries the same weights.
func OneGroup() Groups { return Groups{1, func(int) int { return 0 }} }

// ByScale makes a group for each factor of 8 in the scales of a view, from 1 downwards. Otherwise small slices would
// get whatever suits the large.
func ByScale(v *dataset.View) Groups {
	const count, bitsPerGroup = 16, 3 // together, nearly the digits of a float64
	return Groups{count, func(at int) int {
		_, scale := v.At(at)
		_, exponent := math.Frexp(scale)
		return numeric.Clamp((1-exponent)/bitsPerGroup, 0, count-1)
	}}
}
