package factormodel

import (
	"math"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// Polishing goes in rounds that are long enough for the momentum to build up.
	roundSweeps, maxPolishSweeps = 25, 2000
	// It ends after polishPatience rounds that each leave more than roundGain of the loss. Each such round cuts the ridge.
	polishPatience, roundGain, ridgeCut = 3, 0.9, 4
	// It also ends at this share of the loss that is enough. The last round then takes the error on to rounding.
	beyondEnough = 1e-10
	// A ridge in step with the relative error keeps the spare components of too high a rank switched off.
	ridgePerError = 0.07
)

// polished is what became of a member in float64.
type polished struct {
	// best is the member at its least loss.
	best   *member
	sweeps int
	// These two are nil unless the loss became small enough. They are in the block's units, and fit all known entries.
	exact *estimator.Exact
	model *tensor.Model[float64]
}

// polish carries a member on to the limit of float64, or as far as the held-out entries gain.
func polish(pool *workers.Pool, m *member, enough float64) polished {
	w, v := pool.Caller(), m.View
	p := polished{best: m}
	engine, err := kernels.NewEngine[float64](kernels.Options{Backend: w.Backend(), Threads: w.Threads() * pool.Size()})
	if err != nil {
		return p
	}
	x, z := make([]float64, v.Shape.Len()), standardValues(v)
	model := tensor.ConvertModel[float64](m.model)
	loop, err := newLoop(engine, v, x, v.Train, z, model)
	if err != nil {
		return p
	}
	latest, ridge := m.Validation, m.ridge
	for misses := 0; misses < polishPatience && loop.Sweeps < maxPolishSweeps && latest.Loss > beyondEnough*enough; {
		ridge.Explained = min(ridge.Explained, ridgePerError*math.Sqrt(latest.Loss)/v.Gain)
		if misses > 0 {
			ridge.Explained /= ridgeCut
		}
		if loop.Steps(w.Context(), roundSweeps, ridge) != nil {
			return p
		}
		p.sweeps = loop.Sweeps
		before := latest.Loss
		latest = v.Validate(func(at int) float64 { return x[at] })
		misses++
		if latest.Loss < roundGain*before {
			misses = 0
		}
		if latest.Loss < p.best.Loss {
			p.best = &member{Validation: latest, model: tensor.ConvertModel[float32](model), ridge: ridge}
		}
	}
	if latest.Loss > enough || finish(w, engine, v, x, z, model) != nil {
		return p
	}
	p.exact = &estimator.Exact{Values: x, Predictions: p.best.Predictions}
	p.model = als.Rescale(model, v.Gain)
	return p
}

// standardValues returns z for each known entry, in float64.
func standardValues(v *dataset.View) []float64 {
	z := make([]float64, len(v.Known))
	for k, at := range v.Known {
		z[k] = v.Standard(int(at))
	}
	return z
}

// finish refits a model to all known entries with no ridge, and sets x to its values in the block's units.
func finish(
	w *workers.Worker, engine *kernels.Engine[float64], v *dataset.View, x, z []float64, model *tensor.Model[float64],
) error {
	loop, err := newLoop(engine, v, x, v.Known, z, model)
	if err != nil {
		return err
	}
	if err := loop.Steps(w.Context(), roundSweeps, als.Ridge{}); err != nil {
		return err
	}
	for at := range x {
		x[at] = v.Restore(at, x[at])
	}
	for _, at := range v.Known { // the loop has over-relaxed these
		x[at] = v.Values[at]
	}
	return nil
}
