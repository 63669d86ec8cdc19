// Package linear projects a tensor on the solutions of linear measurements by a dense or a sparse matrix.
package linear

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Package recovery exports these.
var (
	ErrInconsistent = errors.New("inconsistent measurements")
	ErrUnobserved   = errors.New("no entry is observed")
)

// NewDense returns the operator of a dense matrix. Package recovery documents the arguments.
func NewDense[T tensor.Float](ctx context.Context, shape tensor.Shape, p, d tensor.Matrix[float64],
	engine kernels.Options) (*Operator[T], error) {
	load := func(e *kernels.Engine[float64], position func(int) int) (rows, []float64, error) {
		return newDenseRows(e, p, position)
	}
	return newOperator[T](ctx, shape, p.Rows, p.Cols, d, engine, load)
}

// NewSparse returns the operator of a sparse matrix.
func NewSparse[T tensor.Float](ctx context.Context, shape tensor.Shape, p Sparse, d tensor.Matrix[float64],
	engine kernels.Options) (*Operator[T], error) {
	load := func(e *kernels.Engine[float64], position func(int) int) (rows, []float64, error) {
		return newSparseRows(e, p, position)
	}
	return newOperator[T](ctx, shape, p.Rows, p.Cols, d, engine, load)
}

// rows is a matrix P whose rows have length 1 or 0. It acts on a row-major tensor seen as a matrix Z, which has one
// column, or one for each frontal slice.
type rows interface {
	// apply sets r ← r − P·z, and applyTransposed z ← z + Pᵀ·r.
	apply(e *kernels.Engine[float64], r, z tensor.Matrix[float64])
	applyTransposed(e *kernels.Engine[float64], z, r tensor.Matrix[float64])
	// factor factors PPᵀ for the rows that are not left out. It returns no blocks where iteration has to do instead.
	factor(ctx context.Context, e *kernels.Engine[float64], leftOut []bool) ([]*gramBlock, error)
}

// system is the equations P·Z = D, ready to be solved. It does not change once made.
type system struct {
	p       rows
	d       tensor.Matrix[float64]
	cols    int
	leftOut []bool // rows that do not count
	blocks  []*gramBlock
	passes  int // of the solve: later ones remove the rounding of the earlier
}

// Operator projects on the solutions of a system. It is safe for concurrent use.
type Operator[T tensor.Float] struct {
	shape  tensor.Shape
	system *system

	mu   sync.Mutex // guards the rest
	work *workspace
	wide *tensor.Dense[float64] // stands in for a tensor that is not row-major float64
}

// A loader copies the caller's P with each column moved to its position, and returns the lengths that its rows had.
type loader func(e *kernels.Engine[float64], position func(column int) int) (p rows, lengths []float64, err error)

func newOperator[T tensor.Float](ctx context.Context, shape tensor.Shape, m, cols int, d tensor.Matrix[float64],
	options kernels.Options, load loader) (*Operator[T], error) {
	if err := shape.Validate(); err != nil {
		return nil, err
	}
	d, err := arrange(shape, m, cols, d)
	if err != nil {
		return nil, err
	}
	need := 32 * (float64(shape.Len()) + float64(m)*float64(d.Cols))
	if err := memory.Check(fmt.Sprintf("measuring a %v tensor", shape), need); err != nil {
		return nil, err
	}
	e, err := kernels.NewEngine[float64](options)
	if err != nil {
		return nil, err
	}
	n1, n2, depth := shape[0], shape[1], shape[2]/d.Cols
	p, lengths, err := load(e, func(c int) int { return (c%n1*n2+c/n1%n2)*depth + c/(n1*n2) })
	if err != nil {
		return nil, err
	}
	if d, err = divideRows(d, lengths); err != nil {
		return nil, err
	}
	s, err := system{p: p, d: d, cols: cols}.factored(ctx, e, make([]bool, m))
	if err != nil {
		return nil, err
	}
	op := &Operator[T]{shape: shape, system: s, work: s.newWorkspace(e)}
	if err := op.work.checkConsistent(ctx); err != nil {
		return nil, err
	}
	return op, nil
}

// arrange checks the sizes, and returns a view of d with a row for each row of P.
func arrange(shape tensor.Shape, m, cols int, d tensor.Matrix[float64]) (tensor.Matrix[float64], error) {
	frontal := 1
	switch {
	case m < 1:
		return d, fmt.Errorf("%w: the operator has no rows", ErrUnobserved)
	case cols == shape.Len():
	case cols == shape[0]*shape[1]:
		frontal = shape[2]
	default:
		return d, fmt.Errorf("%w: the operator has %d columns, and a %v tensor needs %d, or %d to act on each frontal slice",
			tensor.ErrShape, cols, shape, shape.Len(), shape[0]*shape[1])
	}
	if d.Rows == m && d.Cols == frontal {
		return d, nil
	}
	vector := d
	if d.Rows == 1 {
		vector = d.T()
	}
	if vector.Cols != 1 || vector.Rows%frontal != 0 || vector.Rows/frontal != m {
		return d, fmt.Errorf("%w: the measurements are %d×%d, and a %d×%d operator on a %v tensor gives %d×%d",
			tensor.ErrShape, d.Rows, d.Cols, m, cols, shape, m, frontal)
	}
	return tensor.NewMatrix(frontal, m, vector.Clone().Data).T(), nil
}

