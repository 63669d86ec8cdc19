package compress

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// powerSteps is the number of steps of subspace iteration. The vectors that matter have converged by then, since a
// basis has more than the model needs.
const powerSteps = 2

// basis returns k orthonormal columns near the leading left singular vectors of an unfolding, and the share of the
// squared norm that they miss by the sketch's account. It overwrites the sketch. Scale brings the entries to about 1.
func (w *workers[T]) basis(ctx context.Context, u unfolding[T], sketch tensor.Matrix[T], scale T, k int) (_ tensor.Matrix[T], missed float64, err error) {
	if scale != 1 {
		w.all.Axpby(0, sketch.Data, scale, sketch.Data)
	}
	rows, missed := w.dominantRows(ctx, sketch, k)
	if u.long { // the sketch gave right singular vectors, which the unfolding takes to left ones
		left := w.newMatrix(u.n, k)
		if err := w.combineFibres(ctx, left, u, w.transposed(rows).Data, scale); err != nil {
			return left, 0, err
		}
		rows = w.transposed(collective.Rows(w.cut, left))
	}
	return w.orthonormalColumns(ctx, rows), missed, ctx.Err()
}

// orthonormalColumns returns orthonormal columns that span the same space as the rows, which it overwrites.
func (w *workers[T]) orthonormalColumns(ctx context.Context, rows tensor.Matrix[T]) tensor.Matrix[T] {
	w.orthonormaliseOnce(ctx, rows, toRounding)
	return w.transposed(rows)
}

// orthonormaliseOnce has the leader orthonormalise its rows, and gives every process the result.
func (w *workers[T]) orthonormaliseOnce(ctx context.Context, rows tensor.Matrix[T], enough float64) {
	if w.cut.Leads() {
		orthonormalise(ctx, w.all, rows, enough, w.random)
	}
	collective.Share(w.cut.Team, collective.Leader, rows.Data)
}

func (w *workers[T]) transposed(m tensor.Matrix[T]) tensor.Matrix[T] {
	t := w.newMatrix(m.Cols, m.Rows)
	w.all.Copy(t, 1, m.T())
	return t
}

// dominantRows returns k rows that span about the same space as the leading left singular vectors of a, by subspace
// iteration from a random start (Halko, Martinsson and Tropp, "Finding structure with randomness", 2011, §4.5).
// It also returns the share of ‖a‖² that they missed before the last step. With a cut, each process has some of a's columns.
func (w *workers[T]) dominantRows(ctx context.Context, a tensor.Matrix[T], k int) (rows tensor.Matrix[T], missed float64) {
	e, between := w.all, w.newMatrix(k, a.Cols)
	rows = w.newMatrix(k, a.Rows)
	addNoise(between.Data, 1, w.random)
	for step := 0; ctx.Err() == nil; step++ {
		e.Gemm(1, between, a.T(), 0, rows)
		collective.SumTo(w.cut.Team, collective.Leader, rows.Data)
		w.orthonormaliseOnce(ctx, rows, roughly)
		if step == powerSteps {
			break
		}
		e.Gemm(1, rows, a, 0, between)
	}
	return rows, 1 - w.cut.Add(e.Dot(between.Data, between.Data))/w.cut.Add(e.Dot(a.Data, a.Data))
}

// addNoise adds values that are uniform between −size and size.
func addNoise[T tensor.Float](values []T, size float64, random *rand.Rand) {
	for i := range values {
		values[i] += T(size * (2*random.Float64() - 1))
	}
}

// roughen scales each row to unit length, and adds noise at the level of its rounding. Rows that depend on one another,
// as those of a tensor of low rank do, then still differ in directions of their own.
func roughen[T tensor.Float](e *kernels.Engine[T], m tensor.Matrix[T], random *rand.Rand) {
	for i := range m.Rows {
		row := m.Data[i*m.RowStride:][:m.Cols]
		normalise(e, row)
		addNoise(row, 2*precision.Epsilon[T]()/math.Sqrt(float64(m.Cols)), random)
	}
}

// normalise scales a vector to unit length, unless it is zero, and returns the length that it had.
func normalise[T tensor.Float](e *kernels.Engine[T], v []T) float64 {
	length := e.RMS(v) * math.Sqrt(float64(len(v)))
	e.Axpby(0, v, T(kernels.UnitScale[T](length)), v)
	return length
}

// A pass of Gram–Schmidt that divides unit rows by no less than l leaves them orthogonal to about ε/l². These are values
// of l: for a basis, and for a step of the iteration, which then still resolves singular values down to rounding.
const toRounding, roughly = 0.5, 1e-3

// orthonormalise repeats Gram–Schmidt on the rows of m until a pass finds them independent enough.
func orthonormalise[T tensor.Float](ctx context.Context, e *kernels.Engine[T], m tensor.Matrix[T], enough float64, random *rand.Rand) {
	roughen(e, m, random)
	for gramSchmidt(ctx, e, m) < enough && ctx.Err() == nil {
		roughen(e, m, random)
	}
}

// gramSchmidt makes each row of m orthogonal to those before it and of unit length, by halves so that products do the
// work. It returns the least length that it divided by.
func gramSchmidt[T tensor.Float](ctx context.Context, e *kernels.Engine[T], m tensor.Matrix[T]) (least float64) {
	row := func(i int) []T { return m.Data[i*m.RowStride:][:m.Cols] }
	const few = 8 // rows, for which vector operations are as quick
	if m.Rows <= few {
		least = math.Inf(1)
		for i := 0; i < m.Rows && ctx.Err() == nil; i++ {
			for j := range i {
				e.Axpby(T(-e.Dot(row(i), row(j))), row(j), 1, row(i))
			}
			least = min(least, normalise(e, row(i)))
		}
		return least
	}
	half := m.Rows / 2
	first, second := m.Block(0, 0, half, m.Cols), m.Block(half, 0, m.Rows-half, m.Cols)
	least = gramSchmidt(ctx, e, first)
	overlap := tensor.NewMatrix[T](second.Rows, first.Rows, nil)
	e.Gemm(1, second, first.T(), 0, overlap)
	e.Gemm(-1, overlap, first, 1, second)
	return min(least, gramSchmidt(ctx, e, second))
}
