package dataset

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/depth"
	"github.com/tripledecomp/triple/recovery/internal/holdout"
	"github.com/tripledecomp/triple/recovery/internal/layout"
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
	// Skipped, unless it is nil, marks gaps that nobody wants filled.
	Skipped []bool
	Bounds
	Layout *layout.Layout
	// Series describes each series of the layout.
	Series []Series
	// MixedUnits says that some series has a Unit other than 1.
	MixedUnits bool
	// InHoles is the share of the gaps that lie in outages or holes, and are not scattered.
	InHoles float64
	Pattern holdout.Pattern
	// Known lists the positions of the observed entries: those of Train, and then those of Held, which are fold 0.
	Known, Train, Held []int32
	// Depths has that of each gap among the known entries, and of each held-out entry among the training ones.
	Depths []depth.Depth

	// weights holds for each held-out entry the factor on its error in the [Block.Loss].
	weights []float64
}

// NewBlock holds out entries in the first pattern that takes some of them, but no more than half.
func NewBlock(shape tensor.Shape, values []float64, l *layout.Layout, skipped []bool, bounds Bounds, seed uint64) *Block {
	b := &Block{Shape: shape, Values: values, Skipped: skipped, Bounds: bounds, Layout: l}
	gaps := holdout.Gaps{Shape: shape, Layout: b.Layout, Values: values, Skipped: skipped, Observed: observedIn(values)}
	var patterns []holdout.Pattern
	patterns, b.InHoles = holdout.Patterns(gaps, seed)
	for _, b.Pattern = range patterns {
		if b.split(); len(b.Held) > 0 && len(b.Held) <= len(b.Known)/2 {
			break
		}
	}
	b.describe()
	return b
}

func observedIn(values []float64) (observed int) {
	for _, v := range values {
		if !math.IsNaN(v) {
			observed++
		}
	}
	return observed
}

// split lists the entries by the pattern.
func (b *Block) split() {
	known := make([]int32, observedIn(b.Values))
	front, back := 0, len(known)
	for at, v := range b.Values {
		switch {
		case math.IsNaN(v):
		case b.Pattern.Fold(at) == 0:
			back--
			known[back] = int32(at)
		default:
			known[front] = int32(at)
			front++
		}
	}
	b.Known, b.Train, b.Held = known, known[:front], known[front:]
}

// describe sets all that follows from the split.
func (b *Block) describe() {
	b.Series, b.MixedUnits = describeSeries(b)
	b.Depths = depth.Map(b.Shape, b.Layout, b.Known)
	inTraining := depth.Map(b.Shape, b.Layout, b.Train)
	for _, at := range b.Held {
		b.Depths[at] = inTraining[at]
	}
	b.weights = lossWeights(b)
}

// Wanted reports whether a position is a gap that is to be filled.
func (b *Block) Wanted(at int) bool {
	return math.IsNaN(b.Values[at]) && (b.Skipped == nil || !b.Skipped[at])
}

// Without returns a block in which some distinct observed entries are gaps. The others stay in their folds.
func (b *Block) Without(entries []int32) *Block {
	rest := *b
	rest.Values = slices.Clone(b.Values)
	for _, at := range entries {
		rest.Values[at] = math.NaN()
	}
	rest.split()
	rest.describe()
	return &rest
}

// TrainingOn returns a block with the same values that trains on only some of the entries.
func (b *Block) TrainingOn(entries []int32) *Block {
	part := *b
	part.Known = slices.Concat(entries, b.Held)
	part.Train = part.Known[:len(entries)]
	return &part
}

// Arranged returns the same entries, in the same folds, as a block of another shape. Its position p holds the entry at
// origins[p], or a gap where that is negative.
func (b *Block) Arranged(shape tensor.Shape, l *layout.Layout, origins []int32) *Block {
	other := &Block{Shape: shape, Values: make([]float64, shape.Len()), Bounds: b.Bounds, Layout: l, InHoles: b.InHoles}
	for p, at := range origins {
		other.Values[p] = math.NaN()
		if at >= 0 {
			other.Values[p] = b.Values[at]
		}
	}
	other.Pattern = holdout.Moved(b.Pattern, origins)
	other.split()
	other.describe()
	return other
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
