package als

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Settings are the parameters of a [Loop] that a user may give. Zero is the default of each.
type Settings struct {
	// Lambda is λ in the working units. By default it follows the ridge and the error.
	Lambda float64
	Gamma  float64
	// Nonnegative keeps every entry of the model at 0 or above.
	Nonnegative bool
}

// Loop lowers misfit + ρ·Σ‖U‖² by sweeps with Nesterov's momentum, U ← U + β·(U − the U before). The momentum starts
// afresh whenever that objective rises (O'Donoghue and Candès, "Adaptive restart for accelerated gradient schemes", 2015).
//
// Where X changes, the step on X is over-relaxed, which makes up for the data fixing few of its directions (Wen, Yin
// and Zhang, "Solving a low-rank factorization model for matrix completion by a nonlinear successive over-relaxation
// algorithm", 2012). A step that raises the objective is then taken back.
type Loop[T tensor.Float] struct {
	*Sweeper[T]
	// Sweeps counts the steps so far.
	Sweeps int

	target   Target[T]
	data     Description[T]
	settings Settings
	damping  float64 // multiplies the least λ

	previous [][]T // the blocks as the last sweep left them
	accepted [][]T // where the latest sweep began, if X changes
	streak   int   // steps since the momentum started afresh

	// These are true of the model between steps. The misfit of a start is unknown, and taken to be the data's norm.
	misfit, size float64
	relaxation   float64 // the ω with which X was set
	stale        bool    // X has yet to be set for the model
}

// NewLoop returns a loop that fits model to the target, in place. On a slab the model is this process's share.
func NewLoop[T tensor.Float](e *kernels.Engine[T], target Target[T], model *tensor.Model[T], settings Settings) (*Loop[T], error) {
	data := target.Describe()
	sweeper, err := NewSweeper(e, data.X, model, data.Plan)
	if err := data.Cut.Agree(err); err != nil {
		return nil, err
	}
	sweeper.Nonnegative, sweeper.Cut = settings.Nonnegative, data.Cut
	l := &Loop[T]{Sweeper: sweeper, target: target, data: data, settings: settings, damping: 1, previous: model.Clone().Blocks()}
	if data.Plan.Changing {
		l.accepted = model.Clone().Blocks()
	}
	l.begin(1)
	return l, nil
}

// begin takes the model's blocks as a new start, whose relative error is about startError.
func (l *Loop[T]) begin(startError float64) {
	l.restart()
	l.Sweeps, l.stale = 0, l.data.Plan.Changing
	l.misfit, l.relaxation = min(startError*startError, 1)*l.data.Norm, l.maxRelaxation()
	l.balance()
}

// Error returns the model's relative error, as of the last step.
func (l *Loop[T]) Error() float64 { return math.Sqrt(l.misfit / cmp.Or(l.data.Norm, 1)) }

// Step does one sweep under a ridge. After an error the model is usable, but its Error is not known.
func (l *Loop[T]) Step(ctx context.Context, ridge Ridge) error {
	if l.stale {
		if err := l.refresh(ctx, l.relaxation); err != nil {
			return err
		}
	}
	step := l.parameters(ridge)
	objective := func() float64 { return l.misfit + step.Ridge*l.size }
	limit := objective() + l.noise()
	rose := func() bool { return !(objective() <= limit) }
	l.Sweeps++
	if l.data.Plan.Changing {
		return l.stepChanging(ctx, step, ridge.Explained > 0, rose)
	}

	// The misfit on a fixed tensor comes free with a sweep, so the momentum goes before that.
	l.extrapolate(step.Gamma)
	if _, err := l.Sweep(ctx, step); err != nil {
		return err
	}
	if err := l.refresh(ctx, 1); err != nil {
		return err
	}
	l.balance()
	l.streak++
	if rose() || l.Sweeps == 1 { // the way from a random start says nothing of the way on
		l.streak = 0
	}
	return nil
}

// The factors by which ω follows success and failure. Failure costs a sweep, so ω creeps up and drops back.
const relaxationGrowth, relaxationCut = 1.03, 0.6

// stepChanging applies the momentum after the sweep, because X must be set for the model that the next sweep begins at.
func (l *Loop[T]) stepChanging(ctx context.Context, step Step, shrinking bool, rose func() bool) (err error) {
	used := l.relaxation
	assign(l.accepted, l.blocks)
	defer func() {
		if err != nil {
			l.restore(l.accepted)
		}
	}()
	step.Ridge *= used // the sweep sees ω times the misfit's gradient
	if _, err := l.Sweep(ctx, step); err != nil {
		return err
	}
	if shrinking {
		l.flush()
	}
	moved := l.extrapolate(step.Gamma)
	l.streak++
	if err := l.refresh(ctx, min(relaxationGrowth*used, l.maxRelaxation())); err != nil {
		return err
	}
	if rose() && moved {
		l.restore(l.previous)
		if err := l.refresh(ctx, used); err != nil {
			return err
		}
	}
	if rose() && used > 1 { // at ω = 1 a sweep descends, but for rounding and for bounds that come to bear
		l.restore(l.accepted)
		if err := l.refresh(ctx, max(relaxationCut*used, 1)); err != nil {
			return err
		}
	}
	l.balance()
	return nil
}

