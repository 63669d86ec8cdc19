package dataset

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

// Validation is how a fit does on the held-out entries.
type Validation struct {
	// View is the scaling under which the fit works.
	View *View
	// Predictions has a value, in the block's units, for each entry of Held.
	Predictions []float64
	// Loss is [Block.Loss] of those.
	Loss float64
}

// Validate scores a fit, given its standardised value at any position.
func (v *View) Validate(z func(at int) float64) Validation {
	predictions := make([]float64, len(v.Held))
	for k, at := range v.Held {
		predictions[k] = v.Restore(int(at), z(int(at)))
	}
	return Validation{View: v, Predictions: predictions, Loss: v.Loss(predictions)}
}

// Unscored returns the validation of a fit that has made no predictions. Its loss is infinite.
func (v *View) Unscored() Validation { return Validation{View: v, Loss: math.Inf(1)} }

// Loss returns (mean |e|^p)^(2/p) for the errors e of predictions for the held-out entries, with p = 1.25. At p = 2
// a few spikes would decide every choice. The errors are weighted by [lossWeights]. The loss is infinite if a prediction
// is NaN.
func (b *Block) Loss(predictions []float64) float64 {
	const p = 1.25
	sum := 0.0
	for k, at := range b.Held {
		e := b.weights[k] * math.Abs(predictions[k]-b.Values[at])
		sum += e * math.Sqrt(math.Sqrt(e))
	}
	if math.IsNaN(sum) {
		return math.Inf(1)
	}
	return math.Pow(sum/float64(len(b.Held)), 2/p)
}

// lossWeights brings series in mixed units to the usual spread, so that no choice depends on a unit. It gives no weight
// to the entries of a slice that is held out whole, if enough others remain: most models know nothing of such a slice,
// and their error there would drown all that they can learn.
func lossWeights(b *Block) []float64 {
	const minLitShare = 0.25
	weights := make([]float64, len(b.Held))
	for k, at := range b.Held {
		weights[k] = 1 / b.Unit(int(at))
	}
	if alone := b.InEmptySlices(); float64(len(alone)) <= (1-minLitShare)*float64(len(b.Held)) {
		for _, k := range alone {
			weights[k] = 0
		}
	}
	return weights
}

// InEmptySlices returns the places in Held of the entries that lie in a slice with no training entry.
func (b *Block) InEmptySlices() (places []int) {
	counts := grid.SliceCounts(b.Shape, b.Train)
	for k, at := range b.Held {
		if i := grid.Index(b.Shape, int(at)); counts[0][i[0]]*counts[1][i[1]]*counts[2][i[2]] == 0 {
			places = append(places, k)
		}
	}
	return places
}

// SquaredError returns that of a prediction for an observed entry, in the [Block.Unit] there.
func (b *Block) SquaredError(at int, prediction float64) float64 {
	return numeric.Square((prediction - b.Values[at]) / b.Unit(at))
}

// MeanSquaredError returns that of predictions for the held-out entries.
func (b *Block) MeanSquaredError(predictions []float64) float64 {
	sum := 0.0
	for k, at := range b.Held {
		sum += b.SquaredError(int(at), predictions[k])
	}
	return sum / float64(len(b.Held))
}
