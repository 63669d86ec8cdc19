package mals

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// unfolding is Z, a mode's unfolding at unit RMS or its transpose, whichever has fewer columns. It is never held whole.
type unfolding[T tensor.Float] struct {
	engine     *kernels.Engine[float64]
	x          *tensor.Dense[T] // with the mode first, and the fastest of the others last
	scale      float64
	long       bool // the rows of Z are the indices of the mode
	rows, cols int
	tolerance  float64
}

var errSpectrum = errors.New("the singular values did not converge")

// unfold validates everything, and returns the three unfoldings.
func unfold[T tensor.Float](x *tensor.Dense[T], tolerance float64,
	options kernels.Options) (all [3]*unfolding[T], err error) {
	if !(tolerance >= 0 && tolerance < 1) {
		return all, fmt.Errorf("%w: the tolerance must be at least 0 and below 1, not %v", ErrOption, tolerance)
	}
	shape := x.Shape()
	if err := shape.Validate(); err != nil {
		return all, err
	}
	own, err := kernels.NewEngine[T](options)
	if err != nil {
		return all, err
	}
	rms := own.RMS(x.Data())
	if rms-rms != 0 {
		return all, notFinite(collective.Cut{}, x)
	}
	engine, err := kernels.NewEngine[float64](options)
	if err != nil {
		return all, err
	}
	for _, mode := range tensor.Modes {
		slow, fast := mode.Others()
		if x.Strides()[slow] < x.Strides()[fast] {
			slow, fast = fast, slow
		}
		n, plane := shape[mode], shape.Len()/shape[mode]
		u := &unfolding[T]{engine: engine, x: x.Permute(mode, slow, fast), scale: kernels.UnitScale[float64](rms),
			long: n > plane, rows: max(n, plane), cols: min(n, plane)}
		k := float64(u.cols)
		u.tolerance = max(tolerance, 8*precision.Epsilon[T]()+(32+k)*precision.Epsilon[float64]())
		if err := memory.Check(fmt.Sprintf("the singular values of a %v tensor", shape), 8*k*(10*k+2*chunk)); err != nil {
			return all, err
		}
		all[mode] = u
	}
	return all, nil
}

// eachChunk visits the rows of Z, a chunk at a time.
func (u *unfolding[T]) eachChunk(ctx context.Context, visit func(first int, z tensor.Matrix[float64])) error {
	n, strides, data := u.x.Shape(), u.x.Strides(), u.x.Data()
	byRow := func(i int) int { return i/n[2]*strides[1] + i%n[2]*strides[2] }
	byCol := func(i int) int { return i * strides[0] }
	if u.long {
		byRow, byCol = byCol, byRow
	}
	offsets, buffer := make([]int, u.cols), make([]float64, chunk*u.cols)
	for c := range offsets {
		offsets[c] = byCol(c)
	}
	for first := 0; first < u.rows && ctx.Err() == nil; first += chunk {
		z := tensor.NewMatrix(min(chunk, u.rows-first), u.cols, buffer)
		for i := range z.Rows {
			from, to := data[byRow(first+i):], z.Data[i*u.cols:]
			for c, offset := range offsets {
				to[c] = u.scale * float64(from[offset])
			}
		}
		visit(first, z)
	}
	return ctx.Err()
}

// gram returns ZᵀZ, or with a basis V the same for Z·V.
func (u *unfolding[T]) gram(ctx context.Context, basis *mat.Dense) (*mat.SymDense, error) {
	k := u.cols
	sum, part, turned := make([]float64, k*k), tensor.NewMatrix[float64](k, k, nil), make([]float64, chunk*k)
	err := u.eachChunk(ctx, func(_ int, z tensor.Matrix[float64]) {
		if basis != nil {
			product := tensor.NewMatrix(z.Rows, k, turned)
			u.engine.Gemm(1, z, tensor.FromGonum(basis), 0, product)
			z = product
		}
		u.engine.Gram(part, z)
		u.engine.Axpby(1, part.Data, 1, sum)
	})
	return mat.NewSymDense(k, sum), err
}

