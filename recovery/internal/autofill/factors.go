package autofill

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// member is one factor model, at the strength of ridge that best predicted the held-out entries.
type member struct {
	forecast
	model    *tensor.Model[float32]
	strength float64
	sweeps   int
}

// firstStrength is a ridge that leaves only the strongest components.
const firstStrength = 0.1

// anneal fits a model from a random start while it lowers the ridge from the given strength, until the held-out
// entries show no more gain. If it cannot run, the loss is infinite.
func anneal(w *worker, v *view, kind tensor.Kind, rank int, strength float64, seed uint64) *member {
	shape := tensor.Shape{v.shape[v.modes[0]], v.shape[v.modes[1]], v.shape[v.modes[2]]}
	m := &member{forecast: forecast{view: v, loss: math.Inf(1)}, model: tensor.NewModel[float32](kind, shape, rank)}
	x := w.borrow(shape.Len())
	defer w.release(x)
	d, err := newDescent(w.Engine, v.block, x, m.model.Clone(), v.train, v.z)
	if err != nil {
		return m
	}
	random, collapsed, last := rand.New(rand.NewPCG(seed, uint64(rank))), true, math.Inf(1)
	for misses := 0; misses < 2 && strength > 1e-7 && d.sweeps < 400; {
		// Under a ridge, zero is a local minimum for every component. A shake and a sweep with little ridge revive them.
		if collapsed {
			err = d.start(w.ctx, random, 0.3*strength)
		} else {
			d.shake(random, 0.3*math.Sqrt(strength))
			_, _, err = d.run(w.ctx, 2, 0.05*strength)
		}
		if err != nil {
			return m
		}
		for range 5 {
			before, after, err := d.run(w.ctx, 5, strength)
			if err != nil {
				return m
			}
			if after > 0.97*before {
				break
			}
		}
		collapsed = w.RMS(x) < 0.01
		now := v.forecast(func(at int) float64 { return float64(x[at]) })
		miss := v.relative(now)
		switch {
		case strength > 0.05*miss && now.loss < 1.2*m.loss, collapsed && strength > 1e-3: // components may yet appear
		case now.loss > 1.05*m.loss && strength < firstStrength/8:
			misses += 2
		case now.loss > 0.99*m.loss:
			misses++
		default:
			misses = 0
		}
		if now.loss < m.loss {
			m.forecast, m.strength = now, strength
			assign(m.model, d.model)
		}
		if strength *= 0.5; now.loss < 0.5*last && !math.IsInf(last, 1) {
			strength *= 0.6
		}
		// A ridge far below the error only lets the model settle in a poor minimum.
		strength = max(strength, 0.005*miss)
		last, m.sweeps = now.loss, d.sweeps
	}
	return m
}

// polish carries a model that is nearly exact on to the limit of float64, or as far as the held-out entries gain. If
// their loss falls to enough, it returns the model, refitted to all known entries, and its tensor.
func polish(w *worker, m *member, threads int, enough float64) (model *tensor.Model[float64], x []float64) {
	v := m.view
	engine, err := kernels.NewEngine[float64](kernels.Options{Backend: w.Backend(), Threads: threads})
	if err != nil {
		return nil, nil
	}
	targets := make([]float64, len(v.known))
	for k, at := range v.known {
		targets[k] = v.standard(int(at))
	}
	model, x = tensor.ConvertModel[float64](m.model), make([]float64, v.shape.Len())
	d, err := newDescent(engine, v.block, x, model, v.train, targets)
	if err != nil {
		return nil, nil
	}
	loss, strength := m.loss, m.strength
	for misses := 0; misses < 3 && d.sweeps < 2000 && loss > 1e-10*enough; {
		// A ridge in step with the error keeps the spare components of too high a rank switched off.
		strength = min(strength, 0.02*math.Sqrt(loss)/v.gain)
		if misses > 0 {
			strength /= 4
		}
		if _, _, err := d.run(w.ctx, 25, strength); err != nil {
			return nil, nil
		}
		now := v.forecast(func(at int) float64 { return x[at] })
		if misses++; now.loss < 0.9*loss {
			misses = 0
		}
		if loss = now.loss; loss < m.loss {
			m.forecast, m.model, m.strength = now, tensor.ConvertModel[float32](model), strength
		}
	}
	m.sweeps += d.sweeps
	if loss > enough {
		return nil, nil
	}
	d.entries = v.known
	if _, _, err := d.run(w.ctx, 25, 0); err != nil {
		return nil, nil
	}
	for at := range x {
		x[at] = v.restore(at, x[at])
	}
	return rescale(model, v.gain), x
}

// ensemble is the mean of factor models from different starts.
type ensemble struct {
	forecast
	members []*member
}

func newEnsemble(members []*member) *ensemble {
	e := &ensemble{}
	least := slices.MinFunc(members, func(a, b *member) int { return a.compare(&b.forecast) })
	for _, m := range members {
		if m.loss <= 1.3*least.loss {
			e.members = append(e.members, m)
		}
	}
	e.view, e.heldOut = least.view, make([]float64, len(least.view.held))
	for _, m := range e.members {
		for k, v := range m.heldOut {
			e.heldOut[k] += v / float64(len(e.members))
		}
	}
	if e.loss = least.loss; !math.IsInf(e.loss, 1) {
		e.loss = e.view.loss(e.heldOut)
	}
	return e
}

// refits returns one task for each member.
func (e *ensemble) refits() (tasks []func(*worker)) {
	for _, m := range e.members {
		tasks = append(tasks, func(w *worker) {
			x := w.borrow(e.view.shape.Len())
			defer w.release(x)
			if d, err := newDescent(w.Engine, e.view.block, x, m.model, e.view.known, e.view.z); err == nil {
				_, _, _ = d.run(w.ctx, 15, m.strength) // a failed step is taken back
			}
		})
	}
	return tasks
}

func (e *ensemble) standardised(w *worker, z []float32) {
	v, x := e.view, w.borrow(len(z))
	defer w.release(x)
	clear(z)
	for _, m := range e.members {
		if w.Expand(w.lasting(), dense(x, v.shape).Permute(v.modes[0], v.modes[1], v.modes[2]), m.model) == nil {
			w.Axpby(1/float32(len(e.members)), x, 1, z)
		}
	}
	for mode, counts := range v.counts(v.known) {
		bridge(z, v.shape, mode, counts, v.ordered[mode])
	}
}
