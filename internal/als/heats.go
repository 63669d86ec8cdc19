package als

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// HeatSweeps is enough to tell starts apart: which minimum one falls into is decided in its first few sweeps.
const HeatSweeps = 15

// quickHandicap keeps a quick start that missed its target from beating a slow one that has yet to gain more.
const quickHandicap = 1.02

// heats chooses the start that a [Fit] finishes. The winner of each heat is followed until it has shown its worth.
type heats struct {
	p        *Problem
	given    *Candidate[struct{}] // the Init, or nil
	fromInit bool

	sizes []int
	extra int // 1 if the first heat is a quick start before those that the problem has without a target
	begun int // starts
}

// hold returns the best start, which it has followed only as far as it had to.
func (h *heats) hold(ctx context.Context) (*Candidate[*Run], error) {
	p := h.p
	h.sizes = slices.Repeat([]int{max(p.Entrants, 1)}, p.Starts)
	if p.Entrants > 1 && h.fromInit {
		h.sizes = []int{1}
	} else if p.Entrants > 1 && p.TargetError > 0 {
		h.sizes, h.extra = slices.Insert(h.sizes, 0, 1), 1
	}
	return BestOf(len(h.sizes), offering(p.Progress, h.given), func(heat int, progress func(Progress)) (*Candidate[*Run], error) {
		winner, err := h.winner(ctx, h.sizes[heat], numbered(progress, h.begun-heat)) // BestOf adds the heat's number
		if err != nil || len(h.sizes) == 1 {
			return winner, err
		}
		winner, err = try(ctx, winner.Value, p.Iterations)
		if winner != nil && heat < h.extra {
			winner.Error *= quickHandicap
		}
		return winner, err
	})
}

// winner returns the best of the next few starts after HeatSweeps. A lone one needs no sweep for that.
func (h *heats) winner(ctx context.Context, size int, progress func(Progress)) (*Candidate[*Run], error) {
	return BestOf(size, progress, func(_ int, progress func(Progress)) (*Candidate[*Run], error) {
		d, err := h.next()
		if err != nil {
			return nil, err
		}
		run := &Run{Descent: d, Limits: h.p.Limits, Progress: progress}
		if size == 1 {
			return candidate(run), nil
		}
		return try(ctx, run, min(HeatSweeps, h.p.Iterations))
	})
}

// next returns the descent from the next start.
func (h *heats) next() (*annealed, error) {
	d := &annealed{p: h.p, trial: len(h.sizes) > 1, damping: 1, left: h.p.Iterations, lowest: math.Inf(1), span: window}
	start := h.begun
	h.begun++
	if start == 0 && h.fromInit {
		return d, d.beginAtInit(h.given)
	}
	return d, d.beginAtRandom(max(start-h.extra, 0), start == 0 && h.p.TargetError > 0)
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
	d.quick = quick
	if quick {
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
