package mals

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// lossless shortens a mode that is longer than the product of the others, without loss.
//
// Let Z be the unfolding along that mode beside the start's factor, and Z = QR. Every later factor is a combination of
// the columns of Z, so a run on R gives the same iterates, with Qᵀ times the factor. R is the Cholesky factor of ZᵀZ
// plus a shift at the level of its rounding, and Q = ZR⁻¹ is never formed.
type lossless[T tensor.Float] struct {
	p      *problem[T]
	engine *kernels.Engine[float64]
	mode   tensor.Mode
	start  tensor.Matrix[float64] // the factor beside the unfolding
	r      tensor.Matrix[float64]
	x      *tensor.Dense[float64] // the short tensor, in the working units
}

// chunk is the number of rows of Z that are held at a time.
const chunk = 256

const (
	// losslessFloor is the relative error below which the shift shows.
	losslessFloor = 1e-4
	// largestShift is its square: a factorisation that needs more is given up.
	largestShift = 1e-8
	// widestLossless bounds the columns of Z, so that its Cholesky factorisation, which cannot be interrupted, is short.
	widestLossless = 2048
)

// longMode returns the mode to compress, if the sweeps would more than pay for it. A slab is never compressed.
func (p *problem[T]) longMode() (mode tensor.Mode, worthwhile bool) {
	shape := p.x.Shape()
	for _, m := range tensor.Modes {
		if shape[m] > shape[mode] {
			mode = m
		}
	}
	n, plane, cols := float64(shape[mode]), float64(shape.Len()/shape[mode]), float64(p.Kind.Columns(p.Rank))
	q := plane + cols
	cost := n*q*(q+2*cols+100) + 10*q*q*(q+3*cols) // gonum's triangular routines run at a small fraction of our speed
	saving := (n - q) * cols * (4*plane + 3*cols) * float64(p.Iterations)
	return mode, p.cut.Alone() && n > 2*q && saving > 2*cost && q < widestLossless
}

// compressLosslessly compresses the tensor along a mode, together with the factor of start.
func (p *problem[T]) compressLosslessly(ctx context.Context, mode tensor.Mode, start *tensor.Model[float64]) (*lossless[T], error) {
	engine, err := kernels.NewEngine[float64](p.Engine)
	if err != nil {
		return nil, err
	}
	c, shape := &lossless[T]{p: p, engine: engine, mode: mode, start: start.Factors[mode]}, p.x.Shape()
	plane := shape.Len() / shape[mode]
	q := plane + c.start.Cols
	gram, part := tensor.NewMatrix[float64](q, q, nil), tensor.NewMatrix[float64](q, q, nil)
	c.eachChunk(q, func(_ int, z tensor.Matrix[float64]) bool {
		engine.Gram(part, z)
		engine.Axpby(1, part.Data, 1, gram.Data)
		return ctx.Err() == nil
	})
	if c.r = part; ctx.Err() != nil || !c.factor(gram) {
		return nil, errors.Join(ctx.Err(), errors.New("the tensor could not be compressed"))
	}

	next, last := mode.Others()
	short, _ := tensor.FromSlice(c.r.Block(0, 0, q, plane).Clone().Data, q, shape[next], shape[last])
	c.x = short.Permute((3-mode)%3, (4-mode)%3, (5-mode)%3)
	return c, nil
}

// factor finds R, with the smallest shift that lets the Cholesky factorisation through.
func (c *lossless[T]) factor(gram tensor.Matrix[float64]) bool {
	q := gram.Rows
	for shift := float64(q) * 0x1p-52; shift < largestShift; shift *= 16 {
		for i := range q {
			row := c.r.Data[i*q:][:q]
			copy(row, gram.Data[i*q:])
			clear(row[:i])
			row[i] += shift * (row[i] + 0x1p-52)
		}
		if _, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: q, Stride: q, Data: c.r.Data}); ok {
			return true
		}
	}
	return false
}

// eachChunk visits the rows of Z, a chunk at a time, until visit returns false.
func (c *lossless[T]) eachChunk(q int, visit func(first int, z tensor.Matrix[float64]) bool) {
	next, last := c.mode.Others()
	x, buffer := c.p.x.Permute(c.mode, next, last), make([]float64, chunk*q)
	n, strides, scale := x.Shape(), x.Strides(), c.p.scale
	for first := 0; first < n[0]; first += chunk {
		z := tensor.NewMatrix(q, min(chunk, n[0]-first), buffer).T()
		for col := range n[1] * n[2] {
			from := x.Data()[first*strides[0]+col/n[2]*strides[1]+col%n[2]*strides[2]:]
			for i, to := 0, buffer[col*z.Rows:][:z.Rows]; i < len(to); i++ {
				to[i] = scale * float64(from[i*strides[0]])
			}
		}
		c.engine.Copy(z.Block(0, n[1]*n[2], z.Rows, c.start.Cols), 1, c.start.Block(first, 0, z.Rows, c.start.Cols))
		if !visit(first, z) {
			return
		}
	}
}

// shorten returns the start that was compressed with the tensor, as a model of the short one.
func (c *lossless[T]) shorten(start *tensor.Model[float64]) *tensor.Model[float64] {
	short := *start
	short.Factors[c.mode] = c.r.Block(0, c.r.Cols-c.start.Cols, c.r.Rows, c.start.Cols).Clone()
	return &short
}

// lengthen turns a model of the short tensor into one of the long tensor, in place.
func (c *lossless[T]) lengthen(m *tensor.Model[float64]) {
	short := m.Factors[c.mode]
	gonum.Implementation{}.Dtrsm(blas.Left, blas.Upper, blas.NoTrans, blas.NonUnit, short.Rows, short.Cols, 1,
		c.r.Data, c.r.RowStride, short.Data, short.RowStride)
	long := tensor.NewMatrix[float64](c.p.x.Shape()[c.mode], short.Cols, nil)
	c.eachChunk(short.Rows, func(first int, z tensor.Matrix[float64]) bool {
		c.engine.Gemm(1, z, short, 0, long.Block(first, 0, z.Rows, long.Cols))
		return true
	})
	m.Factors[c.mode] = long
}
