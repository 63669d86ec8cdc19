package dataset

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/holdout"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/tensor"
)

// Bounds are the least and the largest value of a fill. They are infinite where there is none.
type Bounds struct{ Low, High float64 }

// Clamp returns the value within the bounds that is nearest to v.
func (b Bounds) Clamp(v float64) float64 { return numeric.Clamp(v, b.Low, b.High) }

// Block is a row-major tensor with gaps, whose observed entries are split for validation. Nothing changes it.
type Block struct {
	Shape  tensor.Shape
	Values []float64 // NaN in the gaps
	Bounds
	Pattern holdout.Pattern
	// Known lists the positions of the observed entries: those of Train, and then those of Held, which are fold 0.
	Known, Train, Held []int32
}

// NewBlock holds out entries in the first pattern that takes some of them, but no more than half.
func NewBlock(shape tensor.Shape, values []float64, bounds Bounds, seed uint64) *Block {
	observed := 0
	for _, v := range values {
		if !math.IsNaN(v) {
			observed++
		}
	}
	b := &Block{Shape: shape, Values: values, Bounds: bounds}
	for _, pattern := range holdout.Patterns(shape, values, observed, seed) {
		b.Pattern = pattern
		b.Known, b.Train, b.Held = split(values, observed, pattern)
		if len(b.Held) > 0 && len(b.Held) <= observed/2 {
			break
		}
	}
	return b
}

func split(values []float64, observed int, pattern holdout.Pattern) (known, train, held []int32) {
	known = make([]int32, observed)
	front, back := 0, observed
	for at, v := range values {
		switch {
		case math.IsNaN(v):
		case pattern.Fold(at) == 0:
			back--
			known[back] = int32(at)
		default:
			known[front] = int32(at)
			front++
		}
	}
	return known, known[:front], known[front:]
}

// Without returns a block in which some distinct observed entries are gaps. The others stay in their folds.
func (b *Block) Without(entries []int32) *Block {
	rest := *b
	rest.Values = slices.Clone(b.Values)
	for _, at := range entries {
		rest.Values[at] = math.NaN()
	}
	rest.Known, rest.Train, rest.Held = split(rest.Values, len(b.Known)-len(entries), b.Pattern)
	return &rest
}

// TrainingOn returns a block with the same values that trains on only some of the entries.
func (b *Block) TrainingOn(entries []int32) *Block {
	part := *b
	part.Known = slices.Concat(entries, b.Held)
	part.Train = part.Known[:len(entries)]
	return &part
}

// Moments returns the mean and the standard deviation of some entries.
func (b *Block) Moments(entries []int32) (mean, deviation float64) {
	first := b.Values[entries[0]] // as the origin, it makes the mean of a constant exact
	for _, at := range entries {
		mean += b.Values[at] - first
	}
	mean = first + mean/float64(len(entries))
	for _, at := range entries {
		deviation += numeric.Square(b.Values[at] - mean)
	}
	return mean, math.Sqrt(deviation / float64(len(entries)))
}
