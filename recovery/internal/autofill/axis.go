package autofill

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/tensor"
)

// A dense basis costs as much for each entry as it is long. So a long mode is cut into overlapping windows, which are
// treated as independent draws from one process.
const (
	longestBasis = 400
	window       = 128
	overlap      = 16
)

// axis is one mode of a Gaussian process, with the orthonormal basis in which the covariance is diagonal.
type axis struct {
	basis   tensor.Matrix[float32] // one vector to a row, the strongest first
	learned bool                   // otherwise the basis is cosines
	paces   []float32              // for each pair of vectors, the last gain of its angle, with that angle's sign
	starts  []int                  // the block's index at which each window begins
	place   []int                  // for each index of the block, its place in the window whose middle is nearest
}

// learnable reports whether a mode's covariance can be estimated from the block, in a time that suits its size.
func learnable(shape tensor.Shape, mode int) bool {
	n, fibres := shape[mode], shape.Len()/shape[mode]
	return n <= 128 && n <= 2*fibres || n <= longestBasis && 2*n <= fibres
}

func newAxis(n int, learned bool) axis {
	length, windows := n, 1
	if n > longestBasis {
		windows = (n - overlap + window - overlap - 1) / (window - overlap)
		length = (n + (windows-1)*overlap + windows - 1) / windows
		length = (length + 15) &^ 15
	}
	a := axis{basis: tensor.NewMatrix[float32](length, length, nil), learned: learned, place: make([]int, n)}
	for k := range windows {
		start, from := k*(n-length)/max(windows-1, 1), 0
		if k > 0 {
			from = (a.starts[k-1] + length + start) / 2
		}
		a.starts = append(a.starts, start)
		for i := from; i < start+length; i++ {
			a.place[i] = k*length + i - start
		}
	}
	for k := range length {
		size := math.Sqrt(float64(min(k+1, 2)) / float64(length))
		for i := range length {
			a.basis.Data[k*length+i] = float32(size * math.Cos(math.Pi*float64(k)*(float64(i)+0.5)/float64(length)))
		}
	}
	return a
}

// size returns the length of all windows together.
func (a *axis) size() int { return len(a.starts) * a.basis.Rows }

// origin returns the block's index for a place in the windows.
func (a *axis) origin(place int) int { return a.starts[place/a.basis.Rows] + place%a.basis.Rows }

// diagonalise sets the basis to the eigenvectors of a symmetric matrix, and leaves it alone if there are none.
func (a *axis) diagonalise(gram tensor.Matrix[float32]) {
	n := gram.Rows
	symmetric := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			symmetric.SetSym(i, j, float64(gram.At(i, j)))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric, true) {
		return
	}
	var columns mat.Dense
	eigen.VectorsTo(&columns)
	for k := range n {
		for i := range n {
			a.basis.Data[k*n+i] = float32(columns.At(i, n-1-k))
		}
	}
}

// turn rotates a learned basis towards a higher likelihood. Data and probe are the Gram matrices, in that basis, of
// the weighted C⁻¹x of the data and of a draw from the process: their difference is the gradient in this mode's
// covariance, whose eigenvalues are variances. It overwrites both.
func (a *axis) turn(w *worker, data, probe tensor.Matrix[float32], variances []float64) {
	n := data.Rows
	if a.paces == nil {
		a.paces = make([]float32, n*n)
	}
	evidence := make([]float64, n)
	for i, v := range variances {
		evidence[i] = v * float64(data.At(i, i)+probe.At(i, i)) / 2
	}
	// The step of a majorisation, damped by a prior, gives the change of the covariance. Each pair of vectors turns by
	// about the angle that would diagonalise it, less where their variances are too close to tell apart.
	const prior, closeness = 50, 0.1
	half := data
	for i, u := range variances {
		half.Data[i*n+i] = 0
		for j := i + 1; j < n; j++ {
			v := variances[j]
			change := float64(data.Data[i*n+j]-probe.Data[i*n+j]) * u * v / (evidence[i] + evidence[j] + prior)
			angle := change * (u - v) / (square(u-v) + square(change) + square(closeness*(u+v)))
			angle *= a.pace(i*n+j, angle)
			angle = min(max(angle, -0.5), 0.5)
			half.Data[i*n+j], half.Data[j*n+i] = float32(angle/2), float32(-angle/2)
		}
	}
	// The Cayley transform (I + H)(I − H)⁻¹ = 2(I + H)(I + HᵀH)⁻¹ − I is orthogonal for any antisymmetric H.
	w.Gram(probe, half)
	for i := range n {
		half.Data[i*n+i] = 1
	}
	if w.Solve(half, half, probe, 1) != nil {
		return
	}
	copy(probe.Data, a.basis.Data)
	w.Gemm(2, half, probe, -1, a.basis)
}

// pace returns the gain for a pair's angle, which grows while the pair keeps turning one way and falls when it swings.
func (a *axis) pace(pair int, angle float64) float64 {
	last, gain := float64(a.paces[pair]), 1.0
	if last*angle > 0 {
		gain = min(1.5*math.Abs(last), 4)
	} else if last != 0 {
		gain = max(0.5*math.Abs(last), 0.1)
	}
	a.paces[pair] = float32(math.Copysign(gain, angle))
	return gain
}
