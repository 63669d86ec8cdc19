// Package autoregression fills time series that move together, by a vector autoregression (Lütkepohl, "New Introduction
// to Multiple Time Series Analysis", 2005) of their departures x from the seasonal mean:
//
//	x[t] = A₁·x[t−1] + A₂·x[t−2] + A₃·m[t] + e[t],   e[t] ~ N(0, Σ/w[t]).
//
// Here m is a moving average of the past, which gives a long memory at the cost of one lag (Corsi, "A simple approximate
// long-memory model of realized volatility", 2009), and w lets calm and stormy spells differ. The fill is the conditional
// mean, so it uses both ends of a gap and all other series. The parameters come from stochastic EM (Celeux and Diebolt,
// 1985): each round fits them to a fill that has been given the noise which it lacks.
package autoregression

import (
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/series"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// Name is that of the [Estimator].
const Name = "autoregression"

const (
	// Series are modelled in groups of at most maxGroup, since the cost for each entry grows with their number. A group
	// also has at least stepsPerSeries observed steps for each member, or its coefficients would be noise.
	maxGroup, stepsPerSeries = 64, 25
	// Many series with scattered gaps are left to the processes, which do as well there.
	minInHoles, fewSeries = 0.2, 48
	// Rounds of EM. The fill hardly moves after them.
	fitRounds, refitRounds = 5, 2
)

// Estimator is the [estimator.Estimator] of the vector autoregression.
type Estimator struct{ Seed uint64 }

func (Estimator) Name() string { return Name }

func (Estimator) Applies(data *dataset.Dataset) bool {
	return data.Layout.HasTime() && groupSize(data.Block) > 0 && (data.InHoles > minInHoles || len(data.Series) <= fewSeries)
}

func groupSize(b *dataset.Block) int { return min(len(b.Train)/len(b.Series)/stepsPerSeries, maxGroup) }

func (e Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, _ []estimator.Result) estimator.Result {
	v, size := data.BySeries, groupSize(data.Block)
	groups := make([]*group, (len(v.Series)+size-1)/size)
	return estimator.Of(estimator.Store(pool.Caller(), v, func(w *workers.Worker, z []float32, entries []int32) {
		m := series.Read(v, entries)
		transforms := make([]transform, m.Rows)
		for s := range transforms {
			transforms[s] = forward(m.Row(s), v, s)
		}
		for k := range groups {
			first, end := parallel.Span(m.Rows, len(groups), k)
			rows, rounds := m.Block(first, 0, end-first, m.Cols), refitRounds
			if groups[k] == nil {
				groups[k], rounds = newGroup(rows.Rows, rows.Cols, numeric.Hash(e.Seed, k)), fitRounds
			}
			groups[k].fill(w, rows, rounds)
		}
		for s, t := range transforms {
			t.undo(m.Row(s))
		}
		m.Write(z, v)
	}))
}
