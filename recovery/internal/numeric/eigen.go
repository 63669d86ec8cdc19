package numeric

import (
	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/tensor"
)

// Eigenvectors sets the rows of dst to those of a symmetric matrix, by falling eigenvalue. It leaves dst alone if the
// decomposition fails.
func Eigenvectors(dst, symmetric tensor.Matrix[float32]) {
	n := symmetric.Rows
	wide := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			wide.SetSym(i, j, float64(symmetric.At(i, j)))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(wide, true) {
		return
	}
	var columns mat.Dense
	eigen.VectorsTo(&columns)
	for k := range n {
		for i := range n {
			dst.Data[k*n+i] = float32(columns.At(i, n-1-k))
		}
	}
}