// maxRelaxation keeps ω somewhat below 1/density, at which scattered data would give an unbiased estimate of the whole.
func (l *Loop[T]) maxRelaxation() float64 {
	const safety = 0.7
	return max(1, safety/l.data.Density)
}

// refresh brings the misfit, the size and X up to date.
func (l *Loop[T]) refresh(ctx context.Context, relaxation float64) error {
	const cancelling = 1.5 // blocks that grow so much in a step cancel one another, and then so does a formula from norms
	size := 0.0
	for _, square := range l.squares(noBlock) {
		size += square
	}
	misfit, err := l.target.Refresh(ctx, l.Plan, Request{relaxation, size > cancelling*l.size && l.streak > 0})
	if err != nil {
		return err
	}
	l.misfit, l.size, l.relaxation, l.stale = misfit, size, relaxation, false
	return nil
}

// noise returns the rise of the objective that rounding alone may show.
func (l *Loop[T]) noise() float64 {
	const most = 1e-3 // of the misfit, which is known to three digits at any size
	return min(2*precision.Epsilon[T]()*l.data.Norm, most*l.misfit)
}

// The default γ, and the parts of the default λ. They were tuned with the ridge.
const (
	defaultGamma    = 1.35
	lambdaPerRidge  = 0.1
	lambdaPerMissed = 1e-3
	// These two are in units of FFᵀ. The first serves while the model explains nothing, so that there is no ridge.
	firstLambda, leastLambda = 3e-3, 1e-12
)

// parameters returns ρ, λ and γ for the model as it stands.
func (l *Loop[T]) parameters(ridge Ridge) Step {
	step := Step{Gamma: cmp.Or(l.settings.Gamma, defaultGamma)}
	unit := math.Pow(cmp.Or(l.data.Norm, 1)/l.data.Density, 1-1/float64(len(l.blocks))) // the size of FFᵀ for balanced blocks
	step.Lambda = firstLambda * unit
	if l.misfit < l.data.Norm && l.size > 0 {
		penalty, missed := ridge.shares(l.misfit / l.data.Norm)
		step.Ridge = penalty * l.data.Norm / l.size
		step.Lambda = lambdaPerRidge*step.Ridge + lambdaPerMissed*missed*l.data.Norm/l.size
	}
	step.Lambda += max(8*precision.Epsilon[T](), leastLambda) * l.damping * unit
	step.Lambda = cmp.Or(l.settings.Lambda, step.Lambda)
	return step
}

// extrapolate applies the momentum, and reports whether there was any.
func (l *Loop[T]) extrapolate(gamma float64) bool {
	const delay, most = 5, 0.97 // β = k/(k+5) rises more slowly than Nesterov's k/(k+3), since γ extrapolates too
	beta := min(float64(l.streak)/float64(l.streak+delay), most)
	if gamma > 1.5 { // an error that each sweep multiplies by 1−γ grows once (γ−1)(1+2β) passes 1; stay at half of that β
		beta = min(beta, (1/(gamma-1)-1)/4)
	}
	if beta == 0 {
		assign(l.previous, l.blocks)
		return false
	}
	for b, u := range l.blocks {
		now := l.next[:len(u)]
		copy(now, u)
		l.engine.Axpby(T(-beta), l.previous[b], T(1+beta), u)
		copy(l.previous[b], now)
		if l.Nonnegative {
			clip(u)
		}
		l.changed(b)
	}
	return true
}

// balance gives the blocks equal norms, without changing their product, if they have drifted far apart. One λ and one
// ridge then suit them all.
func (l *Loop[T]) balance() {
	const drift = 1.2 // of the size over its least; balancing costs the plan what it has kept
	squares, mean := l.squares(noBlock), 1.0
	l.size = 0
	for b := range l.blocks {
		l.size += squares[b]
		mean *= math.Pow(squares[b], 1/float64(len(l.blocks)))
	}
	least := mean * float64(len(l.blocks))
	if l.size < drift*least || mean == 0 {
		return
	}
	for b, u := range l.blocks {
		scale := T(math.Sqrt(mean / squares[b]))
		l.engine.Axpby(0, u, scale, u)
		l.engine.Axpby(0, l.previous[b], scale, l.previous[b])
		l.changed(b)
	}
	l.size = least
}

// flush clears what a ridge has switched off, which would otherwise sink into slow denormals.
func (l *Loop[T]) flush() {
	for b, u := range l.blocks {
		for i, v := range u {
			if T(1+v) == 1 {
				u[i] = 0
			}
		}
		l.changed(b)
	}
}

// restore goes back to earlier blocks, and drops the momentum.
func (l *Loop[T]) restore(blocks [][]T) {
	assign(l.blocks, blocks)
	l.restart()
}

// perturb adds noise to a model whose X changes; see addNoise for the deviation.
func (l *Loop[T]) perturb(deviation float64, random *rand.Rand) {
	addNoise(l.Model, deviation, random)
	l.restart()
}

func (l *Loop[T]) restart() {
	for b := range l.blocks {
		l.changed(b)
	}
	l.streak, l.stale = 0, true
}

func assign[T tensor.Float](to, from [][]T) {
	for b, block := range to {
		copy(block, from[b])
	}
}
