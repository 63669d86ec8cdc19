// Package synthetic makes seeded tensors with gaps, for the tests of the self-tuning recovery.
package synthetic

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// Formula gives the entries of a tensor, and Set marks some of them.
type (
	Formula func(i, j, t int) float64
	Set     func(i, j, t int) bool
)

// Uniform returns a number between 0 and 1 that depends on the seed and the index alone.
func Uniform(seed uint64, i, j, t int) float64 {
	return numeric.Uniform(numeric.Hash(numeric.Hash(numeric.Hash(seed, i), j), t))
}

// Normal is [Uniform] for a standard normal number.
func Normal(seed uint64, i, j, t int) float64 {
	return math.Sqrt2 * math.Erfinv(2*Uniform(seed, i, j, t)-1)
}

// Waves is smooth along every mode.
func Waves(i, j, t int) float64 {
	return math.Sin(0.3*float64(i)+0.2*float64(j)) + math.Cos(0.15*float64(t)-0.25*float64(j))
}

// Ripples is smooth along every mode, and of no low rank.
func Ripples(i, j, t int) float64 {
	return math.Sin(0.5 * math.Sqrt(float64((i+3)*(i+3)+(j-9)*(j-9)+(t-14)*(t-14)+9)))
}

// LowRank returns a random model with an RMS of about 1.
func LowRank(kind tensor.Kind, shape tensor.Shape, rank int, seed uint64) Formula {
	m, random := tensor.NewModel[float64](kind, shape, rank), rand.New(rand.NewPCG(seed, 0))
	for _, block := range m.Blocks() {
		for i := range block {
			block[i] = random.NormFloat64()
		}
	}
	terms := float64(rank)
	if kind != tensor.CP {
		terms *= terms * terms
	}
	return func(i, j, t int) float64 { return m.At(i, j, t) / math.Sqrt(terms) }
}

// Wander returns for each (i, j) its own autoregression along t, which has an RMS of 1 and keeps so much of each step.
func Wander(shape tensor.Shape, keep float64, seed uint64) Formula {
	x := tensor.New[float64](shape)
	for at := range shape.Len() {
		i := x.Index(at)
		if x.Data()[at] = Normal(seed, i[0], i[1], i[2]); i[2] > 0 {
			x.Data()[at] = keep*x.Data()[at-1] + math.Sqrt(1-keep*keep)*x.Data()[at]
		}
	}
	return x.At
}

// Noisy adds normal noise to a formula.
func (f Formula) Noisy(deviation float64) Formula {
	return func(i, j, t int) float64 { return f(i, j, t) + deviation*Normal(1000, i, j, t) }
}

// Scattered marks a share of the entries, each on its own.
func Scattered(share float64) Set {
	return func(i, j, t int) bool { return Uniform(2000, i, j, t) < share }
}

// Outages marks a share of the entries in runs of some length along t, for each (i, j) on its own.
func Outages(share float64, length int) Set {
	return func(i, j, t int) bool {
		return Uniform(2001, i, j, (t+int(Uniform(2002, i, j, 0)*float64(length)))/length) < share
	}
}

// Problem is a row-major tensor X whose gaps are NaN, and the truth behind it.
type Problem struct{ Truth, X *tensor.Dense[float64] }

// New returns the problem of a formula with some gaps.
func New(shape tensor.Shape, f Formula, gaps Set) Problem {
	p := Problem{tensor.New[float64](shape), tensor.New[float64](shape)}
	for at := range shape.Len() {
		i := p.X.Index(at)
		p.Truth.Data()[at] = f(i[0], i[1], i[2])
		p.X.Data()[at] = p.Truth.Data()[at]
		if gaps(i[0], i[1], i[2]) {
			p.X.Data()[at] = math.NaN()
		}
	}
	return p
}

// Block returns X with no bounds.
func (p Problem) Block() *dataset.Block {
	shape, values := p.X.Shape(), p.X.Data()
	return dataset.NewBlock(shape, values, layout.Find(shape, values, nil), nil, dataset.Bounds{Low: math.Inf(-1), High: math.Inf(1)}, 0)
}

// Dataset returns X under all the views that suit it.
func (p Problem) Dataset() *dataset.Dataset {
	return dataset.New(p.Block(), dataset.Scalings{BySlice: true, Counts: true})
}

// RMSE returns the error of a row-major fill in the gaps, or in those of them that are in a set.
func (p Problem) RMSE(values []float64, within Set) float64 {
	var sum, count float64
	for at, want := range p.Truth.Data() {
		if i := p.X.Index(at); math.IsNaN(p.X.Data()[at]) && (within == nil || within(i[0], i[1], i[2])) {
			sum += numeric.Square(values[at] - want)
			count++
		}
	}
	return math.Sqrt(sum / count)
}

// Pool returns a pool of one worker.
func Pool(t testing.TB) *workers.Pool {
	t.Helper()
	pool, err := workers.NewPool(t.Context(), kernels.Options{Threads: 1}, false)
	if err != nil {
		t.Fatal(err)
	}
	return pool
}

// Values returns a fill in its block's units.
func Values(w *workers.Worker, f estimator.Fitted) []float64 {
	v := f.Validation().View
	z, values := make([]float32, v.Shape.Len()), make([]float64, v.Shape.Len())
	f.Fill(w, z)
	for at := range z {
		values[at] = v.Restore(at, float64(z[at]))
	}
	return values
}

// Refit runs the refit of a fill.
func Refit(w *workers.Worker, f estimator.Fitted) {
	for _, task := range f.Refit() {
		task(w)
	}
}

// Fixed is a fit that has nothing to learn.
type Fixed struct {
	View    *dataset.View
	Formula Formula
}

func (f Fixed) z(at int) float64 {
	i := grid.Index(f.View.Shape, at)
	return f.View.Standardise(at, f.Formula(i[0], i[1], i[2]))
}

func (f Fixed) Validation() dataset.Validation { return f.View.Validate(f.z) }

func (f Fixed) Fill(_ *workers.Worker, z []float32) {
	for at := range z {
		z[at] = float32(f.z(at))
	}
}

func (Fixed) Refit() []workers.Task { return nil }
