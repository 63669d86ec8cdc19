package linear

import (
	"context"
	"fmt"
	"math"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// workspace projects onto the solutions of a system. It is not safe for concurrent use.
type workspace struct {
	*system
	e          *kernels.Engine[float64]
	r, y, room tensor.Matrix[float64] // of the size of D
	// For conjugate gradients, of the size of Z.
	descent, direction tensor.Matrix[float64]
}

func (s *system) newWorkspace(e *kernels.Engine[float64]) *workspace {
	like := func(rows int) tensor.Matrix[float64] { return tensor.NewMatrix[float64](rows, s.d.Cols, nil) }
	w := &workspace{system: s, e: e, r: like(s.d.Rows), y: like(s.d.Rows)}
	if s.blocks != nil {
		w.room = like(s.d.Rows)
	} else {
		w.descent, w.direction = like(s.cols), like(s.cols)
	}
	return w
}

// residual sets r ← D − P·z.
func (w *workspace) residual(z tensor.Matrix[float64]) {
	copy(w.r.Data, w.d.Data)
	w.p.apply(w.e, w.r, z)
}

// project sets z ← z + Pᵀ(PPᵀ)⁻¹(d − Pz) for the entries of a row-major tensor.
func (w *workspace) project(ctx context.Context, entries []float64) error {
	z := tensor.NewMatrix(w.cols, w.d.Cols, entries)
	if w.blocks == nil {
		return w.iterate(ctx, z)
	}
	for range w.passes {
		w.residual(z)
		for _, b := range w.blocks { // the other rows of y stay zero
			b.solve(w.e, w.y, w.r, w.room)
		}
		w.p.applyTransposed(w.e, z, w.y)
	}
	return nil
}

// iterate projects by conjugate gradients on the least-squares problem (CGLS), whose steps all lie in the span of the rows.
func (w *workspace) iterate(ctx context.Context, z tensor.Matrix[float64]) error {
	const accuracy, mostSteps = 1e-12, 100_000
	const flat = 1e-18 // ends a run on inconsistent rows, whose residual stays while its gradient vanishes
	e, r, image := w.e, w.r.Data, w.y.Data
	w.residual(z)
	w.dropLeftOut(w.r)
	scale := kernels.UnitScale[float64](max(e.RMS(r), e.RMS(w.d.Data)))
	e.Axpby(0, r, scale, r)
	clear(w.direction.Data)
	last := math.Inf(1)
	for range mostSteps {
		clear(w.descent.Data)
		w.p.applyTransposed(e, w.descent, w.r)
		slope, left := e.Dot(w.descent.Data, w.descent.Data), e.Dot(r, r)
		if !(left > accuracy*accuracy*float64(len(r))) || slope <= flat*left {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		e.Axpby(1, w.descent.Data, slope/last, w.direction.Data)
		clear(image)
		w.p.apply(e, w.y, w.direction)
		w.dropLeftOut(w.y)
		step := slope / e.Dot(image, image)
		e.Axpby(step/scale, w.direction.Data, 1, z.Data)
		e.Axpby(step, image, 1, r)
		last = slope
	}
	return fmt.Errorf("the operator's %d rows are too many to factor, and too nearly dependent "+
		"for %d steps of conjugate gradients; leave out redundant rows", w.d.Rows, mostSteps)
}

func (w *workspace) dropLeftOut(r tensor.Matrix[float64]) {
	for i, out := range w.leftOut {
		if out {
			clear(rowOf(r, i))
		}
	}
}

// agreement is how closely dependent rows must agree: measurements that went through float32 or text still do.
const agreement = 1e-5

// checkConsistent returns an error unless the solution of least norm meets every equation.
func (w *workspace) checkConsistent(ctx context.Context) error {
	z := tensor.NewMatrix[float64](w.cols, w.d.Cols, nil)
	if err := w.project(ctx, z.Data); err != nil {
		return err
	}
	w.residual(z)
	largest, worst := 0.0, 0
	for at, v := range w.r.Data {
		if v-v != 0 {
			return fmt.Errorf("the measurements are so large that the tensor would need %w", tensor.ErrInfinite)
		}
		if largest = max(largest, math.Abs(w.d.Data[at])); math.Abs(v) > math.Abs(w.r.Data[worst]) {
			worst = at
		}
	}
	if miss := math.Abs(w.r.Data[worst]); miss > agreement*largest {
		return fmt.Errorf("%w: the operator has dependent rows, and measurement [%d,%d] contradicts the others "+
			"by %.2g of the largest; leave out or average the redundant rows",
			ErrInconsistent, worst/w.d.Cols, worst%w.d.Cols, miss/largest)
	}
	return nil
}
