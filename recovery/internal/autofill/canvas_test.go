package autofill

import (
	"math"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

// steepest returns the largest difference between neighbours in the planes of a row-major fill.
func steepest(values []float64, shape tensor.Shape) (step float64) {
	for at, v := range values {
		if at%shape[2] > 0 {
			step = max(step, math.Abs(v-values[at-1]))
		}
		if at/shape[2]%shape[1] > 0 {
			step = max(step, math.Abs(v-values[at-shape[2]]))
		}
	}
	return step
}

// holedSlope rises by 1 from each entry to the next, and has one hole that takes most of its rows and columns.
func holedSlope() synthetic.Problem {
	slope := synthetic.Formula(func(_, j, t int) float64 { return float64(j + t) }).Noisy(0.1)
	hole := func(_, j, t int) bool { return max(math.Abs(float64(j-75)), math.Abs(float64(t-78))) < 50 }
	return synthetic.New(tensor.Shape{1, 150, 156}, slope, hole)
}

// Each tile sees only one side of the hole, or nothing.
func TestNoSeamShowsBetweenTiles(t *testing.T) {
	p := holedSlope()
	for _, tiles := range []int{4, 9} {
		values, _ := fill(t, p, p.X.Shape().Len()/tiles, unbounded)
		if step := steepest(values, p.X.Shape()); step > 6 {
			t.Errorf("%d tiles leave a step of %v", tiles, step)
		}
	}
}

// A factor model is the best on the copies of the hole, and is off by 60 in the hole itself.
func TestAFillThatIsTornFromTheRimIsLeftOut(t *testing.T) {
	p := holedSlope()
	if values, _ := fill(t, p, untiled, unbounded); p.RMSE(values, nil) > 4 {
		t.Errorf("RMSE %v", p.RMSE(values, nil))
	}
}
