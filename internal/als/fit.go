package als

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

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

// HeatSweeps is enough to tell starts apart: which minimum one falls into is decided in its first few sweeps.
const HeatSweeps = 15

// quickHandicap keeps a quick start that missed its target from beating a slow one that has yet to gain more.
const quickHandicap = 1.02

// Fit is the accelerated method. It takes each start just far enough to compare it with the others, as a rule on the
// cheapest level alone, and then finishes the best. If ctx ends first, it returns the result so far with ctx.Err().
func Fit(ctx context.Context, p *Problem) (*Result, error) {
	given, useful := p.judgeInit(ctx)
	heats, extra := slices.Repeat([]int{max(p.Entrants, 1)}, p.Starts), 0
	if p.Entrants > 1 && useful {
		heats = []int{1}
	} else if p.Entrants > 1 && p.TargetError > 0 {
		heats, extra = slices.Insert(heats, 0, 1), 1
	}
	begun := 0
	best, err := BestOf(len(heats), offering(p.Progress, given), func(heat int, progress func(Progress)) (*Candidate[*Run], error) {
		winner, err := BestOf(heats[heat], numbered(progress, begun-heat), func(_ int, progress func(Progress)) (*Candidate[*Run], error) {
			var err error
			d := p.newDescent(len(heats) > 1)
			if begun == 0 && useful {
				err = d.beginAtInit(given)
			} else { // the heats draw the same starts with a target as without
				err = d.beginAtRandom(max(begun-extra, 0), begun == 0 && p.TargetError > 0)
			}
			if err != nil {
				return nil, err
			}
			begun++
			run := &Run{Descent: d, Limits: p.Limits, Progress: progress}
			if heats[heat] == 1 {
				return candidate(run), nil
			}
			return try(ctx, run, min(HeatSweeps, p.Iterations))
		})
		if err != nil || len(heats) == 1 {
			return winner, err
		}
		if winner, err = try(ctx, winner.Value, p.Iterations); winner != nil && heat < extra {
			winner.Error *= quickHandicap
		}
		return winner, err
	})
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

// try takes a run on until it has shown its worth, or has done so many sweeps.
func try(ctx context.Context, run *Run, sweeps int) (*Candidate[*Run], error) {
	run.Iterations = sweeps
	err := run.advance(ctx, true)
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	return candidate(run), err
}

// candidate returns a run as it stands.
func candidate(run *Run) *Candidate[*Run] {
	d := run.Descent.(*annealed)
	if run.stop == Reached { // which no mere estimate may beat
		return &Candidate[*Run]{Value: run, Model: d.Model, Final: true}
	}
	return &Candidate[*Run]{Value: run, Error: d.lowest, Model: d.Model, Final: run.stop == Exact || d.unbeatable()}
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
	return run.conclude(ctx)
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

func (p *Problem) newDescent(trial bool) *annealed {
	return &annealed{p: p, trial: trial, damping: 1, left: p.Iterations, lowest: math.Inf(1), span: window}
}

// beginAtInit refines the given start as it is. Without a ridge its equations are too ill-conditioned for float32.
func (d *annealed) beginAtInit(given *Candidate[struct{}]) error {
	d.ridge = annealing{Ridge: Ridge{Explained: d.p.FinalRidge}, floor: d.p.FinalRidge}
	for d.morePrecise() {
		d.level++
	}
	model := Rescale(d.p.Init.Clone(), d.p.Scale)
	if d.subspace() != nil {
		model = d.subspace().Project(model)
	} else if given != nil {
		d.lowest = given.Error
	}
	return d.enter(d.level, model)
}

// beginAtRandom begins at one of the seed's starts.
func (d *annealed) beginAtRandom(start int, quick bool) error {
	p, schedule, shape := d.p, slowSchedule, d.p.Shape
	if d.quick = quick; quick {
		schedule = quickSchedule
	}
	if d.subspace() != nil {
		shape = d.subspace().Shape()
	}
	d.ridge = newAnnealing(p.Kind, schedule, p.FinalRidge, p.Iterations)
	random, size := rand.New(rand.NewPCG(p.Seed, uint64(start)<<32)), math.Sqrt(p.Norm/float64(shape.Len()))
	if p.Nonnegative {
		return d.enter(0, randomNonnegative(p.Kind, shape, p.Rank, size, random))
	}
	return d.enter(0, Random[float64](p.Kind, shape, p.Rank, StartSize*size, random))
}
