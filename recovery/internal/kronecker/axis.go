package kronecker

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/mosaic"
	"github.com/tripledecomp/triple/tensor"
)

// A dense basis costs as much for each entry as it is long. So a mode longer than MaxBasis is cut into overlapping
// windows of about windowLength, which are treated as independent draws from one process.
const (
	MaxBasis      = 400
	windowLength  = 128
	windowOverlap = 16
	windowUnit    = 16 // a window is a whole number of the widest vectors of float32
)

// Axis is one mode of a [Field], with the orthonormal basis in which the covariance is diagonal.
type Axis struct {
	// Basis has one vector to a row, the strongest first. It is as long as a window.
	Basis tensor.Matrix[float32]

	starts []int // the block's index at which each window begins
	places []int // for each index of the block, its place in the window whose middle is nearest
}

// newAxis returns the axis of a mode of length n, with cosines for its basis.
func newAxis(n int) Axis {
	length, windows := n, 1
	if n > MaxBasis {
		windows = divideUp(n-windowOverlap, windowLength-windowOverlap)
		length = divideUp(n+(windows-1)*windowOverlap, windows)
		length = divideUp(length, windowUnit) * windowUnit
	}
	a := Axis{Basis: cosines(length), places: make([]int, n)}
	for k := range windows {
		start := k * (n - length) / max(windows-1, 1)
		from := 0
		if k > 0 {
			from = (a.starts[k-1] + length + start) / 2
		}
		a.starts = append(a.starts, start)
		for i := from; i < start+length; i++ {
			a.places[i] = k*length + i - start
		}
	}
	return a
}

func divideUp(a, b int) int { return (a + b - 1) / b }

// cosines returns the orthonormal DCT-II, whose row k is a multiple of cos(πk(i + ½)/n).
func cosines(n int) tensor.Matrix[float32] {
	basis := tensor.NewMatrix[float32](n, n, nil)
	for k := range n {
		size := math.Sqrt(float64(min(k+1, 2)) / float64(n))
		for i := range n {
			basis.Data[k*n+i] = float32(size * math.Cos(math.Pi*float64(k)*(float64(i)+0.5)/float64(n)))
		}
	}
	return basis
}

// Size returns the length of all windows together.
func (a *Axis) Size() int { return len(a.starts) * a.Basis.Rows }

// windows returns the block's indices in each.
func (a *Axis) windows() mosaic.Cover {
	c := make(mosaic.Cover, len(a.starts))
	for k, start := range a.starts {
		c[k] = mosaic.Span{First: start, End: start + a.Basis.Rows}
	}
	return c
}

// weights returns for each place in the windows its share in the fill of the block.
func (a *Axis) weights() []float32 {
	weights, windows := make([]float32, a.Size()), a.windows()
	for place := range weights {
		weights[place] = float32(windows.Weight(place/a.Basis.Rows, a.origin(place)))
	}
	return weights
}

// origin returns the block's index for a place in the windows.
func (a *Axis) origin(place int) int { return a.starts[place/a.Basis.Rows] + place%a.Basis.Rows }
