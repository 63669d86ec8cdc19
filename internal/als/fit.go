package als

import (
	"context"
	"math"
	"math/rand/v2"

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
	Init   *tensor.Model[float64]
	Seed   uint64
	Starts int
	// Enough is an error at which no further start is tried.
	Enough float64
	// GiveUp ends a run whose target is out of reach, which would otherwise use all its sweeps.
	GiveUp   bool
	Progress func(Progress)
}

// Fit is the accelerated method. It takes each start just far enough to compare it with the others, as a rule on the
// cheapest level alone, and then finishes the best. If ctx ends first, it returns the result so far with ctx.Err().
func Fit(ctx context.Context, p *Problem) (*Result, error) {
	given, useful := p.judgeInit(ctx)
	best, err := BestOf(p.Starts, offering(p.Progress, given), func(start int, progress func(Progress)) (*Candidate[*Run], error) {
		d, err := p.begin(start, useful && start == 0, given)
		if err != nil {
			return nil, err
		}
		run := &Run{Descent: d, Limits: p.Limits, Progress: progress}
		if d.trial {
			if err = run.advance(ctx, true); err != nil && ctx.Err() == nil {
				return nil, err
			}
		}
		final := run.stop == Reached || run.stop == Exact || d.lowest <= p.Enough
		if run.stop == Reached {
			return &Candidate[*Run]{run, 0, d.Model, final}, err
		}
		return &Candidate[*Run]{run, d.lowest, d.Model, final}, err
	})
	if best == nil {
		return nil, err
	}

	run := best.Value
	d := run.Descent.(*annealed)
	d.trial, d.tolerance = false, p.Tolerance
	if run.stop != Exact || p.TargetError > 0 || p.Tolerance < 0 {
		if err := run.advance(ctx, p.TargetError == 0 && p.Tolerance >= 0 || p.GiveUp); err != nil && ctx.Err() == nil {
			return nil, err
		}
	}
	result, err := run.conclude(ctx)
	if result != nil && given != nil && !p.KeepLast && !(result.RelativeError <= given.Error) {
		result.Model, result.RelativeError = given.Model(), given.Error
		if result.Stop == TargetMissed && given.Error <= p.TargetError {
			result.Stop = Reached
		}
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

// trialTolerance is the pace at which a trial has shown its worth: what it has left to gain is small beside the
// difference between local minima.
const trialTolerance = 1e-4

// begin returns the descent from one start.
func (p *Problem) begin(start int, fromInit bool, given *Candidate[struct{}]) (*annealed, error) {
	d := &annealed{p: p, trial: p.Starts > 1, tolerance: p.Tolerance, damping: 1, left: p.Iterations,
		lowest: math.Inf(1), span: window}
	if d.trial {
		d.tolerance = max(p.Tolerance, trialTolerance)
	}
	subspace := p.Levels[0].subspace
	if fromInit {
		// A given start is refined as it is. Without a ridge its equations are too ill-conditioned for float32.
		d.ridge = annealing{Ridge: Ridge{Explained: p.FinalRidge}, floor: p.FinalRidge}
		for d.morePrecise() {
			d.level++
		}
		model := Rescale(p.Init.Clone(), p.Scale)
		if subspace != nil {
			model = subspace.Project(model)
		} else if given != nil {
			d.lowest = given.Error
		}
		return d, d.enter(d.level, model)
	}

	rate, shape := slowRate, p.Shape
	if p.TargetError > 0 && start == 0 {
		rate = quickRate
	}
	if subspace != nil {
		shape = subspace.Shape()
	}
	d.ridge = newAnnealing(p.Kind, rate, p.FinalRidge, p.Iterations)
	random := rand.New(rand.NewPCG(p.Seed, uint64(start)<<32))
	return d, d.enter(0, Random[float64](p.Kind, shape, p.Rank, StartSize*math.Sqrt(p.Norm/float64(shape.Len())), random))
}
