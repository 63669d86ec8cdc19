package autofill

import (
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func TestNonNegativeDataGetsNoNegativeFill(t *testing.T) {
	clipped := func(i, j, t int) float64 { return max(synthetic.Waves(3*i, 3*j, 3*t), 0) }
	for _, c := range []struct {
		shape tensor.Shape
		limit int
	}{
		{tensor.Shape{1, 6, 9}, untiled},
		{tensor.Shape{5, 5, 6}, untiled},
		{tensor.Shape{8, 10, 12}, untiled},
		{tensor.Shape{5, 5, 12}, 150},
	} {
		p := synthetic.New(c.shape, clipped, synthetic.Scattered(0.45))
		if values, _ := fill(t, p, c.limit, unbounded); slices.Min(values) < 0 {
			t.Errorf("%+v: a gap holds %v", c, slices.Min(values))
		}
	}
}

func TestOneNegativeEntryLiftsTheFloorInEveryTile(t *testing.T) {
	x := synthetic.New(tensor.Shape{4, 20, 20}, func(int, int, int) float64 { return 1 }, synthetic.Scattered(0.1)).X
	low := func(options Options) float64 {
		s := newSource(x.Clone(), x, tensor.MaskOf(x), nil)
		block, _, _ := s.read(cut(x.Shape(), s.order, 400)[0], options)
		return block.Low
	}
	if got := low(Options{Min: math.Inf(-1), Max: -1}); got > -1 {
		t.Errorf("under a negative maximum the floor is %v", got)
	}
	x.Set(3, 19, 19, -1)
	if got := low(unbounded); !math.IsInf(got, -1) {
		t.Errorf("the floor is %v", got)
	}
}
