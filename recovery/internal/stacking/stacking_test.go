package stacking

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

// noisyFits returns fits that err independently, by a deviation that may depend on the slice.
func noisyFits(p synthetic.Problem, v *dataset.View, deviations ...func(slice int) float64) (fits []estimator.Fitted) {
	for k, deviation := range deviations {
		fits = append(fits, synthetic.Fixed{View: v, Formula: func(i, j, t int) float64 {
			return p.Truth.At(i, j, t) + deviation(i)*synthetic.Normal(uint64(k), i, j, t)
		}})
	}
	return fits
}

func always(deviation float64) func(int) float64 { return func(int) float64 { return deviation } }

func fillOf(t *testing.T, s *Stack) []float64 {
	values := make([]float64, len(s.block.Values))
	s.Fill(synthetic.Pool(t).Caller(), values)
	return values
}

func TestIndependentFitsAreWeightedByTheirPrecisions(t *testing.T) {
	p := synthetic.New(tensor.Shape{20, 30, 40}, synthetic.Waves, synthetic.Scattered(0.3))
	data := p.Dataset()
	fits := noisyFits(p, data.Centred, always(0.1), always(0.1*math.Sqrt2), always(0.1*math.Sqrt2), always(10))
	s := New(data.Block, fits, Groups{})
	if floats.Distance(s.Shares, []float64{0.5, 0.25, 0.25, 0}, math.Inf(1)) > 0.03 {
		t.Errorf("the weights are %v", s.Shares)
	}
	want := 0.1 / math.Sqrt2
	if got := p.RMSE(fillOf(t, s), nil); math.Abs(got/want-1) > 0.03 || math.Abs(math.Sqrt(s.SquaredError)/want-1) > 0.05 {
		t.Errorf("RMSE %v, and %v on the held-out entries, want %v", got, math.Sqrt(s.SquaredError), want)
	}
}

func TestSmallSlicesGetWeightsOfTheirOwn(t *testing.T) {
	size := func(slice int) float64 { return math.Pow(1e-3, float64(slice)) }
	f := func(i, j, t int) float64 { return size(i) * synthetic.Waves(i, j, t) }
	p := synthetic.New(tensor.Shape{2, 60, 60}, f, synthetic.Scattered(0.3))
	data := p.Dataset()
	suits := func(slice int) func(int) float64 {
		return func(i int) float64 { return size(i) * (0.01 + math.Abs(float64(i-slice))) }
	}
	values := fillOf(t, New(data.Block, noisyFits(p, data.Centred, suits(0), suits(1)), Groups{BySeries: true}))
	for slice := range 2 {
		if e := p.RMSE(values, func(i, _, _ int) bool { return i == slice }) / size(slice); e > 0.02 {
			t.Errorf("slice %d has the relative error %v", slice, e)
		}
	}
}

// One fit is better everywhere but at one held-out entry, which alone carries most of its squared error.
func TestOneOutlierDoesNotChooseTheWeights(t *testing.T) {
	p := synthetic.New(tensor.Shape{20, 30, 40}, synthetic.Waves, synthetic.Scattered(0.3))
	data := p.Dataset()
	outlier := grid.Index(data.Shape, int(data.Held[0]))
	spoilt := synthetic.Fixed{View: data.Centred, Formula: func(i, j, t int) float64 {
		if [3]int{i, j, t} == outlier {
			return p.Truth.At(i, j, t) + 20
		}
		return p.Truth.At(i, j, t) + 0.1*synthetic.Normal(9, i, j, t)
	}}
	s := New(data.Block, append(noisyFits(p, data.Centred, always(0.4)), spoilt), Groups{})
	if s.Shares[1] < 0.8 || s.Optimism() < 1.1 {
		t.Errorf("the weights are %v, and the optimism is %v", s.Shares, s.Optimism())
	}
}

// Two fits are equally good and nearly the same. On so few entries, plain least squares would take one or the other.
func TestTheBootstrapHedgesWhereTheEntriesCannotTell(t *testing.T) {
	const trials = 20
	p := synthetic.New(tensor.Shape{8, 9, 10}, synthetic.Waves, synthetic.Scattered(0.3))
	data, lopsided := p.Dataset(), 0.0
	for seed := range uint64(trials) {
		common := synthetic.New(data.Shape, func(i, j, t int) float64 {
			return synthetic.Waves(i, j, t) + synthetic.Normal(100+seed, i, j, t)
		}, synthetic.Scattered(0))
		s := New(data.Block, noisyFits(common, data.Centred, always(0.02), always(0.02)), Groups{})
		lopsided += math.Abs(s.Shares[0]-s.Shares[1]) / trials
	}
	if lopsided > 0.75 {
		t.Errorf("the two weights differ by %v on average", lopsided)
	}
}

func TestSimplexMinimumBeatsAGrid(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 20 {
		gram := make([]float64, 9)
		for range 4 {
			e := [3]float64{random.NormFloat64(), random.NormFloat64(), 3 * random.NormFloat64()}
			for k := range gram {
				gram[k] += e[k/3] * e[k%3]
			}
		}
		cost := func(w ...float64) (sum float64) {
			for k, g := range gram {
				sum += g * w[k/3] * w[k%3]
			}
			return sum
		}
		w := simplexMinimum(gram, 3)
		if min(w[0], w[1], w[2]) < 0 || math.Abs(w[0]+w[1]+w[2]-1) > 1e-12 {
			t.Fatalf("%v are no weights", w)
		}
		for a := 0.0; a <= 1; a += 1.0 / 32 {
			for b := 0.0; a+b <= 1; b += 1.0 / 32 {
				if cost(a, b, 1-a-b) < cost(w...)-1e-6 {
					t.Fatalf("%v, %v beats %v", a, b, w)
				}
			}
		}
	}
}
