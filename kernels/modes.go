package kernels

import (
	"fmt"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/tripledecomp/triple/tensor"
)

// slabs views x around a mode as a batch of matrices that lie one after another. Each has a row for every index of
// the mode and a column for every entry of the modes that run faster.
func slabs[T tensor.Float](x *tensor.Dense[T], mode tensor.Mode) (first tensor.Matrix[T], batch int) {
	n, faster := x.Shape()[mode], x.Strides()[mode]
	return view(n, faster, faster, 1, x.Data()), len(x.Data()) / (n * faster)
}

// ModeProduct computes dst ← x ×ₘ a: each fibre of x along the mode is multiplied by the matrix a. So dst has the
// shape of x, but for a.Rows in that mode. It is fastest when dst and x have one storage order and the fastest mode is
// not short.
func (e *Engine[T]) ModeProduct(dst, x *tensor.Dense[T], mode tensor.Mode, a tensor.Matrix[T]) {
	want := x.Shape()
	want[mode] = a.Rows
	mustAgree(dst.Shape() == want && a.Cols == x.Shape()[mode], "ModeProduct")
	check(a)
	from, batch := slabs(x, mode)
	to, _ := slabs(dst, mode)
	u, v := mode.Others()
	sameOrder := x.Strides()[u] < x.Strides()[v] == (dst.Strides()[u] < dst.Strides()[v]) || min(want[u], want[v]) == 1
	switch {
	case from.Cols != to.Cols || !sameOrder:
		between := tensor.New[T](want)
		e.ModeProduct(between, rowMajorStrides(x), mode, a)
		dst.CopyFrom(between)
	case from.Cols == 1:
		e.Gemm(1, tensor.NewMatrix(batch, a.Cols, x.Data()), a.T(), 0, tensor.NewMatrix(batch, a.Rows, dst.Data()))
	default:
		e.runGemm(gemmJob[T]{alpha: 1, a: a, b: from, c: to, stepB: from.Rows * from.Cols, stepC: to.Rows * to.Cols}, batch)
	}
}

// rowMajorStrides returns x in row-major order, with the strides of that order even in modes of size 1.
func rowMajorStrides[T tensor.Float](x *tensor.Dense[T]) *tensor.Dense[T] {
	n := x.Shape()
	y, _ := tensor.FromSlice(x.RowMajor().Data(), n[0], n[1], n[2])
	return y
}

// UnfoldedGram computes dst ← X₍ₘ₎·X₍ₘ₎ᵀ, the inner products of the slices of x along a mode, without unfolding x.
// Its eigenvectors are the mode's singular vectors. The rows or the columns of dst must be contiguous.
func (e *Engine[T]) UnfoldedGram(dst tensor.Matrix[T], x *tensor.Dense[T], mode tensor.Mode) {
	n := x.Shape()[mode]
	mustAgree(dst.Rows == n && dst.Cols == n, "UnfoldedGram")
	check(dst)
	slab, batch := slabs(x, mode)
	if slab.Cols == 1 { // the fibres along the mode are the rows of one matrix
		e.runGram(dst, view(batch, n, n, 1, x.Data()), 1, 0)
		return
	}
	e.runGram(dst, slab.T(), batch, n*slab.Cols)
}

// kroneckerSpace is the scratch space of SolveKronecker for one shape.
type kroneckerSpace[T tensor.Float] struct {
	between      *tensor.Dense[T]
	vectors      [3]tensor.Matrix[T]
	values       [3][]float64
	square, work []float64
}

// SolveKronecker computes x ← (G₀⊗G₁⊗G₂ + lambda·I)⁻¹·x in place, where grams holds for each mode of the row-major x
// the upper triangle of a positive semidefinite G, and lambda is positive. It is the update of a Tucker core.
func (e *Engine[T]) SolveKronecker(x *tensor.Dense[T], grams [3]tensor.Matrix[T], lambda T) error {
	s, shape := &e.kronecker, x.Shape()
	if x.RowMajor() != x {
		panic("kernels: SolveKronecker needs a row-major tensor")
	}
	if s.between == nil || s.between.Shape() != shape {
		most := max(shape[0], shape[1], shape[2])
		s.between, s.square, s.work = tensor.New[T](shape), make([]float64, most*most), make([]float64, 3*most)
		for mode, n := range shape {
			s.vectors[mode], s.values[mode] = tensor.NewMatrix[T](n, n, nil), make([]float64, n)
		}
	}
	for mode, n := range shape {
		mustAgree(grams[mode].Rows == n && grams[mode].Cols == n, "SolveKronecker")
		if err := s.diagonalise(mode, grams[mode]); err != nil {
			return err
		}
	}

	from, to := x, s.between
	for _, mode := range tensor.Modes {
		e.ModeProduct(to, from, mode, s.vectors[mode].T())
		from, to = to, from
	}
	entries := from.Data()
	for _, a := range s.values[0] {
		for _, b := range s.values[1] {
			for i, c := range s.values[2] {
				entries[i] /= T(max(a, 0)*max(b, 0)*max(c, 0)) + lambda
			}
			entries = entries[shape[2]:]
		}
	}
	for _, mode := range tensor.Modes {
		e.ModeProduct(to, from, mode, s.vectors[mode])
		from, to = to, from
	}
	return nil
}

func (s *kroneckerSpace[T]) diagonalise(mode int, gram tensor.Matrix[T]) error {
	n := gram.Rows
	for i := range n {
		for j := i; j < n; j++ {
			v := float64(gram.At(i, j))
			if v-v != 0 {
				return &PivotError{i, v}
			}
			s.square[i*n+j] = v
		}
	}
	if !(gonum.Implementation{}).Dsyev(lapack.EVCompute, blas.Upper, n, s.square, n, s.values[mode], s.work, len(s.work)) {
		return fmt.Errorf("the eigenvalues of the Gram matrix of mode %d did not converge", mode)
	}
	for i := range s.vectors[mode].Data {
		s.vectors[mode].Data[i] = T(s.square[i])
	}
	return nil
}
