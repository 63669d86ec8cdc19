package als

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// errBreakdown marks an update whose values are no longer finite.
var errBreakdown = errors.New("is the start or lambda far from the data's magnitude?")

// coreBlock is the place of a Tucker core among the blocks of a model, and noBlock that of none.
const coreBlock, noBlock = len(tensor.Modes), -1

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
	// Cut is set if the plan and the model are one process's share. A sweep is then collective.
	Cut   collective.Cut
	Guard Guard
	// Nonnegative constrains each update to entries of 0 and above. The model must begin so.
	Nonnegative bool
	// Raises counts the updates whose Cholesky factorisation failed, and that went on with a larger λ.
	Raises int

	engine             *kernels.Engine[T]
	blocks             [][]T // of the model
	next               []T   // room for any block
	nextCore           *tensor.Dense[T]
	scratch            []T  // of the constrained updates
	raised             bool // the current update has needed a larger λ
	summed, summedGram []T  // the slabs' equations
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
	if block < coreBlock {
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
		if err := s.Cut.Agree(err); err != nil {
			return 0, err
		}
		moved, err := s.updateFactor(int(mode), gram, rhs, s.guarded(step, int(mode)))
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
	if err := s.Cut.Agree(err); err != nil {
		return 0, err
	}
	moved, err := s.updateCore(grams, rhs.Data(), s.guarded(step, coreBlock))
	if err != nil {
		return 0, fmt.Errorf("updating the core: %w", err)
	}
	s.Plan.CoreChanged()
	return max(change, moved), nil
}

func (s *Sweeper[T]) updateFactor(mode int, gram, rhs tensor.Matrix[T], step Step) (change float64, err error) {
	u := s.Model.Factors[mode]
	next := tensor.NewMatrix(u.Rows, u.Cols, s.next)
	if !s.Cut.Alone() && !s.Cut.Splits(mode) {
		gram, rhs.Data = s.sumEquations(gram, rhs.Data[:len(next.Data)])
	}
	switch {
	case !s.Cut.Updates(mode):
	case s.Nonnegative:
		s.nonnegativeFactor(next, u, gram, rhs, step)
	default:
		err = s.proximalStep(s.blocks[mode], next.Data, rhs.Data, step, func(shift T) error {
			return s.engine.Solve(next, next, gram, shift)
		})
	}
	return s.accept(mode, next.Data, err)
}

func (s *Sweeper[T]) updateCore(grams [3]tensor.Matrix[T], rhs []T, step Step) (change float64, err error) {
	if cut := s.Cut.Mode; !s.Cut.Alone() {
		grams[cut], rhs = s.sumEquations(grams[cut], rhs)
		symmetrise(grams[cut], grams[cut])
	}
	switch {
	case !s.Cut.Updates(coreBlock):
	case s.Nonnegative:
		s.nonnegativeCore(s.nextCore, s.Model.Core, grams, rhs, step)
	default:
		err = s.proximalStep(s.blocks[coreBlock], s.nextCore.Data(), rhs, step, func(shift T) error {
			return s.engine.SolveKronecker(s.nextCore, grams, shift)
		})
	}
	return s.accept(coreBlock, s.nextCore.Data(), err)
}

// guarded returns the step for the update of one block. FFᵀ comes from the other blocks, whose terms may cancel, so its
// rounding follows their norms and not its own.
func (s *Sweeper[T]) guarded(step Step, block int) Step {
	if s.Guard == Unguarded || s.Guard == AfterFailure && s.Raises == 0 {
		return step
	}
	const margin = 128 // at 16, constant and low-rank tensors still drift away
	floor := margin * precision.Epsilon[T]() / float64(s.Model.Rank())
	squares := s.squares(block)
	for b := range s.blocks {
		if b != block {
			floor *= squares[b]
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
		s.raised = true
		const leastRaise, mostRaise = 10, 1e6 // the failed pivot is a guide to the shift that is needed, but a wild one
		lambda = max(leastRaise*lambda, min(-pivot.Value, mostRaise*lambda), precision.Epsilon[T]())
	}
	s.engine.Axpby(T(1-step.Gamma), u, T(step.Gamma), next)
	return nil
}

// accept gives a block the values next, unless computing them failed or they are not finite. It returns the relative change.
func (s *Sweeper[T]) accept(block int, next []T, failure error) (change float64, err error) {
	const moved, size, raised = 0, 1, 2
	var sums [3]float64
	u := s.blocks[block]
	if s.Cut.Updates(block) && failure == nil {
		sums[moved], sums[size] = s.engine.SquaredDistance(next, u), s.engine.Dot(next, next)
	}
	if s.raised {
		sums[raised], s.raised = 1, false
	}
	err = s.Cut.Total(failure, sums[:]...)
	s.Raises += int(min(sums[raised], 1))
	if err != nil {
		return 0, err
	} else if sums[size]-sums[size] != 0 {
		return 0, fmt.Errorf("the update overflowed (%w)", errBreakdown)
	}
	if copy(u, next); !s.Cut.Splits(block) {
		collective.Share(s.Cut.Team, collective.Leader, u)
	}
	if sums[moved] == 0 {
		return 0, nil
	}
	return math.Sqrt(sums[moved] / sums[size]), nil
}
