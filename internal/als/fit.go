package als

import (
	"context"
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// Problem is what [Fit] solves.
type Problem struct {
	Kind  tensor.Kind
	Shape tensor.Shape
	Rank  int
	// Scale takes the data to the working units, in which the sought tensor has the squared norm Norm, or about that.
	Scale, Norm float64
	// Levels go from the cheapest to the most exact: those of a subspace before the whole tensor's, and among either
	// float32 before float64.
	Levels []Level
	// Measure returns the true relative error of a model in the data's units.
	Measure func(ctx context.Context, m *tensor.Model[float64]) (float64, error)

	Settings
	Limits
	// FinalRidge is the [Ridge].Explained that stays to the end.
	FinalRidge float64
	// KeepLast returns the last iterate and not the one with the least error, as suits an objective with other terms.
	KeepLast bool

	// Init, unless it is nil, is the first start, in the data's units. The others are drawn from Seed.
	Init *tensor.Model[float64]
	Seed uint64
	// Starts is the number of starts that are followed until they have shown their worth.
	Starts int
	// Entrants, if it is above 1, makes each start the best of so many random ones after HeatSweeps. A target then gets
	// a quick start of its own before them all, and an Init takes the place of them all.
	Entrants int
	// GiveUp ends a run whose target is out of reach, which would otherwise use all its sweeps.
	GiveUp   bool
	Progress func(Progress)

	// unseen is the squared error that the last measurement found beyond the subspace's estimate: a loss too small to tell.
	unseen float64
}

// Fit is the accelerated method. It takes each start just far enough to compare it with the others, as a rule on the
// cheapest level alone, and then finishes the best. If ctx ends first, it returns the result so far with ctx.Err().
func Fit(ctx context.Context, p *Problem) (*Result, error) {
	given, useful := p.judgeInit(ctx)
	best, err := (&heats{p: p, given: given, fromInit: useful}).hold(ctx)
	if best == nil {
		return nil, err
	}
	result, err := p.finish(ctx, best.Value)
	if result != nil && given != nil && !p.KeepLast && !(result.RelativeError <= given.Error) {
		result.Model, result.RelativeError = given.Model(), given.Error
		if result.Stop == TargetMissed && given.Error <= p.TargetError {
			result.Stop = Reached
		}
	}
	return result, err
}

// finish takes the best run to its end.
func (p *Problem) finish(ctx context.Context, run *Run) (*Result, error) {
	d := run.Descent.(*annealed)
	d.trial, run.Iterations = false, p.Iterations
	if run.stop != Exact || p.TargetError > 0 || p.Tolerance < 0 {
		if err := run.advance(ctx, p.TargetError == 0 && p.Tolerance >= 0 || p.GiveUp); err != nil && ctx.Err() == nil {
			return nil, err
		}
	}
	result, err := run.conclude(ctx)
	if result != nil && result.Stop == Exact && p.unseen > math.Pow(exactUnits*p.Levels[d.level].epsilon, 2) {
		result.Stop = Settled // only the subspace was fitted exactly
	}
	return result, err
}

// judgeInit returns the given start, which stands until it is beaten, and whether to begin from it.
func (p *Problem) judgeInit(ctx context.Context) (given *Candidate[struct{}], useful bool) {
	const vast = 1e6 // no sweep gets away from a start that is so much larger or smaller than the data
	if p.Init == nil {
		return nil, false
	}
	measured, err := p.Measure(ctx, p.Init)
	if err != nil {
		return nil, true
	}
	if measured-measured == 0 {
		given = &Candidate[struct{}]{Error: measured, Model: p.Init.Clone}
	}
	return given, measured < vast && math.Abs(measured-1) > 1/vast
}
