package als

import (
	"context"
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// annealed is the [Descent] of the accelerated method: a [Loop] under a falling ridge. It begins on the cheapest level
// of its problem, and moves on to the next when that has given what it can.
type annealed struct {
	p     *Problem
	ridge annealing
	// A trial settles when it has shown what its start is worth, and takes a further level only for a target in reach.
	trial bool
	// A quick descent is for a target alone, and settles as soon as that seems out of reach.
	quick bool

	level   int
	loop    stepper
	next    func() error // the change of level that is due before another sweep, or nil
	damping float64
	raises  int // on earlier levels

	left   int             // sweeps
	age    int             // sweeps on this level
	lowest float64         // the error of the kept model
	recent [window]float64 // lowest, after each of the last sweeps
	span   int             // how many of those the pace is taken over
}

const (
	// window is the number of sweeps over which the pace is judged, since under momentum it comes in waves.
	window = 10
	// shortWindow takes its place after a subspace, where each sweep costs much and the slow part is done.
	shortWindow = 3
	// horizon is the most sweeps for which the current pace is extrapolated towards a target.
	horizon = 200
	// singleFloor is the relative error below which float32 holds a run back.
	singleFloor = 1e-4
	// exactUnits is the error, in units of rounding, that no sweep can lower.
	exactUnits = 32
	// After a breakdown the least λ is multiplied by the first, up to the second, where that has plainly not helped.
	dampingStep, maxDamping = 100, 1e8
)

// enter starts a loop on a level, from a model of that level's shape whose error is about d.lowest.
func (d *annealed) enter(level int, start *tensor.Model[float64]) error {
	loop, err := d.p.Levels[level].open(start, d.p.Settings, d.damping, d.lowest)
	if err != nil {
		return err
	}
	if d.loop != nil {
		d.raises += d.loop.raises()
	}
	d.level, d.loop, d.age = level, loop, 0
	return nil
}

// enterNext goes on from the kept model, on the next level.
func (d *annealed) enterNext() error {
	model := d.loop.kept()
	if !d.morePrecise() {
		_, resolution := d.loss()
		d.lowest = math.Sqrt(d.lowest*d.lowest + resolution) // too low an estimate would stand in the way of better models
		model, d.span = d.subspace().Lift(model), shortWindow
		d.ridge = annealing{Ridge: Ridge{Explained: d.ridge.floor}, floor: d.ridge.floor}
	}
	return d.enter(d.level+1, model)
}

func (d *annealed) subspace() Subspace { return d.p.Levels[d.level].subspace }

func (d *annealed) last() bool { return d.level == len(d.p.Levels)-1 }

// morePrecise reports whether the next level differs from this one only in its precision.
func (d *annealed) morePrecise() bool {
	return !d.last() && d.p.Levels[d.level+1].subspace == d.subspace()
}

func (d *annealed) Step(ctx context.Context) (Stop, error) {
	if next := d.next; next != nil && ctx.Err() == nil {
		d.next = nil
		if err := next(); err != nil {
			return Going, err
		}
	}
	err := d.loop.Step(ctx, d.ridge.Ridge)
	if ctx.Err() == nil && (err != nil || !(d.loop.Error() <= 1+d.lowest)) && d.damping < maxDamping {
		// Rounding has thrown the sweep off. Go back to the kept model, with more precision or else more damping.
		d.next = d.enterNext
		if !d.morePrecise() {
			d.damping *= dampingStep
			d.next = func() error { return d.enter(d.level, d.loop.kept()) }
		}
		return d.Step(ctx)
	} else if err != nil {
		return Going, err
	}
	// Another level's estimate of the start has another rounding, and must not stand in the way.
	const rounding = 1e-3
	if now := d.loop.Error(); now < d.lowest || d.age == 0 && now < (1+rounding)*d.lowest || d.p.KeepLast {
		d.lowest = now
		d.loop.keep()
	}
	d.ridge.advance()
	d.left--
	return d.judge(d.pace()), nil
}

// pace records a sweep, and returns the relative change of the error in one. It is infinite while it is too soon to say.
func (d *annealed) pace() float64 {
	pace := math.Inf(1)
	if d.age >= d.span && d.ridge.ended() {
		pace = math.Abs(d.recent[d.age%d.span]/d.lowest-1) / float64(d.span)
	}
	d.recent[d.age%d.span] = d.lowest
	d.age++
	return pace
}

// judge says whether the descent is at its end, and arranges for the next level if this one is.
func (d *annealed) judge(pace float64) Stop {
	epsilon, target := d.p.Levels[d.level].epsilon, d.p.TargetError
	outOfReach := pace*float64(min(d.left, horizon)) < 1-target/d.estimate()
	settled := (pace <= d.tolerance() || d.quick) && (outOfReach || target == 0) || d.outOfSweeps()
	exact := d.lowest < exactUnits*epsilon
	// Above this bound the error comes from norms, whose rounding in float32 may hide the progress.
	blurred := d.lowest > 100*singleFloor && window*pace*d.lowest*d.lowest < epsilon

	switch {
	case d.trial && settled && !exact && !d.wholeMayReach():
		return Settled
	case d.morePrecise():
		if settled || blurred || d.lowest < singleFloor {
			d.next = d.enterNext
		}
	case exact && (d.last() || target == 0):
		return Exact
	case !settled && !exact:
	case !d.last() && (target > 0 || d.wholeMayGain()):
		d.next = d.enterNext
	default:
		return Settled
	}
	return Going
}

// tolerance returns the pace at which the current level has given what it can.
func (d *annealed) tolerance() float64 {
	const (
		// A sweep on a subspace is so cheap that it is worth doing for a tenth of the gain.
		subspaceShare = 0.1
		// What a trial has left to gain at this pace is small beside the difference between local minima.
		trialTolerance = 1e-4
	)
	switch {
	case d.subspace() != nil:
		return max(subspaceShare*d.p.Tolerance, 0)
	case d.trial:
		return max(d.p.Tolerance, trialTolerance)
	}
	return max(d.p.Tolerance, 0)
}

// outOfSweeps reports whether the sweeps that are left must be kept for the whole tensor.
func (d *annealed) outOfSweeps() bool {
	const most, share = 20, 10
	return d.subspace() != nil && d.p.Levels[len(d.p.Levels)-1].subspace == nil && d.left <= min(most, d.p.Iterations/share)
}

func (d *annealed) loss() (share, resolution float64) {
	if d.subspace() == nil {
		return 0, 0
	}
	return d.subspace().Loss()
}

// wholeMayGain reports whether the whole tensor may lower the error by more than the tolerance. It can give back no
// more than the compression lost.
func (d *annealed) wholeMayGain() bool {
	loss, resolution := d.loss()
	return max(loss, resolution) > 2*d.p.Tolerance*d.lowest*d.lowest
}

// wholeMayReach reports whether the target may lie within that gain.
func (d *annealed) wholeMayReach() bool {
	loss, resolution := d.loss()
	target := d.p.TargetError
	return target > 0 && d.subspace() != nil && !d.last() && d.lowest*d.lowest-max(loss, resolution) <= target*target
}

// unbeatable reports whether no other start can do much better: none gets below what the compression lost.
func (d *annealed) unbeatable() bool {
	const margin = 1.02
	loss, _ := d.loss()
	return d.lowest <= margin*math.Sqrt(loss)
}

func (d *annealed) estimate() float64 {
	if d.subspace() == nil {
		return d.lowest
	}
	return math.Sqrt(d.lowest*d.lowest + d.p.unseen)
}

func (d *annealed) Estimate(context.Context) float64 { return d.estimate() }

func (d *annealed) Model() *tensor.Model[float64] {
	model := d.loop.kept()
	if s := d.subspace(); s != nil {
		model = s.Lift(model)
	}
	return Rescale(model, 1/d.p.Scale)
}

// Measure spares the whole tensor a pass if it can. The error on a subspace has the loss in it, which is a difference
// of norms, so it will do only where it is large enough to keep half its digits.
func (d *annealed) Measure(ctx context.Context) (measured float64, err error) {
	const margin = 8
	finest := d.level
	for finest+1 < len(d.p.Levels) && d.p.Levels[finest+1].subspace == d.subspace() {
		finest++
	}
	if level := d.p.Levels[finest]; level.subspace != nil && d.lowest*d.lowest > margin*math.Sqrt(level.epsilon) {
		measured, err = level.Measure(ctx, d.loop.kept())
	} else {
		measured, err = d.p.Measure(ctx, d.Model())
	}
	if err == nil && d.subspace() != nil && measured > d.lowest { // or a target would be measured against in every sweep
		d.p.unseen = measured*measured - d.lowest*d.lowest
	}
	return measured, err
}

func (d *annealed) Raises() int { return d.raises + d.loop.raises() }
