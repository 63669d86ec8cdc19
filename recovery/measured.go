package recovery

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery/internal/linear"
	"github.com/tripledecomp/triple/tensor"
)

// inverse is the problem of finding a tensor from an operator that is not a mask.
type inverse[T tensor.Float] struct {
	op        Operator[T]
	engine    *kernels.Engine[T]
	least     *tensor.Dense[T] // the solution of least norm
	size      float64          // its RMS
	count     float64          // of independent measurements, roughly
	low, high float64
}

// recoverMeasured recovers from an operator that is not a mask.
func recoverMeasured[T tensor.Float](ctx context.Context, op Operator[T], options Options) (*Result[T], error) {
	shape, solver := op.Shape(), options.Solver
	if err := memory.Check(fmt.Sprintf("recovering a %v tensor", shape), 12*tensorBytes[T](shape)); err != nil {
		return nil, err
	}
	if own, ok := op.(*linear.Operator[T]); ok {
		engine, err := kernels.NewEngine[float64](solver.Engine)
		if err != nil {
			return nil, err
		}
		op = own.On(engine)
	}
	p, err := newInverse(op, options)
	if err != nil {
		return nil, err
	}
	if err := p.checkBounds(ctx); err != nil {
		return nil, err
	}
	chosen, err := p.tune(ctx, options)
	if err != nil {
		return nil, err
	}

	var result *Result[T]
	solver.Rank = chosen.rank
	if solver.Method == mals.Paper {
		result, err = recoverPaper(ctx, op, solver)
	} else {
		result, err = p.recoverAuto(ctx, solver, chosen)
	}
	if result == nil {
		return nil, err
	}
	result.ValidationError = chosen.validation
	if _, failed := p.confine(ctx, result.Tensor, finalGap+16*precision.Epsilon[T]()); failed != nil {
		return nil, failed
	}
	return result, err
}

func newInverse[T tensor.Float](op Operator[T], options Options) (p *inverse[T], err error) {
	p = &inverse[T]{op: op, least: tensor.New[T](op.Shape())}
	p.low, p.high = options.bounds()
	if p.engine, err = kernels.NewEngine[T](options.Solver.Engine); err != nil {
		return nil, err
	}
	if err := op.Project(p.least); err != nil {
		return nil, err
	}
	if p.size = p.engine.RMS(p.least.Data()); p.size-p.size != 0 {
		return nil, fmt.Errorf("the solution of least norm has %w or NaNs; check the operator and the precision",
			tensor.ErrInfinite)
	}
	p.size = cmp.Or(p.size, 1)
	p.count, err = p.countMeasurements()
	return p, err
}

// countMeasurements returns the rank of P. For an operator that it cannot look into, it takes the trace of the projection
// on the rows from tensors of random signs (Hutchinson, 1989).
func (p *inverse[T]) countMeasurements() (float64, error) {
	if own, ok := p.op.(*linear.Operator[T]); ok {
		return float64(own.Measurements()), nil
	}
	n, random := len(p.least.Data()), rand.New(rand.NewPCG(0, 0))
	const entries, mostProbes = 50_000, 50 // of all probes together, for an error of about 1%
	count, probes := 0.0, min(1+entries/n, mostProbes)
	for range probes {
		z := p.least.Clone()
		for i := range z.Data() {
			z.Data()[i] += T(p.size) * T(2*random.IntN(2)-1)
		}
		projected := z.Clone()
		if err := p.op.Project(projected); err != nil {
			return 0, err
		}
		share := p.distance(z, projected)
		count += share * share * float64(n) / float64(probes)
	}
	return count, nil
}

// distance returns ‖a − b‖ relative to the solution of least norm. It leaves the difference in a.
func (p *inverse[T]) distance(a, b *tensor.Dense[T]) float64 {
	p.engine.Axpby(-1, b.Data(), 1, a.Data())
	return p.engine.RMS(a.Data()) / p.size
}
