package recovery

import (
	"context"
	"fmt"
	"math"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// ProjectedGradient returns the norm of the paper's projected gradient of f = ‖X − ABC‖² at the result's tensor and
// model, for the measurements that it was recovered from. Its parts are 2(I − Pᵀ(PPᵀ)⁻¹P)·vec(X − ABC) and, for each
// factor U, 2(UF − X₍ₘ₎)Fᵀ, and likewise for a Tucker core.
//
// It is in the data's units, and vanishes at the limit of Algorithm 2. The method Auto and bounds aim at other points.
func (r *Result[T]) ProjectedGradient(ctx context.Context, measurements Operator[T],
	engine kernels.Options) (float64, error) {
	shape := measurements.Shape()
	if r.Tensor.Shape() != shape || r.Model.Shape() != shape {
		return 0, fmt.Errorf("%w: the result is %v, and the operator measures a %v tensor", tensor.ErrShape,
			r.Tensor.Shape(), shape)
	}
	if err := memory.Check(fmt.Sprintf("the gradient for a %v tensor", shape), 3*tensorBytes[T](shape)); err != nil {
		return 0, err
	}
	e, err := kernels.NewEngine[T](engine)
	if err != nil {
		return 0, err
	}
	x, model, residual := r.Tensor.RowMajor(), r.Model.Clone(), tensor.New[T](shape)
	if err := e.Expand(ctx, residual, tensor.ConvertModel[T](model)); err != nil {
		return 0, err
	}
	projected := residual.Clone()
	if err := measurements.Project(projected); err != nil {
		return 0, err
	}
	e.Axpby(-1, x.Data(), 1, projected.Data())
	e.Axpby(-1, x.Data(), 1, residual.Data())
	norm := func(v []T) float64 { return e.RMS(v) * math.Sqrt(float64(len(v))) }

	// The right-hand sides of the residual's normal equations are the gradients. They are taken at unit size.
	scale := kernels.UnitScale[T](e.RMS(x.Data()))
	als.Rescale(model, scale)
	each := math.Pow(scale, 1/float64(len(model.Blocks()))) // by which a block grew
	plan, err := kernels.NewPlan(e, residual, tensor.ConvertModel[T](model), kernels.PlanOptions{Scale: scale})
	if err != nil {
		return 0, err
	}
	factors := 0.0
	for _, mode := range tensor.Modes {
		_, rhs, err := plan.NormalEquations(ctx, mode)
		if err != nil {
			return 0, err
		}
		factors = math.Hypot(factors, norm(rhs.Data[:rhs.Rows*rhs.Cols]))
	}
	if model.Core != nil {
		_, rhs, err := plan.CoreEquations(ctx)
		if err != nil {
			return 0, err
		}
		factors = math.Hypot(factors, norm(rhs.Data()))
	}
	return 2 * math.Hypot(norm(projected.Data()), factors/scale*each/scale), nil
}
