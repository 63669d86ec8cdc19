package autofill

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

const (
	// minInHoles is the share of the gaps in holes from which a fit may do well on their copies and badly in them.
	minInHoles = 0.2
	// maxRimSteps is the multiple of the step to expect, beyond which a fill is plainly off.
	maxRimSteps = 5
)

// rims is where the gaps border on observed entries, along the ordered modes. No entry can be held out inside a real
// hole, but a fill that is wrong there shows it by a jump at the rim. A model of low rank does so in a hole that takes
// most of its rows and columns, as its ridge then draws it to zero.
type rims struct {
	block *dataset.Block
	// pairs holds a gap and its observed neighbour.
	pairs [][2]int32
	// usual is the mean step between observed neighbours.
	usual float64
}

func rimsOf(b *dataset.Block) rims {
	r, steps := rims{block: b}, 0.0
	for mode, ordered := range b.Layout.Ordered {
		if !ordered || b.InHoles < minInHoles {
			continue
		}
		along := layout.NewAxis(b.Shape, mode)
		for _, start := range along.Across().Offsets {
			for i := 1; i < along.Len(); i++ {
				p, q := start+along.Offsets[i-1], start+along.Offsets[i]
				switch step := math.Abs(b.Values[p] - b.Values[q]); {
				case !math.IsNaN(step):
					r.usual += step / b.Unit(p)
					steps++
				case b.Wanted(p) && !math.IsNaN(b.Values[q]):
					r.pairs = append(r.pairs, [2]int32{int32(p), int32(q)})
				case b.Wanted(q) && !math.IsNaN(b.Values[p]):
					r.pairs = append(r.pairs, [2]int32{int32(q), int32(p)})
				}
			}
		}
	}
	r.usual /= steps
	return r
}

// tornBy reports whether a fit's steps at the rims are far above those of the data and its own error together.
func (r rims) tornBy(w *workers.Worker, f estimator.Fitted) bool {
	if r.pairs == nil {
		return false
	}
	b, v := r.block, f.Validation()
	z := w.Borrow(len(b.Values))
	defer w.Release(z)
	f.Fill(w, z)
	steps := 0.0
	for _, pair := range r.pairs {
		gap := int(pair[0])
		steps += math.Abs(v.View.Restore(gap, float64(z[gap]))-b.Values[pair[1]]) / b.Unit(gap)
	}
	return steps/float64(len(r.pairs)) > maxRimSteps*(r.usual+math.Sqrt(b.MeanSquaredError(v.Predictions)))
}
