package dataset

import (
	"math"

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
// a few spikes would decide every choice. The loss is infinite if a prediction is NaN.
func (b *Block) Loss(predictions []float64) float64 {
	const p = 1.25
	sum := 0.0
	for k, at := range b.Held {
		e := math.Abs(predictions[k] - b.Values[at])
		sum += e * math.Sqrt(math.Sqrt(e))
	}
	if math.IsNaN(sum) {
		return math.Inf(1)
	}
	return math.Pow(sum/float64(len(b.Held)), 2/p)
}

// MeanSquaredError returns that of predictions for the held-out entries.
func (b *Block) MeanSquaredError(predictions []float64) float64 {
	sum := 0.0
	for k, at := range b.Held {
		sum += numeric.Square(predictions[k] - b.Values[at])
	}
	return sum / float64(len(b.Held))
}
