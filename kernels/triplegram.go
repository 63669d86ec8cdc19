package kernels

import "github.com/tripledecomp/triple/tensor"

// grams computes the matrices FFᵀ of one kind of model from small products of its factors.
type grams[T tensor.Float] interface {
	// refresh takes note of the current values of a factor.
	refresh(mode tensor.Mode)
	// gram returns the upper triangle of FFᵀ for a mode.
	gram(mode tensor.Mode) tensor.Matrix[T]
	// squaredNorm returns the model's, if no factor but this mode's was refreshed since its call of gram.
	squaredNorm(mode tensor.Mode) float64
}

// tripleGrams computes FFᵀ for a triple model in O(r⁶), whatever the tensor's size.
//
// Let P = Σᵢ Uᵢ⊗Uᵢ over the r×r rows Uᵢ of a factor. Then FFᵀ for one mode is a reshuffle of the product of the other
// two modes' P. Each P commutes with transposition, so it acts on symmetric and on antisymmetric r×r matrices apart.
// Each of these two parts has half the order, so both products together cost a quarter of the whole.
//
// The rows and columns of a part are the pairs b < b′ in order; those of the symmetric part go on with the pairs b = b′.
type tripleGrams[T tensor.Float] struct {
	e       *Engine[T]
	factors [3]tensor.Matrix[T]
	r       int
	parts   [3]halves[T]
	product halves[T] // transposed
	full    tensor.Matrix[T]

	// above and below are the positions of [b,b′] and [b′,b] in an r×r block of a matrix with the stride of full.
	above, below []int32

	mode      tensor.Mode
	splitting bool
}

// The reshuffles are scalar code. These are their costs in multiply-adds: splitWork for each entry of a triangle, and
// joinWork for each entry of the whole square.
const splitWork, joinWork = 64, 32

type halves[T tensor.Float] struct{ symmetric, antisymmetric tensor.Matrix[T] }

func newTripleGrams[T tensor.Float](e *Engine[T], m *tensor.Model[T]) *tripleGrams[T] {
	r := m.Rank()
	g := &tripleGrams[T]{e: e, factors: m.Factors, r: r, full: e.newPadded(r*r, r*r)}
	for b := range r {
		for c := b + 1; c < r; c++ {
			g.above, g.below = append(g.above, int32(b*g.full.RowStride+c)), append(g.below, int32(c*g.full.RowStride+b))
		}
	}
	pairs := len(g.above)
	for _, h := range []*halves[T]{&g.parts[0], &g.parts[1], &g.parts[2], &g.product} {
		*h = halves[T]{e.newPadded(pairs+r, pairs+r), e.newPadded(pairs, pairs)}
	}
	return g
}

func (g *tripleGrams[T]) refresh(mode tensor.Mode) {
	g.mode, g.splitting = mode, true
	g.e.reserve(g.e.scratch, g.r*g.full.RowStride)
	n, entries := float64(g.factors[mode].Rows), float64(g.full.Rows)*float64(g.full.Rows+g.r)/2
	g.e.madds += n * entries
	g.e.run(g, g.r, (n+splitWork)*entries)
}

func (g *tripleGrams[T]) gram(mode tensor.Mode) tensor.Matrix[T] {
	next, last := mode.Others()
	g.e.Gemm(1, g.parts[last].symmetric.T(), g.parts[next].symmetric.T(), 0, g.product.symmetric)
	g.e.Gemm(1, g.parts[last].antisymmetric.T(), g.parts[next].antisymmetric.T(), 0, g.product.antisymmetric)
	g.splitting = false
	g.e.run(g, g.r, joinWork*float64(g.full.Rows)*float64(g.full.Rows))
	return g.full
}

func (g *tripleGrams[T]) squaredNorm(mode tensor.Mode) float64 {
	own := g.parts[mode]
	return g.e.Dot(own.symmetric.Data, g.product.symmetric.Data) + g.e.Dot(own.antisymmetric.Data, g.product.antisymmetric.Data)
}

// run handles the r×r blocks [a,a′] with a ≤ a′ of one row of blocks: it splits those of a factor's UᵀU into rows of
// its parts, or it joins rows of the product into those of FFᵀ.
func (g *tripleGrams[T]) run(worker, task int) float64 {
	r, a, pairs := g.r, foldedOrder(task, g.r), len(g.above)
	blocks, h := g.full.Block(a*r, a*r, r, (r-a)*r), g.product
	if g.splitting {
		blocks.Data, h = g.e.scratch[worker], g.parts[g.mode]
		u := g.factors[g.mode]
		left, right := u.Block(0, a*r, u.Rows, r).T(), u.Block(0, a*r, u.Rows, blocks.Cols)
		g.e.multiply(1, &left, &right, 0, &blocks)
	}
	for other := a; other < r; other++ {
		block, row := blocks.Data[(other-a)*r:], pairs+a
		var antisymmetric []T
		if other > a {
			row = a*(2*r-a-1)/2 + other - a - 1
			antisymmetric = h.antisymmetric.Data[row*h.antisymmetric.RowStride:]
		}
		if symmetric := h.symmetric.Data[row*h.symmetric.RowStride:]; g.splitting {
			g.split(block, symmetric, antisymmetric)
		} else {
			g.join(block, symmetric, antisymmetric)
		}
	}
	return 0
}

// split takes a block apart. One on the diagonal is symmetric, and has no row in the antisymmetric part.
func (g *tripleGrams[T]) split(block, symmetric, antisymmetric []T) {
	pairs := len(g.above)
	gatherRow(g.r, symmetric[pairs:], 1, 1, block, g.full.RowStride+1)
	below, symmetric := g.below[:pairs], symmetric[:pairs]
	if antisymmetric == nil {
		for i, at := range g.above {
			symmetric[i] = 2 * block[at]
		}
		return
	}
	antisymmetric = antisymmetric[:pairs]
	for i, at := range g.above {
		u, v := block[at], block[below[i]]
		symmetric[i], antisymmetric[i] = u+v, u-v
	}
}

// join is the inverse of split for the transposed product, in which rows and columns have traded weights.
func (g *tripleGrams[T]) join(block, symmetric, antisymmetric []T) {
	pairs := len(g.above)
	below, diagonal, symmetric := g.below[:pairs], symmetric[pairs:], symmetric[:pairs]
	if antisymmetric == nil {
		gatherRow(g.r, block, g.full.RowStride+1, 1, diagonal, 1)
		for i, at := range g.above {
			block[at] = symmetric[i]
		}
		return
	}
	gatherRow(g.r, block, g.full.RowStride+1, 0.5, diagonal, 1)
	antisymmetric = antisymmetric[:pairs]
	for i, at := range g.above {
		u, v := 0.5*symmetric[i], 0.5*antisymmetric[i]
		block[at], block[below[i]] = u+v, u-v
	}
}
