package mals

import (
	"context"
	"fmt"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals/internal/compress"
	"github.com/tripledecomp/triple/tensor"
)

// problem is a tensor to fit, with the working units of package als.
type problem[T tensor.Float] struct {
	Options
	engine *kernels.Engine[T]
	x      *tensor.Dense[T] // or this process's slab of it
	cut    collective.Cut
	need   float64 // the bytes of a run without its shortcuts
	paged  bool    // x does not stay in memory from one pass to the next
	giveUp bool    // a target that is out of reach ends the run

	// These are known after the survey. The last two may be nil.
	ownRMS float64 // of the slab, if the tensor is complete
	rms    float64 // of the observed entries
	scale  float64 // from the data's units to the working ones
	core   *core[T]
	gaps   *gappy[T]

	single *kernels.Engine[float32] // for the sweeps of the method Auto in float32, or nil
}

// newProblem takes options that have been joined, and refuses a run that cannot fit in memory.
func newProblem[T tensor.Float](cut collective.Cut, x *tensor.Dense[T], options Options) (*problem[T], error) {
	p := &problem[T]{Options: options.withDefaults(), x: x, cut: cut}
	if p.Rank == 0 {
		return nil, fmt.Errorf("%w: the rank must be at least 1", tensor.ErrRank)
	}
	var err error
	if p.engine, err = kernels.NewEngine[T](p.Engine); err == nil {
		p.need = p.memoryNeed()
		err = memory.Check(fmt.Sprintf("a %v model of rank %d for a %v tensor", p.Kind, p.Rank, cut.Shape), p.need)
	}
	if err := cut.Agree(err); err != nil {
		return nil, err
	}
	p.paged = !cut.All(!memory.Paged(p.bytes()))
	return p, nil
}

// memoryNeed returns the bytes of a run, without the copies of the tensor that are made only where there is room.
// Compression comes first, and its engines are garbage by the time that the plans take their place.
func (p *problem[T]) memoryNeed() float64 {
	const (
		// Copies of the model in float64: for the result, and with sweeps for the starts that are compared.
		resultCopies, sweptCopies = 2, 6
		// Gaps take a copy of the tensor, and where they are many also a list of the entries and room for the model's.
		gapCopies = 3
		// The list and the room again in float32, in sizes of a float64 tensor.
		singleGapCopies = 1
	)
	shape := p.cut.Shape
	model := 8 * (float64(shape[0]) + float64(shape[1]) + float64(shape[2])) * float64(p.Rank)
	if p.Kind == tensor.Triple {
		model *= float64(p.Rank)
	}
	if p.exact() && !p.cut.Alone() { // it gathers the tensor, which is no larger than the model
		return (resultCopies + 1) * model
	} else if p.exact() {
		return resultCopies * model
	}
	shape = p.x.Shape()
	plan := p.engine.PlanMemory(p.Kind, shape, p.Rank)
	need := sweptCopies*model + plan
	if p.Observed != nil {
		need += gapCopies * p.bytes()
	}
	if p.Method != Auto {
		return need
	}
	need += p.furtherPlan(shape) // it measures the error
	if p.Observed == nil && !p.Nonnegative {
		need += p.furtherPlan(p.cut.Resized(usualCore.coreShape(p.cut.Shape, p.Kind.Columns(p.Rank))).Own())
	}
	if precision.Bytes[T]() == 8 && p.Kind != tensor.Tucker { // it may begin in float32, on an engine of its own
		need += plan / 2
		if p.Observed != nil && p.bytes() <= singleLimit {
			need += singleGapCopies * p.bytes()
		}
	}
	return need
}

// furtherPlan returns the bytes of one more plan on the problem's engine, whose scratch space the plans share. That
// space is about all that the least model needs.
func (p *problem[T]) furtherPlan(shape tensor.Shape) float64 {
	alone, _ := kernels.NewEngine[T](kernels.Options{Backend: p.engine.Backend(), Threads: 1}) // the back end is in use
	return alone.PlanMemory(p.Kind, shape, p.Rank) - alone.PlanMemory(tensor.CP, shape, 1)
}