// cut returns the rank of Z at the tolerance and, if wanted, all its right singular vectors in falling order.
//
// The eigenvalues of ZᵀZ show singular values only down to about 1e-7 of the largest. Where that leaves the rank in
// doubt, a second pass settles it.
func (u *unfolding[T]) cut(ctx context.Context, wanted bool) (rank int, vectors *mat.Dense, err error) {
	gram, err := u.gram(ctx, nil)
	if err != nil {
		return 0, nil, err
	}
	squares, vectors, err := eigen(ctx, gram, wanted)
	if err != nil {
		return 0, nil, err
	}
	total := floats.Sum(squares)
	allowed := u.tolerance * u.tolerance * total
	doubt := 8 * precision.Epsilon[float64]() * total * (float64(u.cols) + math.Sqrt(float64(u.rows)))
	if rank = leading(squares, allowed-doubt); rank == leading(squares, allowed+doubt) {
		return rank, vectors, nil
	}
	if !wanted {
		if _, vectors, err = eigen(ctx, gram, true); err != nil {
			return 0, nil, err
		}
	}
	if squares, vectors, err = u.refine(ctx, vectors, wanted); err != nil {
		return 0, nil, err
	}
	return leading(squares, allowed), vectors, nil
}

// leading returns how many of the falling squares must stay for the rest to add up to at most allowed.
func leading(squares []float64, allowed float64) int {
	for rank := len(squares); rank > 0; rank-- {
		if allowed -= max(squares[rank-1], 0); allowed < 0 {
			return rank
		}
	}
	return 0
}

// refine returns the squared singular values of Z down to rounding, given the eigenvectors V of ZᵀZ.
//
// The columns of Z·V are nearly orthogonal or tiny, and each entry of their Gram matrix is accurate relative to the
// lengths D of its two columns. So the Gram matrix of the columns at unit length, QΛQᵀ, loses nothing that matters,
// and D·Q·√Λ has the singular values of Z.
func (u *unfolding[T]) refine(ctx context.Context, basis *mat.Dense,
	wanted bool) (squares []float64, vectors *mat.Dense, err error) {
	gram, err := u.gram(ctx, basis)
	if err != nil {
		return nil, nil, err
	}
	k, lengths := u.cols, make([]float64, u.cols)
	for i := range k {
		lengths[i] = math.Sqrt(max(gram.At(i, i), 1e-60))
	}
	for i := range k {
		for j := i; j < k; j++ {
			gram.SetSym(i, j, gram.At(i, j)/lengths[i]/lengths[j])
		}
	}
	values, root, err := eigen(ctx, gram, true)
	if err != nil {
		return nil, nil, err
	}
	root.Apply(func(i, j int, q float64) float64 { return lengths[i] * q * math.Sqrt(max(values[j], 0)) }, root)
	var svd mat.SVD
	kind := mat.SVDNone
	if wanted {
		kind = mat.SVDThinU
	}
	if !svd.Factorize(root, kind) {
		return nil, nil, errSpectrum
	}
	squares = svd.Values(nil)
	floats.Mul(squares, squares)
	if wanted {
		svd.UTo(root)
		vectors = mat.NewDense(k, k, nil)
		u.engine.Gemm(1, tensor.FromGonum(basis), tensor.FromGonum(root), 0, tensor.FromGonum(vectors))
	}
	return squares, vectors, ctx.Err()
}

// eigen returns the eigenvalues in falling order and, if wanted, their vectors.
func eigen(ctx context.Context, a *mat.SymDense, wanted bool) (values []float64, vectors *mat.Dense, err error) {
	var e mat.EigenSym
	if !e.Factorize(a, wanted) {
		return nil, nil, errSpectrum
	}
	values = e.Values(nil)
	slices.Reverse(values)
	if wanted {
		vectors = new(mat.Dense)
		e.VectorsTo(vectors)
		for i := range values {
			slices.Reverse(vectors.RawRowView(i))
		}
	}
	return values, vectors, ctx.Err()
}

// leadingVectors returns the mode's singular vectors up to its rank, and at least one.
func (u *unfolding[T]) leadingVectors(ctx context.Context) (factor tensor.Matrix[float64], err error) {
	rank, vectors, err := u.cut(ctx, true)
	if err != nil {
		return factor, err
	}
	rank = max(rank, 1)
	basis := tensor.FromGonum(vectors).Block(0, 0, u.cols, rank)
	if !u.long {
		return basis.Clone(), nil
	}
	if err := memory.Check(fmt.Sprintf("a factor of %d×%d", u.rows, rank), 8*float64(u.rows)*float64(rank)); err != nil {
		return factor, err
	}
	factor = tensor.NewMatrix[float64](u.rows, rank, nil)
	if err := u.eachChunk(ctx, func(first int, z tensor.Matrix[float64]) {
		u.engine.Gemm(1, z, basis, 0, factor.Block(first, 0, z.Rows, rank))
	}); err != nil {
		return factor, err
	}
	q, tau, work := tensor.ToGonum(factor).RawMatrix(), make([]float64, rank), make([]float64, 64*rank)
	lapack64.Geqrf(q, tau, work, len(work))
	lapack64.Orgqr(q, tau, work, len(work))
	return factor, nil
}
