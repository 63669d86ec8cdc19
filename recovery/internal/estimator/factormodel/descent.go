package factormodel

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/tensor"
)

// descent fits a factor model to some entries, with a ridge on the factors. It is the paper's Algorithm 2 with two
// accelerations: momentum over whole sweeps, and a step on X that overshoots the observed entries, which makes up for
// their being few. A step that raises the objective is taken back.
type descent[T tensor.Float] struct {
	engine  *kernels.Engine[T]
	solver  *mals.Solver[T]
	model   *tensor.Model[T]
	x       *tensor.Dense[T] // in the caller's order of modes and the block's order of storage
	entries []int32
	targets []T

	previous, accepted *tensor.Model[T] // the last sweep's result, and where the latest sweep began
	overshoot          float64
	streak, sweeps     int
}

// newDescent fits model, in place, to targets at the given entries. Room has a value for each entry of the block.
func newDescent[T tensor.Float](
	e *kernels.Engine[T], b *dataset.Block, room []T, model *tensor.Model[T], entries []int32, targets []T,
) (*descent[T], error) {
	d := &descent[T]{engine: e, model: model, entries: entries, targets: targets}
	d.previous, d.accepted = model.Clone(), model.Clone()
	d.x = grid.Dense(room, b.Shape).Permute(b.Modes[0], b.Modes[1], b.Modes[2])
	d.overshoot = d.longest()
	clear(room)
	var err error
	d.solver, err = mals.NewSolver(e, d.x, model, kernels.PlanOptions{Changing: true})
	return d, err
}

func (d *descent[T]) density() float64 { return float64(len(d.entries)) / float64(len(d.x.Data())) }

func (d *descent[T]) longest() float64 { return max(1, 0.7/d.density()) }

// ridge returns the weight of ‖U‖² for a strength that is free of the tensor's size and density.
func (d *descent[T]) ridge(strength float64) float64 {
	return strength * d.density() * math.Pow(float64(len(d.x.Data())), 1-1/float64(len(d.model.Blocks())))
}

// start replaces the model with one that follows the strongest patterns in the entries: a few sweeps from a random
// model, on zeros in the gaps.
func (d *descent[T]) start(ctx context.Context, random *rand.Rand, strength float64) error {
	d.shake(random, 1)
	x, gain := d.x.Data(), T(1/d.density())
	clear(x)
	for k, at := range d.entries {
		x[at] = gain * d.targets[k]
	}
	d.changed()
	d.solver.Plan().DataChanged()
	for range 3 {
		if err := d.sweep(ctx, d.ridge(strength)*float64(gain)); err != nil {
			return err
		}
	}
	return nil
}

// run does some sweeps, and leaves the model's tensor in x. It returns the objective before and after.
func (d *descent[T]) run(ctx context.Context, sweeps int, strength float64) (before, after float64, err error) {
	ridge := d.ridge(strength)
	d.changed()
	if before, err = d.objective(ctx, ridge); err != nil {
		return 0, 0, err
	}
	after = before
	for range sweeps {
		if after, err = d.step(ctx, ridge, after); err != nil {
			assign(d.model, d.accepted)
			return 0, 0, err
		}
	}
	return before, after, nil
}

// step does one sweep from a model whose objective is last and whose tensor is in x.
func (d *descent[T]) step(ctx context.Context, ridge, last float64) (float64, error) {
	x, overshoot := d.x.Data(), T(d.overshoot)
	for k, at := range d.entries {
		x[at] += overshoot * (d.targets[k] - x[at])
	}
	d.solver.Plan().DataChanged()
	assign(d.accepted, d.model)
	if err := d.sweep(ctx, ridge*d.overshoot); err != nil {
		return 0, err
	}

	momentum := T(d.streak) / T(d.streak+2)
	previous := d.previous.Blocks()
	for b, block := range d.model.Blocks() {
		for i, v := range block {
			if T(1+v) == 1 { // a component that the ridge has switched off would sink to slow denormals
				v = 0
			}
			block[i], previous[b][i] = v+momentum*(v-previous[b][i]), v
		}
	}
	d.streak++
	for {
		d.changed()
		now, err := d.objective(ctx, ridge)
		switch {
		case err != nil || now <= last:
			d.overshoot = min(1.03*d.overshoot, d.longest())
			return now, err
		case momentum > 0:
			assign(d.model, d.previous)
			momentum, d.streak = 0, 0
		default:
			assign(d.model, d.accepted)
			d.changed()
			d.overshoot, d.streak = max(1, 0.6*d.overshoot), 0
			return d.objective(ctx, ridge)
		}
	}
}

func (d *descent[T]) sweep(ctx context.Context, ridge float64) error {
	d.sweeps++
	_, err := d.solver.Sweep(ctx, mals.Step{Lambda: d.ridge(1e-7), Gamma: 1, Ridge: ridge})
	return err
}

// objective expands the model into x, and returns its squared error plus the ridge.
func (d *descent[T]) objective(ctx context.Context, ridge float64) (float64, error) {
	if err := d.solver.Plan().Expand(ctx, d.x); err != nil {
		return 0, err
	}
	x, sum := d.x.Data(), 0.0
	for k, at := range d.entries {
		sum += numeric.Square(float64(d.targets[k] - x[at]))
	}
	for _, block := range d.model.Blocks() {
		sum += ridge * d.engine.Dot(block, block)
	}
	return sum, nil
}

func (d *descent[T]) changed() {
	for _, mode := range tensor.Modes {
		d.solver.Plan().FactorChanged(mode)
	}
	if d.model.Core != nil {
		d.solver.Plan().CoreChanged()
	}
}

// shake adds noise to the model. At size 1, a model of zeros gets entries of about unit size.
func (d *descent[T]) shake(random *rand.Rand, size float64) {
	terms, blocks := float64(d.model.Rank()), d.model.Blocks()
	if d.model.Kind != tensor.CP {
		terms *= terms * terms
	}
	deviation := size * math.Sqrt(12) * math.Pow(terms, -0.5/float64(len(blocks)))
	for _, block := range blocks {
		for i := range block {
			block[i] += T(deviation * (random.Float64() - 0.5))
		}
	}
	d.streak = 0
}

func assign[T tensor.Float](to, from *tensor.Model[T]) {
	source := from.Blocks()
	for b, block := range to.Blocks() {
		copy(block, source[b])
	}
}

// rescale multiplies the tensor of m by a positive scale, in place, and returns m.
func rescale(m *tensor.Model[float64], scale float64) *tensor.Model[float64] {
	blocks := m.Blocks()
	for b, block := range blocks {
		share := math.Pow(scale, 1/float64(len(blocks)-b))
		for i := range block {
			block[i] *= share
		}
		scale /= share
	}
	return m
}
