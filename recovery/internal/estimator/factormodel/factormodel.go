// Package factormodel fills gaps from triple, CP or Tucker models M of low rank. Each minimises
//
//	Σ (z − M)² over the training entries + ρ·Σ‖U‖² over its blocks U
//
// by the loop of package als. The held-out entries choose the rank and the ridge ρ. A model that is nearly exact is
// polished in float64, and may be the whole answer. Otherwise models from several starts are averaged.
package factormodel

import (
	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// Name is that of the [Estimator].
const Name = "factor models"

// Bounds on a model's loss, as shares of the data's variance.
const (
	nearlyExact = 1e-2  // worth polishing
	settled     = 1e-6  // no other rank or start is needed
	exact       = 1e-10 // no other estimator is needed
)

// Bounds on a model's loss, as multiples of the least of the earlier estimators.
const (
	ahead       = 0.7 // the data is of the model's kind, and worth a search for a better minimum
	promising   = 2   // worth a higher rank, or polishing
	competitive = 1.8 // likely to get a weight in the stack, and so worth further starts
)

// Estimator is the [estimator.Estimator] of the factor models.
type Estimator struct {
	Kind tensor.Kind
	// Rank binds every model, as far as the shape allows. Zero means that it is chosen.
	Rank int
	Seed uint64
}

func (Estimator) Name() string { return Name }

func (Estimator) Applies(*dataset.Dataset) bool { return true }

func (e Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, earlier []estimator.Result) estimator.Result {
	rival := estimator.LeastLoss(earlier)
	raw, scaled := e.selectRanks(pool, data, rival)
	if raw.best == nil {
		return estimator.Result{}
	}
	if raw.best.Loss > settled*data.Variance && raw.best.Loss < ahead*rival {
		raw = e.restart(pool, raw)
	}
	best := raw.best
	factors := estimator.Factors{
		Rank: best.model.Rank(), Sweeps: raw.sweeps + scaled.sweeps,
		Model: als.Rescale(tensor.ConvertModel[float64](best.model), best.View.Gain),
	}
	if best.Loss < nearlyExact*data.Variance && best.Loss < promising*rival {
		p := polish(pool, best, exact*data.Variance)
		factors.Sweeps += p.sweeps
		if p.exact != nil {
			factors.Model = p.model
			return estimator.Result{Exact: p.exact, Factors: factors}
		}
		best = p.best
	}
	if scaled.best != nil && scaled.best.Loss < best.Loss {
		best = scaled.best
	}

	members := []*member{best}
	if best.Loss < competitive*rival {
		others := e.moreLike(pool, best)
		members = append(members, others...)
		factors.Sweeps += sweepsOf(others)
	}
	factors.Rank = best.model.Rank()
	mean := newEnsemble(members, data.Order.Modes())
	result := estimator.Result{Fits: []estimator.Fitted{mean}, Factors: factors}
	if mean.validation.Loss < competitive*rival {
		result.Start = mean
	}
	return result
}
