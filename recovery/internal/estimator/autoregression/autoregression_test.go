package autoregression

import (
	"math"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func fill(t *testing.T, p synthetic.Problem) []float64 {
	pool := synthetic.Pool(t)
	f := Estimator{}.Fit(pool, p.Dataset(), nil).Fits[0]
	synthetic.Refit(pool.Caller(), f)
	return synthetic.Values(pool.Caller(), f)
}

// Between x[0] and x[n], an autoregression of order 1 has the mean (x[0]·sinh θ(n − t) + x[n]·sinh θt)/sinh θn, with
// the share e^−θ kept of each step.
func TestTheFillIsTheConditionalMean(t *testing.T) {
	const keep, n, spacing = 0.8, 8, 50
	shape, theta := tensor.Shape{1, 2, 6000}, -math.Log(keep)
	f := synthetic.Wander(shape, keep, 1)
	p := synthetic.New(shape, f, func(_, _, t int) bool { return t%spacing > 0 && t%spacing < n })
	mean := synthetic.New(shape, func(i, j, t int) float64 {
		k := t % spacing
		ends := f(i, j, t-k)*math.Sinh(theta*float64(n-k)) + f(i, j, t-k+n)*math.Sinh(theta*float64(k))
		return ends / math.Sinh(theta*n)
	}, synthetic.Scattered(0))
	mean.X = p.X
	if off := mean.RMSE(fill(t, p), nil); off > 0.08 {
		t.Errorf("it is off by %v", off)
	}
}

// The two series are the same but for a factor and some noise, and never out together.
func TestAnOutageIsFilledFromASeriesThatMovesAlike(t *testing.T) {
	shape := tensor.Shape{1, 2, 3000}
	common := synthetic.Wander(shape, 0.9, 1)
	f := synthetic.Formula(func(_, j, t int) float64 { return float64(1-2*j) * common(0, 0, t) }).Noisy(0.05)
	p := synthetic.New(shape, f, func(_, j, t int) bool { return t/30%10 == 5*j+1 })
	if e := p.RMSE(fill(t, p), nil); e > 0.2 {
		t.Errorf("RMSE %v", e)
	}
}

// The series are squares, so that their variance grows with their level, and one is the other's square root.
func TestRootsStraightenSeriesThatAreNeverNegative(t *testing.T) {
	shape := tensor.Shape{1, 2, 3000}
	common := synthetic.Wander(shape, 0.9, 1)
	f := func(_, j, t int) float64 {
		v := common(0, 0, t) + 0.02*synthetic.Normal(2, 0, j, t)
		return []float64{v, (4 + v) * (4 + v)}[j]
	}
	p := synthetic.New(shape, f, func(_, j, t int) bool { return j == 1 && t/30%10 == 1 })
	if e := p.RMSE(fill(t, p), nil); e > 0.8 {
		t.Errorf("RMSE %v", e)
	}
}
