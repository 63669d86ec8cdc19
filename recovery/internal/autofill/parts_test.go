package autofill

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/recovery/internal/estimator/factormodel"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/estimator/harmonic"
	"github.com/tripledecomp/triple/recovery/internal/estimator/mean"
	"github.com/tripledecomp/triple/recovery/internal/estimator/nuclear"
	"github.com/tripledecomp/triple/recovery/internal/estimator/texture"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

// need is data on which a part lowers the RMSE to at most a share of that without it.
type need struct {
	shape   tensor.Shape
	formula synthetic.Formula
	gaps    synthetic.Set
	scored  synthetic.Set // nil for all gaps
	share   float64
}

func spiky(i, j, t int) bool { return synthetic.Uniform(1, i, j, t) < 0.01 }

// counts has rates whose logarithms differ so much by station and by hour, under a smooth trend, with counting noise.
func counts(spread float64) synthetic.Formula {
	return func(i, j, t int) float64 {
		effects := synthetic.Normal(1, i, 0, 0) + synthetic.Normal(2, 0, j, 0) + synthetic.Normal(3, 0, 0, t)
		rate := 300 * math.Exp(spread*effects)
		return rate*(1+0.2*synthetic.Ripples(i, j, t)) + math.Sqrt(rate)*synthetic.Normal(4, i, j, t)/4
	}
}

var needs = map[string]need{
	mean.Name: { // noise about a level
		tensor.Shape{4, 8, 10}, func(i, j, t int) float64 { return 10 + synthetic.Normal(1, i, j, t) },
		synthetic.Scattered(0.6), nil, 0.98,
	},
	factormodel.Name: {
		tensor.Shape{14, 16, 18}, synthetic.LowRank(tensor.Triple, tensor.Shape{14, 16, 18}, 3, 1).Noisy(0.02),
		synthetic.Scattered(0.7), nil, 0.5,
	},
	harmonic.Name: { // the potential of two charges, too sparsely observed to learn a covariance from
		tensor.Shape{1, 40, 44},
		func(_, j, t int) float64 {
			return math.Log(math.Hypot(float64(j)-12.5, float64(t)-13.5) / math.Hypot(float64(j)-27.5, float64(t)-30.5))
		},
		synthetic.Scattered(0.9), nil, 0.85,
	},
	gp.Name: {tensor.Shape{12, 14, 16}, synthetic.Ripples, synthetic.Scattered(0.7), nil, 0.85},
	texture.Name: { // fine stripes that bend, under a broad shading
		tensor.Shape{1, 64, 70},
		func(_, j, t int) float64 { return 3*math.Sin(float64(j+t)/20) + math.Sin(float64(90*j+50*t+j*t)/100) },
		synthetic.Scattered(0.6), nil, 0.4,
	},
	SliceScaling: { // instruments in different units, scored on the smallest
		tensor.Shape{4, 16, 18}, func(i, j, t int) float64 { return math.Pow(100, float64(i)) * synthetic.Ripples(i, j, t) },
		synthetic.Scattered(0.5), func(i, _, _ int) bool { return i == 0 }, 0.1,
	},
	CountScaling: {tensor.Shape{12, 14, 16}, counts(0.6), synthetic.Scattered(0.8), nil, 0.6},
	nuclear.Name: {tensor.Shape{12, 14, 16}, counts(0.35), synthetic.Scattered(0.5), nil, 0.98},
	SpikeRemoval: {
		tensor.Shape{6, 20, 22},
		func(i, j, t int) float64 {
			if spiky(i, j, t) {
				return 50
			}
			return synthetic.Ripples(i, j, t) + 0.02*synthetic.Normal(2, i, j, t)
		},
		synthetic.Scattered(0.4), func(i, j, t int) bool { return !spiky(i, j, t) }, 0.2,
	},
	Correction: { // sharp edges
		tensor.Shape{1, 64, 70}, func(_, j, t int) float64 { return synthetic.Normal(1, 0, (2*j+t)/17, (2*t-j+99)/19) },
		synthetic.Scattered(0.3), nil, 0.95,
	},
}

func TestEveryPartIsNeeded(t *testing.T) {
	for _, part := range Parts() {
		t.Run(part, func(t *testing.T) {
			n, ok := needs[part]
			if !ok {
				n, ok = needsInTime[part]
			}
			if !ok {
				t.Fatal("no data shows what it is for")
			}
			p, options := synthetic.New(n.shape, n.formula, n.gaps), unbounded
			values, _ := fill(t, p, untiled, options)
			with := p.RMSE(values, n.scored)
			options.Without = []string{part}
			values, _ = fill(t, p, untiled, options)
			without := p.RMSE(values, n.scored)
			t.Logf("RMSE %.4g with it, which is %.3f of that without", with, with/without)
			if !(with <= n.share*without) {
				t.Errorf("RMSE %v with it and %v without", with, without)
			}
		})
	}
	for _, part := range slices.AppendSeq(slices.Collect(maps.Keys(needs)), maps.Keys(needsInTime)) {
		if !slices.Contains(Parts(), part) {
			t.Errorf("%s is not in the pipeline", part)
		}
	}
}

func TestWithoutAnyPartTheFillIsTheMean(t *testing.T) {
	p := synthetic.New(tensor.Shape{4, 5, 6}, synthetic.Waves, func(i, j, t int) bool { return i+j+t == 0 })
	options := unbounded
	options.Without = Parts()
	values, _ := fill(t, p, untiled, options)
	if want := floats.Sum(p.X.Data()[1:]) / 119; math.Abs(values[0]-want) > 1e-12 {
		t.Errorf("got %v, want %v", values[0], want)
	}
	options.Without = []string{"magic"}
	if _, err := Fill(t.Context(), p.X.Clone(), p.X, tensor.MaskOf(p.X), options); err == nil {
		t.Error("an unknown part is accepted")
	}
}
