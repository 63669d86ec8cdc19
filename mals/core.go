package mals

import (
	"math"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals/internal/compress"
	"github.com/tripledecomp/triple/tensor"
)

// oversampling sizes a core: each mode keeps so many vectors for each column of a factor, and at least spare more than
// there are columns.
type oversampling struct {
	perColumn float64
	spare     int
}

var (
	// Twice as many give no better model, once a few sweeps on the whole tensor have followed.
	usualCore = oversampling{1.25, 8}
	// A target is mostly reached in a few sweeps, so that the time is that of the projection.
	coreForTarget = oversampling{1.1, 4}
	// A paged tensor gets no sweep of its own, and is read slowly enough to hide the arithmetic.
	pagedCore = oversampling{3, 8}
)

const (
	// vectorMultiple fills the lanes of the kernels.
	vectorMultiple = 8
	// A mode that would keep more than this share of its size is left whole: that gains little time, and such a mode's
	// singular values are often so flat that the cut would cost accuracy.
	largestModeShare = 0.7
	// A core of more than this share of the tensor does not repay the sweeps on the whole tensor that must follow.
	largestCoreShare = 0.3
	// leastCompressed is the number of entries below which a sweep costs mostly its overhead, on a core as on the tensor.
	leastCompressed = 1 << 15
)

// compression returns how to compress the tensor, and whether that pays and has room.
func (p *problem[T]) compression() (options compress.Options, pays bool) {
	shape := p.cut.Shape
	if p.Method != Auto || p.exact() || p.Nonnegative || shape.Len() < leastCompressed { // a core does not keep signs
		return options, false
	}
	options = compress.Options{Room: math.Inf(1), Paged: p.paged, Seed: p.Seed, Engine: p.Engine, Cut: p.cut}
	if !memory.Small(p.bytes()) {
		options.Room = (memory.Available() - p.need) / 2
	}
	choices := []oversampling{usualCore}
	if p.paged {
		choices = []oversampling{pagedCore, usualCore}
	} else if p.TargetError > 0 {
		choices = []oversampling{coreForTarget}
	}
	for _, choice := range choices {
		options.Core = choice.coreShape(shape, p.Kind.Columns(p.Rank))
		if float64(options.Core.Len()) <= largestCoreShare*float64(shape.Len()) && compress.Fits(p.x, options) {
			return options, true
		}
	}
	return options, false
}

// coreShape returns the shape of the core for factors of so many columns.
func (o oversampling) coreShape(shape tensor.Shape, columns int) tensor.Shape {
	side := max(int(o.perColumn*float64(columns)), columns+o.spare)
	side = (side + vectorMultiple - 1) / vectorMultiple * vectorMultiple
	core := shape
	for mode, n := range shape {
		if kept := min(side, shape.Len()/n); float64(kept) <= largestModeShare*float64(n) {
			core[mode] = kept
		}
	}
	return core
}

// core is a compressed tensor as an [als.Subspace].
type core[T tensor.Float] struct {
	*compress.Result[T]
	engine     *kernels.Engine[T]
	cut        collective.Cut
	norm, loss float64 // the squared norm of the whole tensor, and the part of it that the core lacks
	ownNorm    float64 // that of this process's slab of the core
}

func (p *problem[T]) newCore(compressed *compress.Result[T], shape tensor.Shape) *core[T] {
	values := compressed.Core.Data()
	c := &core[T]{Result: compressed, engine: p.engine, cut: p.cut.Resized(shape), norm: p.norm(), ownNorm: p.engine.Dot(values, values)}
	c.loss = c.norm - p.cut.Add(c.ownNorm)
	if share, resolution := c.Loss(); share < resolution {
		c.loss = 0
	}
	return c
}

func (c *core[T]) Shape() tensor.Shape { return c.cut.Shape }

func (c *core[T]) Lift(m *tensor.Model[float64]) *tensor.Model[float64] {
	return c.multiply(m, func(basis tensor.Matrix[T]) tensor.Matrix[T] { return basis })
}

func (c *core[T]) Project(m *tensor.Model[float64]) *tensor.Model[float64] {
	return c.multiply(m, tensor.Matrix[T].T)
}

// multiply returns m with the factor of each compressed mode multiplied by a view of its basis.
func (c *core[T]) multiply(m *tensor.Model[float64], view func(basis tensor.Matrix[T]) tensor.Matrix[T]) *tensor.Model[float64] {
	product := tensor.ConvertModel[T](m)
	for mode, basis := range c.Bases {
		if basis.Rows > 0 {
			factor := product.Factors[mode]
			product.Factors[mode] = tensor.NewMatrix[T](view(basis).Rows, factor.Cols, nil)
			c.engine.Gemm(1, view(basis), factor, 0, product.Factors[mode])
		}
	}
	return tensor.ConvertModel[float64](product)
}

func (c *core[T]) Loss() (share, resolution float64) {
	const roundings = 16 // of the two norms, and of the bases' orthogonality
	return c.loss / c.norm, roundings * precision.Epsilon[T]()
}
