package factormodel

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// member is one factor model, at the strength of ridge that best predicted the held-out entries.
type member struct {
	validation
	model    *tensor.Model[float32]
	strength float64
	sweeps   int
}

// firstStrength is a ridge that leaves only the strongest components.
const firstStrength = 0.1

// anneal fits a model from a random start while it lowers the ridge from the given strength, until the held-out
// entries show no more gain. If it cannot run, the loss is infinite.
func anneal(w *workers.Worker, v *dataset.View, kind tensor.Kind, rank int, strength float64, seed uint64) *member {
	shape := tensor.Shape{v.Shape[v.Modes[0]], v.Shape[v.Modes[1]], v.Shape[v.Modes[2]]}
	m := &member{validation: v.Unscored(), model: tensor.NewModel[float32](kind, shape, rank)}
	x := w.Borrow(shape.Len())
	defer w.Release(x)
	d, err := newDescent(w.Engine, v.Block, x, m.model.Clone(), v.Train, v.Z)
	if err != nil {
		return m
	}
	random, collapsed, last := rand.New(rand.NewPCG(seed, uint64(rank))), true, math.Inf(1)
	for misses := 0; misses < 2 && strength > 1e-7 && d.sweeps < 400; {
		// Under a ridge, zero is a local minimum for every component. A shake and a sweep with little ridge revive them.
		if collapsed {
			err = d.start(w.Context(), random, 0.3*strength)
		} else {
			d.shake(random, 0.3*math.Sqrt(strength))
			_, _, err = d.run(w.Context(), 2, 0.05*strength)
		}
		if err != nil {
			return m
		}
		for range 5 {
			before, after, err := d.run(w.Context(), 5, strength)
			if err != nil {
				return m
			}
			if after > 0.97*before {
				break
			}
		}
		collapsed = w.RMS(x) < 0.01
		now := v.Validate(func(at int) float64 { return float64(x[at]) })
		miss := medianMiss(now)
		switch {
		case strength > 0.05*miss && now.Loss < 1.2*m.Loss, collapsed && strength > 1e-3: // components may yet appear
		case now.Loss > 1.05*m.Loss && strength < firstStrength/8:
			misses += 2
		case now.Loss > 0.99*m.Loss:
			misses++
		default:
			misses = 0
		}
		if now.Loss < m.Loss {
			m.validation, m.strength = now, strength
			assign(m.model, d.model)
		}
		if strength *= 0.5; now.Loss < 0.5*last && !math.IsInf(last, 1) {
			strength *= 0.6
		}
		// A ridge far below the error only lets the model settle in a poor minimum.
		strength = max(strength, 0.005*miss)
		last, m.sweeps = now.Loss, d.sweeps
	}
	return m
}

// polish carries a model that is nearly exact on to the limit of float64, or as far as the held-out entries gain. If
// their loss falls to enough, it returns the model, refitted to all known entries, and its tensor.
func polish(w *workers.Worker, m *member, threads int, enough float64) (model *tensor.Model[float64], x []float64) {
	v := m.View
	engine, err := kernels.NewEngine[float64](kernels.Options{Backend: w.Backend(), Threads: threads})
	if err != nil {
		return nil, nil
	}
	targets := make([]float64, len(v.Known))
	for k, at := range v.Known {
		targets[k] = v.Standard(int(at))
	}
	model, x = tensor.ConvertModel[float64](m.model), make([]float64, v.Shape.Len())
	d, err := newDescent(engine, v.Block, x, model, v.Train, targets)
	if err != nil {
		return nil, nil
	}
	loss, strength := m.Loss, m.strength
	for misses := 0; misses < 3 && d.sweeps < 2000 && loss > 1e-10*enough; {
		// A ridge in step with the error keeps the spare components of too high a rank switched off.
		strength = min(strength, 0.02*math.Sqrt(loss)/v.Gain)
		if misses > 0 {
			strength /= 4
		}
		if _, _, err := d.run(w.Context(), 25, strength); err != nil {
			return nil, nil
		}
		now := v.Validate(func(at int) float64 { return x[at] })
		if misses++; now.Loss < 0.9*loss {
			misses = 0
		}
		if loss = now.Loss; loss < m.Loss {
			m.validation, m.model, m.strength = now, tensor.ConvertModel[float32](model), strength
		}
	}
	m.sweeps += d.sweeps
	if loss > enough {
		return nil, nil
	}
	d.entries = v.Known
	if _, _, err := d.run(w.Context(), 25, 0); err != nil {
		return nil, nil
	}
	for at := range x {
		x[at] = v.Restore(at, x[at])
	}
	return rescale(model, v.Gain), x
}

// ensemble is the mean of factor models from different starts.
type ensemble struct {
	validation
	members []*member
	ordered [3]bool
}

func newEnsemble(members []*member, ordered [3]bool) *ensemble {
	e := &ensemble{ordered: ordered}
	least := slices.MinFunc(members, func(a, b *member) int { return cmp.Compare(a.Loss, b.Loss) })
	for _, m := range members {
		if m.Loss <= 1.3*least.Loss {
			e.members = append(e.members, m)
		}
	}
	e.View, e.Predictions = least.View, make([]float64, len(least.View.Held))
	for _, m := range e.members {
		for k, v := range m.Predictions {
			e.Predictions[k] += v / float64(len(e.members))
		}
	}
	if e.Loss = least.Loss; !math.IsInf(e.Loss, 1) {
		e.Loss = e.View.Loss(e.Predictions)
	}
	return e
}

// Refit returns one task for each member.
func (e *ensemble) Refit() (tasks []workers.Task) {
	for _, m := range e.members {
		tasks = append(tasks, func(w *workers.Worker) {
			x := w.Borrow(e.View.Shape.Len())
			defer w.Release(x)
			if d, err := newDescent(w.Engine, e.View.Block, x, m.model, e.View.Known, e.View.Z); err == nil {
				_, _, _ = d.run(w.Context(), 15, m.strength) // a failed step is taken back
			}
		})
	}
	return tasks
}

func (e *ensemble) Fill(w *workers.Worker, z []float32) {
	v, x := e.View, w.Borrow(len(z))
	defer w.Release(x)
	clear(z)
	for _, m := range e.members {
		if w.Expand(context.WithoutCancel(w.Context()), grid.Dense(x, v.Shape).Permute(v.Modes[0], v.Modes[1], v.Modes[2]), m.model) == nil {
			w.Axpby(1/float32(len(e.members)), x, 1, z)
		}
	}
	for mode, counts := range grid.SliceCounts(v.Shape, v.Known) {
		grid.FillEmptySlices(z, v.Shape, mode, counts, e.ordered[mode])
	}
}