// survey reads the tensor for its RMS, and compresses it on the way if that pays.
func (p *problem[T]) survey(ctx context.Context) (err error) {
	if p.Observed != nil {
		return p.surveyGaps(ctx)
	}
	var compressed *compress.Result[T]
	options, pays := p.compression()
	if pays {
		if compressed, err = compress.Tensor(ctx, p.x, options); err != nil {
			return err
		}
		p.rms, p.ownRMS = compressed.RMS, compressed.OwnRMS
	} else {
		p.ownRMS, err = p.engine.RMSContext(ctx, p.x.Data())
		if err := p.cut.Agree(err); err != nil {
			return err
		}
		p.rms = p.cut.RMS(p.ownRMS)
	}
	if p.rms-p.rms != 0 {
		return notFinite(p.cut, p.x)
	}
	p.scale = kernels.UnitScale[T](p.rms)
	if compressed != nil && compressed.Core != nil {
		p.core = p.newCore(compressed, options.Core)
	}
	return nil
}

func (p *problem[T]) bytes() float64 {
	return float64(precision.Bytes[T]()) * float64(p.x.Shape().Len())
}

// exact reports whether the model can be written down with no sweep.
func (p *problem[T]) exact() bool {
	return p.Method == Auto && p.Kind == tensor.Triple && p.Rank == p.cut.Shape.Mid() && p.Observed == nil
}

// notFinite describes the infinite entries of x, or if it has none the missing ones.
func notFinite[T tensor.Float](cut collective.Cut, x *tensor.Dense[T]) error {
	var count, first [2]int
	for at, v := range x.Data() {
		if v-v != 0 {
			kind := 0
			if v != v {
				kind = 1
			}
			if count[kind]++; count[kind] == 1 {
				first[kind] = at
			}
		}
	}
	cause := tensor.ErrInfinite
	total, at := cut.Tally(count[0], x.Index(first[0]))
	if total == 0 {
		cause = tensor.ErrMissing
		total, at = cut.Tally(count[1], x.Index(first[1]))
	}
	return fmt.Errorf("the tensor has %d %w (the first at [%d,%d,%d])", total, cause, at[0], at[1], at[2])
}

// meanSquare returns the mean square of the observed entries in the working units, which is 1 as a rule.
func (p *problem[T]) meanSquare() float64 { return (p.rms * p.scale) * (p.rms * p.scale) }

// norm returns ‖X‖² in the working units, with any gaps counted like the other entries.
func (p *problem[T]) norm() float64 { return p.meanSquare() * float64(p.cut.Shape.Len()) }

// ownNorm returns this process's part of that norm, for a complete tensor.
func (p *problem[T]) ownNorm() float64 {
	return (p.ownRMS * p.scale) * (p.ownRMS * p.scale) * float64(p.x.Shape().Len())
}

// complete returns the target of the tensor itself, which must have no gaps.
func (p *problem[T]) complete() als.Target[T] { return fixed(p.cut, p.x, p.scale, p.ownNorm(), 0) }

// measure returns the relative error of a model in the data's units, entry by entry. The tensor must have no gaps.
func (p *problem[T]) measure(ctx context.Context, m *tensor.Model[float64]) (float64, error) {
	return als.NewLevel(p.engine, nil, p.complete).Measure(ctx, als.Rescale(m.Clone(), p.scale))
}

func (p *problem[T]) limits() als.Limits {
	return als.Limits{Iterations: p.Iterations, Tolerance: p.Tolerance, TargetError: p.TargetError}
}

// progress returns the options' callback as package als calls it, or nil.
func (p *problem[T]) progress() func(als.Progress) {
	if p.Progress == nil {
		return als.LeaderProgress(p.cut.Team, nil)
	}
	return als.LeaderProgress(p.cut.Team, func(progress als.Progress) { p.Progress(Progress(progress)) })
}

// sign turns the outcome of a run into a result that says what did the work. Nil stays nil.
func (p *problem[T]) sign(r *als.Result) *Result {
	if r == nil {
		return nil
	}
	result := &Result{Model: r.Model, RelativeError: r.RelativeError, Iterations: r.Iterations, Stop: Stop(r.Stop),
		LambdaRaises: r.Raises, Flops: p.engine.Flops(), Backend: p.engine.Backend(), Threads: p.engine.Threads()}
	if p.single != nil {
		result.Flops += p.single.Flops()
	}
	if p.core != nil {
		result.Flops += p.core.Flops
	}
	return result
}
