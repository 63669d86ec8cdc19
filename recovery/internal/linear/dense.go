package linear

import (
	"context"
	"fmt"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// denseRows is a row-major P.
type denseRows struct{ tensor.Matrix[float64] }

// newDenseRows copies p with each column moved to its position, and returns the lengths of its rows too.
func newDenseRows(e *kernels.Engine[float64], p tensor.Matrix[float64],
	position func(int) int) (rows, []float64, error) {
	need := 8 * (float64(p.Rows) + 1) * (float64(p.Rows) + float64(p.Cols))
	if err := memory.Check(fmt.Sprintf("a dense %d×%d operator", p.Rows, p.Cols), need); err != nil {
		return nil, nil, err
	}
	positions := make([]int, p.Cols)
	for c := range positions {
		positions[c] = position(c)
	}
	own, lengths := denseRows{tensor.NewMatrix[float64](p.Rows, p.Cols, nil)}, make([]float64, p.Rows)
	for i := range p.Rows {
		row := rowOf(own.Matrix, i)
		for c, at := range positions {
			row[at] = p.At(i, c)
		}
		var err error
		if lengths[i], err = normalise(e, i, row); err != nil {
			return nil, nil, err
		}
	}
	return own, lengths, nil
}

// rowOf returns a row of a matrix whose rows are contiguous.
func rowOf(m tensor.Matrix[float64], i int) []float64 { return m.Data[i*m.RowStride:][:m.Cols] }

func (p denseRows) apply(e *kernels.Engine[float64], r, z tensor.Matrix[float64]) {
	if z.Cols > 1 {
		e.Gemm(-1, p.Matrix, z, 1, r)
		return
	}
	for i := range p.Rows {
		r.Data[i] -= e.Dot(rowOf(p.Matrix, i), z.Data)
	}
}

func (p denseRows) applyTransposed(e *kernels.Engine[float64], z, r tensor.Matrix[float64]) {
	if z.Cols > 1 {
		e.Gemm(1, p.T(), r, 1, z)
		return
	}
	for i := range p.Rows {
		e.Axpby(r.Data[i], rowOf(p.Matrix, i), 1, z.Data)
	}
}

func (p denseRows) factor(ctx context.Context, e *kernels.Engine[float64], leftOut []bool) ([]*gramBlock, error) {
	m := p.Rows
	if err := memory.Check(fmt.Sprintf("factoring an operator of %d rows", m), 8*float64(m)*float64(m)); err != nil {
		return nil, err
	}
	b := &gramBlock{rows: make([]int, m), u: tensor.NewMatrix[float64](m, m, nil)}
	for first := 0; first < m && ctx.Err() == nil; first += 4 * panel {
		n := min(4*panel, m-first)
		e.Gemm(1, p.Block(first, 0, n, p.Cols), p.Block(first, 0, m-first, p.Cols).T(), 0,
			b.u.Block(first, first, n, m-first))
	}
	for i := range m {
		if b.rows[i] = i; leftOut[i] {
			b.u.Set(i, i, 0) // it is then never a pivot
		}
	}
	return []*gramBlock{b}, b.factor(ctx, e)
}
