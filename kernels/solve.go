package kernels

import (
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

// Solve computes dst ← rhs·(gram + lambda·I)⁻¹, where rhs and dst are m×n and gram is n×n and symmetric. It reads only
// the upper triangle of gram, and dst may be rhs. If gram + lambda·I is not positive definite it returns a
// [*PivotError] and leaves dst as it was.
func (e *Engine[T]) Solve(dst, rhs, gram tensor.Matrix[T], lambda T) error {
	mustAgree(dst.Rows == rhs.Rows && dst.Cols == rhs.Cols && gram.Rows == dst.Cols && gram.Cols == dst.Cols, "Solve")
	check(dst, rhs, gram)
	if dst.Cols == 0 {
		return nil
	}
	n := float64(dst.Cols)
	e.chol.e, e.madds = e, e.madds+n*n*(n/6+float64(dst.Rows))
	if err := e.chol.factor(gram, lambda); err != nil || dst.Rows == 0 {
		return err
	}
	vectors := ceilDiv(dst.Rows, e.table.Lanes)
	work := float64(vectors*e.table.Lanes) * n * n
	panels := ceilDiv(vectors, e.table.Vectors)
	if e.shared(work) {
		panels = min(roundUp(panels, e.Threads()), vectors)
	}
	e.reserve(e.scratch, dst.Cols*e.block.nr)
	e.solve = solveJob[T]{e, dst, rhs, panels}
	e.run(&e.solve, panels, work)
	e.solve = solveJob[T]{}
	return nil
}

// solveJob substitutes forward and back for a panel of right-hand sides, which it transposes so that each is a lane.
type solveJob[T tensor.Float] struct {
	e        *Engine[T]
	dst, rhs tensor.Matrix[T]
	panels   int
}

func (s *solveJob[T]) run(worker, task int) float64 {
	e, t, n := s.e, s.e.table, s.dst.Cols
	first, count := unitSpan(s.dst.Rows, t.Lanes, s.panels, task)
	vectors := ceilDiv(count, t.Lanes)
	width := vectors * t.Lanes
	x := view(n, count, width, 1, e.scratch[worker][:n*width])
	if count < width {
		clear(x.Data)
	}
	e.pack(x, 1, s.rhs.Block(first, 0, count, n).T())

	lower, upper, stride := e.chol.lower.Data, e.chol.upper.Data, e.chol.upper.RowStride
	tiles := ceilDiv(n, t.Rows)
	for tile := range tiles {
		i, end := parallel.Span(n, tiles, tile)
		t.Solve[end-i-1][vectors-1](i, &lower[i*stride], stride, 1, &x.Data[0], width)
	}
	for tile := range tiles {
		i, end := parallel.Span(n, tiles, tile)
		t.Solve[end-i-1][vectors-1](i, &upper[(n-1-i)*stride+n-1], -stride, -1, &x.Data[(n-1)*width], -width)
	}
	e.pack(s.dst.Block(first, 0, count, n), 1, x.T())
	return 0
}
