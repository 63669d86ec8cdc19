package dataset

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

// A Scaling gives each entry a centre and a positive scale. Estimators work on z = (x − centre)/scale.
type Scaling func(index [3]int) (centre, scale float64)

// Shifted returns the scaling with one centre for all entries.
func Shifted(centre float64) Scaling { return func([3]int) (float64, float64) { return centre, 1 } }

// View is a block under one scaling.
type View struct {
	*Block
	Scaling Scaling
	// Gain multiplies every scale, so that z has an RMS of 1 on the training entries.
	Gain float64
	// Z holds z for each entry of Known.
	Z []float32
}

// NewView returns a block under a scaling.
func NewView(b *Block, scaling Scaling) *View {
	v := &View{Block: b, Scaling: scaling, Gain: 1, Z: make([]float32, len(b.Known))}
	sum := 0.0
	for _, at := range b.Train {
		sum += numeric.Square(v.Standard(int(at)))
	}
	if sum > 0 {
		v.Gain = math.Sqrt(sum / float64(len(b.Train)))
	}
	for k, at := range b.Known {
		v.Z[k] = v.Standard32(int(at))
	}
	return v
}

// At returns the centre and the scale at a position.
func (v *View) At(at int) (centre, scale float64) {
	centre, scale = v.Scaling(grid.Index(v.Shape, at))
	return centre, scale * v.Gain
}

// Standardise returns the z of a value at a position.
func (v *View) Standardise(at int, value float64) float64 {
	centre, scale := v.At(at)
	return (value - centre) / scale
}

// Standard returns the z of an observed entry.
func (v *View) Standard(at int) float64 { return v.Standardise(at, v.Values[at]) }

// Standard32 is [View.Standard] for arithmetic in float32.
func (v *View) Standard32(at int) float32 {
	const maxZ = 1e4 // a held-out entry may be so far from the others that its powers would overflow
	return float32(numeric.Clamp(v.Standard(at), -maxZ, maxZ))
}

// Restore returns the value, within the bounds, for which z stands.
func (v *View) Restore(at int, z float64) float64 {
	centre, scale := v.At(at)
	return v.Clamp(centre + scale*z)
}
