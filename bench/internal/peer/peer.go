// Package peer does the benchmark's work on gonum alone, as someone who knows the problem would write it: the design
// matrices are never formed, a sweep takes two large products, and all space is reserved once.
package peer

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

// Counter runs gonum's routines and counts their floating-point operations.
type Counter struct {
	Flops  float64
	factor []float64
}

// Mul computes dst ← a·b.
func (c *Counter) Mul(dst *mat.Dense, a, b mat.Matrix) {
	m, k := a.Dims()
	_, n := b.Dims()
	c.Flops += 2 * float64(m) * float64(n) * float64(k)
	dst.Mul(a, b)
}

// Gram computes dst ← aᵀ·a, in both triangles, from the products of one.
func (c *Counter) Gram(dst, a *mat.Dense) {
	k, n := a.Dims()
	c.Flops += float64(k) * float64(n) * float64(n+1)
	g := dst.RawMatrix()
	upper := blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: g.Stride, Data: g.Data}
	blas64.Syrk(blas.Trans, 1, a.RawMatrix(), 0, upper)
	mirror(g)
}

// UnfoldedGram computes the Gram matrix of a row-major tensor's unfolding, along the mode that has dst's order and
// this stride. It adds up the slabs in which the unfolding is stored.
func (c *Counter) UnfoldedGram(dst *mat.Dense, x []float64, stride int) {
	g := dst.RawMatrix()
	n := g.Rows
	if stride == 1 {
		c.Gram(dst, mat.NewDense(len(x)/n, n, x))
		return
	}
	c.Flops += float64(len(x)) * float64(n+1)
	upper, beta := blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: g.Stride, Data: g.Data}, 0.0
	for slab := range slices.Chunk(x, n*stride) {
		blas64.Syrk(blas.NoTrans, 1, blas64.General{Rows: n, Cols: stride, Stride: stride, Data: slab}, beta, upper)
		beta = 1
	}
	mirror(g)
}

// mirror copies the upper triangle to the lower.
func mirror(g blas64.General) {
	for i := range g.Rows {
		for j := range i {
			g.Data[i*g.Stride+j] = g.Data[j*g.Stride+i]
		}
	}
}

// Solve computes x ← x·(gram + lambda·I)⁻¹. It goes to LAPACK since [mat.Cholesky] also estimates a condition number.
func (c *Counter) Solve(x, gram *mat.Dense, lambda float64) error {
	m, n := x.Dims()
	c.Flops += float64(n) * float64(n) * (float64(n)/3 + 2*float64(m))
	c.factor = append(c.factor[:0], values(gram)...)
	for i := range n {
		c.factor[i*n+i] += lambda
	}
	upper, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: n, Stride: n, Data: c.factor})
	if !ok {
		return errors.New("gonum found the equations singular")
	}
	blas64.Trsm(blas.Right, blas.NoTrans, 1, upper, x.RawMatrix())
	blas64.Trsm(blas.Right, blas.Trans, 1, upper, x.RawMatrix())
	return nil
}

func values(m *mat.Dense) []float64 { return m.RawMatrix().Data }

// transpose is numpy.transpose for four indices: index k of dst is index order[k] of src, which has the given sizes.
func transpose(dst, src []float64, sizes, order [4]int) {
	strides := [4]int{sizes[1] * sizes[2] * sizes[3], sizes[2] * sizes[3], sizes[3], 1}
	var n, step [4]int
	for k, from := range order {
		n[k], step[k] = sizes[from], strides[from]
	}
	for i := range n[0] {
		for j := range n[1] {
			for k := range n[2] {
				from := src[i*step[0]+j*step[1]+k*step[2]:]
				for l := range dst[:n[3]] {
					dst[l] = from[l*step[3]]
				}
				dst = dst[n[3]:]
			}
		}
	}
}
