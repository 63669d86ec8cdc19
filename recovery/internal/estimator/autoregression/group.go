package autoregression

import (
	"math/rand/v2"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/series"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// Steps of conjugate gradients. Each round goes on from the last, and to stop early keeps a long outage near its start.
	roundSteps, finalSteps = 12, 30
	// The weight of a step is that of a Student t with these degrees of freedom, from the innovations so many steps to
	// either side. From one step alone it would be noise, and would let the fill jump there.
	freedom, volatilityReach = 4, 2
)

// group is some series under one model.
type group struct {
	model   *model
	weights []float32 // for each step that has an equation
	random  *rand.Rand
	// last is the fill of the round before, or nil.
	last []float32
}

func newGroup(n, steps int, seed uint64) *group {
	g := &group{weights: make([]float32, steps-lags), random: rand.New(rand.NewPCG(seed, uint64(n)))}
	for t := range g.weights {
		g.weights[t] = 1
	}
	return g
}

// fill replaces the NaNs of a row-major x, in some rounds of EM.
func (g *group) fill(w *workers.Worker, x matrix, rounds int) {
	size := x.Rows * x.Cols
	s := newSystem(w, x)
	defer s.close()
	if g.last == nil {
		for i := range x.Rows {
			series.Interpolate(rowOf(x, i))
		}
	} else {
		for _, at := range s.gaps {
			x.Data[at] = g.last[at]
		}
	}
	noise, drawn := borrow(w, x.Rows, x.Cols), borrow(w, x.Rows, x.Cols)
	defer w.Release(noise.Data, drawn.Data)
	clear(noise.Data)
	for round := 0; round < rounds && !w.Stopped(); round++ {
		if g.model != nil {
			s.solve(g.model, g.weights, noise, g.random, roundSteps)
		}
		copy(drawn.Data, x.Data[:size])
		w.Axpby(1, noise.Data, 1, drawn.Data)
		fitted := fitModel(w, drawn, s.room, g.weights)
		if fitted == nil {
			break
		}
		g.model = fitted
		g.model.filter(w, s.u, x, s.room)
		weigh(g.weights, s.u, s.observed)
		steps := roundSteps
		if round == rounds-1 {
			steps = finalSteps
		}
		s.solve(g.model, g.weights, x, nil, steps)
	}
	g.last = append(g.last[:0], x.Data[:size]...)
}

func borrow(w *workers.Worker, rows, cols int) matrix {
	return tensor.NewMatrix(rows, cols, w.Borrow(rows*cols))
}

// weigh sets w[t] = (ν + observed entries)/(ν + squared innovations), both as means over the steps around t, and scales
// the weights to a mean of 1. The gaps add nothing to either.
func weigh(weights []float32, u matrix, observed []float32) {
	squares := make([]float32, len(weights))
	for s := range u.Rows {
		for t, v := range rowOf(u, s) {
			squares[t] += v * v
		}
	}
	total := 0.0
	for t := range weights {
		var count, size float32
		for near := max(t-volatilityReach, 0); near <= min(t+volatilityReach, len(weights)-1); near++ {
			count += freedom + observed[lags+near]
			size += freedom + squares[near]
		}
		weights[t] = count / size
		total += float64(weights[t])
	}
	const least = 1e-4 // keeps the noise of a step finite
	for t := range weights {
		weights[t] = numeric.Clamp(weights[t]*float32(float64(len(weights))/total), least, 1/least)
	}
}
