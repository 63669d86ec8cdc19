package nuclear

import (
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func TestLostFibresOfLowRankAreCompleted(t *testing.T) {
	shape := tensor.Shape{16, 18, 20}
	lost := func(i, j, _ int) bool { return synthetic.Scattered(0.2)(i, j, 0) }
	p, pool := synthetic.New(shape, synthetic.LowRank(tensor.Tucker, shape, 2, 1), lost), synthetic.Pool(t)
	fits := Estimator{}.Fit(pool, p.Dataset(), nil).Fits
	if len(fits) != 2 {
		t.Fatalf("there are %d fits, want one for each share", len(fits))
	}
	best := 1.0
	for _, f := range fits {
		synthetic.Refit(pool.Caller(), f)
		best = min(best, p.RMSE(synthetic.Values(pool.Caller(), f), nil))
	}
	if best > 0.05 {
		t.Errorf("RMSE %v", best)
	}
}
