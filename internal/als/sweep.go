package als

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// errBreakdown marks an update whose values are no longer finite.
var errBreakdown = errors.New("is the start or lambda far from the data's magnitude?")

// Step holds the parameters of a sweep.
type Step struct {
	// Lambda > 0 and Gamma are the paper's λ and γ.
	Lambda, Gamma float64
	// Ridge adds Ridge·‖U‖² for each block U of the model to the squared error. The paper has none.
	Ridge float64
}

// Sweeper does the sweeps of Algorithm 1 on a model, in place.
type Sweeper[T tensor.Float] struct {
	Plan  *kernels.Plan[T]
	Model *tensor.Model[T]
	Guard Guard
	// Nonnegative constrains each update to entries of 0 and above. The model must begin so.
	Nonnegative bool
	// Raises counts the updates whose Cholesky factorisation failed, and that went on with a larger λ.
	Raises int

	engine   *kernels.Engine[T]
	blocks   [][]T // of the model
	next     []T   // room for any block
	nextCore *tensor.Dense[T]
	scratch  []T // of the constrained updates
}

// Guard says when λ is kept above the rounding of FFᵀ. Below that, the updates of a rank-deficient model are noise
// that grows from sweep to sweep, whether or not the Cholesky factorisation fails.
type Guard int

const (
	Unguarded    Guard = iota // the caller sees to it
	AfterFailure              // from the first failed factorisation on, for a λ that should be used as it stands
	Always
)

// NewSweeper returns a sweeper that fits model to x.
func NewSweeper[T tensor.Float](engine *kernels.Engine[T], x *tensor.Dense[T], model *tensor.Model[T],
	options kernels.PlanOptions) (*Sweeper[T], error) {
	plan, err := kernels.NewPlan(engine, x, model, options)
	if err != nil {
		return nil, err
	}
	s := &Sweeper[T]{Plan: plan, Model: model, engine: engine, blocks: model.Blocks()}
	s.next = make([]T, len(slices.MaxFunc(s.blocks, func(a, b []T) int { return len(a) - len(b) })))
	if model.Core != nil {
		s.nextCore = model.Core.Clone()
	}
	return s, nil
}

// changed tells the plan that a block has new values.
func (s *Sweeper[T]) changed(block int) {
	if block < len(tensor.Modes) {
		s.Plan.FactorChanged(tensor.Mode(block))
	} else {
		s.Plan.CoreChanged()
	}
}

// Sweep updates each factor U in turn, U ← γ(X₍ₘ₎Fᵀ + λU)(FFᵀ + λI)⁻¹ + (1−γ)U, and then likewise a Tucker core.
// It returns the largest relative change. After an error, each block is either as it was or fully updated.
func (s *Sweeper[T]) Sweep(ctx context.Context, step Step) (change float64, err error) {
	for _, mode := range tensor.Modes {
		gram, rhs, err := s.Plan.NormalEquations(ctx, mode)
		if err != nil {
			return 0, err
		}
		moved, err := s.updateFactor(s.Model.Factors[mode], gram, rhs, s.guarded(step, int(mode)))
		if err != nil {
			return 0, fmt.Errorf("updating factor %c: %w", "ABC"[mode], err)
		}
		s.Plan.FactorChanged(mode)
		change = max(change, moved)
	}
	if s.Model.Core == nil {
		return change, nil
	}
	grams, rhs, err := s.Plan.CoreEquations(ctx)
	if err != nil {
		return 0, err
	}
	moved, err := s.updateCore(grams, rhs, s.guarded(step, len(tensor.Modes)))
	if err != nil {
		return 0, fmt.Errorf("updating the core: %w", err)
	}
	s.Plan.CoreChanged()
	return max(change, moved), nil
}

func (s *Sweeper[T]) updateFactor(u, gram, rhs tensor.Matrix[T], step Step) (change float64, err error) {
	next := tensor.NewMatrix(u.Rows, u.Cols, s.next)
	if s.Nonnegative {
		s.nonnegativeFactor(next, u, gram, rhs, step)
	} else if err := s.proximalStep(u.Data[:len(next.Data)], next.Data, rhs.Data, step, func(shift T) error {
		return s.engine.Solve(next, next, gram, shift)
	}); err != nil {
		return 0, err
	}
	return s.accept(u.Data[:len(next.Data)], next.Data)
}

func (s *Sweeper[T]) updateCore(grams [3]tensor.Matrix[T], rhs *tensor.Dense[T], step Step) (change float64, err error) {
	if s.Nonnegative {
		s.nonnegativeCore(s.nextCore, s.Model.Core, grams, rhs, step)
	} else if err := s.proximalStep(s.Model.Core.Data(), s.nextCore.Data(), rhs.Data(), step, func(shift T) error {
		return s.engine.SolveKronecker(s.nextCore, grams, shift)
	}); err != nil {
		return 0, err
	}
	return s.accept(s.Model.Core.Data(), s.nextCore.Data())
}

// guarded returns the step for the update of one block. FFᵀ comes from the other blocks, whose terms may cancel, so its
// rounding follows their norms and not its own.
func (s *Sweeper[T]) guarded(step Step, block int) Step {
	if s.Guard == Unguarded || s.Guard == AfterFailure && s.Raises == 0 {
		return step
	}
	const margin = 128 // at 16, constant and low-rank tensors still drift away
	floor := margin * precision.Epsilon[T]() / float64(s.Model.Rank())
	for b, u := range s.blocks {
		if b != block {
			floor *= s.engine.Dot(u, u)
		}
	}
	step.Lambda = max(step.Lambda, floor)
	return step
}

// proximalStep sets next ← γũ + (1−γ)u with ũ = (rhs + λu)(FFᵀ + λI)⁻¹. Solve divides next by FFᵀ + shift·I.
// Where rounding has left that matrix indefinite, λ is raised for this step, which still descends.
func (s *Sweeper[T]) proximalStep(u, next, rhs []T, step Step, solve func(shift T) error) error {
	for lambda := step.Lambda; ; {
		copy(next, rhs)
		s.engine.Axpby(T(lambda), u, 1, next)
		err := solve(T(lambda + step.Ridge))
		if err == nil {
			break
		}
		pivot, ok := errors.AsType[*kernels.PivotError](err)
		if !ok || math.IsNaN(pivot.Value) || math.IsInf(pivot.Value, 0) {
			return fmt.Errorf("%w (%w)", err, errBreakdown)
		}
		if lambda == step.Lambda {
			s.Raises++
		}
		const leastRaise, mostRaise = 10, 1e6 // the failed pivot is a guide to the shift that is needed, but a wild one
		lambda = max(leastRaise*lambda, min(-pivot.Value, mostRaise*lambda), precision.Epsilon[T]())
	}
	s.engine.Axpby(T(1-step.Gamma), u, T(step.Gamma), next)
	return nil
}

// accept sets u ← next unless that is not finite, and returns the relative change.
func (s *Sweeper[T]) accept(u, next []T) (change float64, err error) {
	moved, size := s.engine.SquaredDistance(next, u), s.engine.Dot(next, next)
	if size-size != 0 {
		return 0, fmt.Errorf("the update overflowed (%w)", errBreakdown)
	}
	copy(u, next)
	if moved == 0 {
		return 0, nil
	}
	return math.Sqrt(moved / size), nil
}