// divideRows returns a copy of d that suits the rows of P at unit length.
func divideRows(d tensor.Matrix[float64], lengths []float64) (tensor.Matrix[float64], error) {
	d = d.Clone()
	for at, v := range d.Data {
		row, col := at/d.Cols, at%d.Cols
		switch {
		case math.IsNaN(v):
			return d, fmt.Errorf("the measurements have %w (the first at [%d,%d]); leave those rows out of the operator",
				tensor.ErrMissing, row, col)
		case math.IsInf(v, 0):
			return d, fmt.Errorf("the measurements have %w (the first at [%d,%d])", tensor.ErrInfinite, row, col)
		case v == 0:
		case lengths[row] == 0:
			return d, fmt.Errorf("%w: row %d of the operator is zero, and its measurement is %g", ErrInconsistent, row, v)
		default:
			if d.Data[at] /= lengths[row]; math.IsInf(d.Data[at], 0) {
				return d, fmt.Errorf("measurement [%d,%d] is so large for its row of the operator that it needs %w",
					row, col, tensor.ErrInfinite)
			}
		}
	}
	return d, nil
}

// normalise brings a row of P to unit length, unless it is zero, and returns the length that it had.
func normalise(e *kernels.Engine[float64], row int, values []float64) (float64, error) {
	length := e.RMS(values) * math.Sqrt(float64(len(values)))
	switch {
	case math.IsNaN(length):
		return 0, fmt.Errorf("the operator has %w: row %d holds a NaN", tensor.ErrMissing, row)
	case math.IsInf(length, 0):
		return 0, fmt.Errorf("the operator has %w in row %d", tensor.ErrInfinite, row)
	case length > 0:
		for i := range values {
			values[i] /= length
		}
	}
	return length, nil
}

// factored returns the system of the rows that are not left out.
func (s system) factored(ctx context.Context, e *kernels.Engine[float64], leftOut []bool) (_ *system, err error) {
	s.leftOut, s.passes = leftOut, 1
	if s.blocks, err = s.p.factor(ctx, e, leftOut); err != nil {
		return nil, err
	}
	for _, b := range s.blocks {
		s.passes = max(s.passes, b.passes())
	}
	return &s, nil
}

func (m *Operator[T]) Shape() tensor.Shape { return m.shape }

func (m *Operator[T]) Project(z *tensor.Dense[T]) error {
	if z.Shape() != m.shape {
		return fmt.Errorf("%w: the operator measures a %v tensor, not %v", tensor.ErrShape, m.shape, z.Shape())
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	ordered := z.RowMajor()
	if data, double := any(ordered.Data()).([]float64); double {
		if err := m.work.project(context.Background(), data); err != nil {
			return err
		}
	} else {
		if m.wide == nil {
			m.wide = tensor.New[float64](m.shape)
		}
		if err := m.work.project(context.Background(), convertInto(m.wide.Data(), ordered.Data())); err != nil {
			return err
		}
		convertInto(ordered.Data(), m.wide.Data())
	}
	if ordered != z {
		z.CopyFrom(ordered)
	}
	return nil
}

// On returns the operator for one run, with an engine and scratch space of its own.
func (m *Operator[T]) On(e *kernels.Engine[float64]) *Operator[T] {
	return &Operator[T]{shape: m.shape, system: m.system, work: m.system.newWorkspace(e)}
}

// Only returns the operator of some of the rows, on the same engine.
func (m *Operator[T]) Only(ctx context.Context, rows []int) (*Operator[T], error) {
	leftOut := slices.Repeat([]bool{true}, m.system.d.Rows)
	for _, i := range rows {
		leftOut[i] = false
	}
	s, err := m.system.factored(ctx, m.work.e, leftOut)
	if err != nil {
		return nil, err
	}
	return &Operator[T]{shape: m.shape, system: s, work: s.newWorkspace(m.work.e)}, nil
}

// IndependentRows returns a largest set of independent rows, rising, or all rows where PPᵀ was not factored.
func (m *Operator[T]) IndependentRows() (rows []int) {
	for _, b := range m.system.blocks {
		rows = append(rows, b.rows...)
	}
	for i := 0; m.system.blocks == nil && i < m.system.d.Rows; i++ {
		rows = append(rows, i)
	}
	slices.Sort(rows)
	return rows
}

// Measurements returns the number of independent measurements, or where PPᵀ was not factored the most that it can be.
func (m *Operator[T]) Measurements() int {
	return max(min(len(m.IndependentRows()), m.system.cols), 1) * m.system.d.Cols
}

func convertInto[U, T tensor.Float](to []U, from []T) []U {
	for i, v := range from {
		to[i] = U(v)
	}
	return to
}
