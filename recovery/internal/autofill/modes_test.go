package autofill

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

var permutations = [][3]tensor.Mode{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}}

func TestTheOrderOfModesHasNoEffect(t *testing.T) {
	f := synthetic.Formula(func(i, j, t int) float64 { return synthetic.Waves(i, j, t*5%8) }).Noisy(0.1)
	for _, c := range []struct {
		shape  tensor.Shape
		limit  int
		orders [][3]tensor.Mode
	}{
		{tensor.Shape{6, 7, 8}, untiled, permutations[1:]},
		{tensor.Shape{8, 8, 8}, untiled, permutations[1:]},
		{tensor.Shape{4, 8, 8}, 128, permutations[1:2]},
	} {
		p := synthetic.New(c.shape, f, synthetic.Scattered(0.3))
		values, report := fill(t, p, c.limit, unbounded)
		for _, m := range c.orders {
			want := grid.Dense(values, c.shape).Permute(m[0], m[1], m[2]).RowMajor().Data()
			got, other := fill(t, synthetic.Problem{X: p.X.Permute(m[0], m[1], m[2])}, c.limit, unbounded)
			if !slices.Equal(got, want) {
				t.Errorf("%+v: the order %v is off by %v", c, m, floats.Distance(got, want, math.Inf(1)))
			}
			if o := report.Ordered; other.Ordered != [3]bool{o[m[0]], o[m[1]], o[m[2]]} {
				t.Errorf("%+v: the order %v finds the ordered modes %v for %v", c, m, other.Ordered, o)
			}
		}
	}
}

func TestARestoredModelHasTheSameEntries(t *testing.T) {
	for _, kind := range []tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker} {
		model := als.Random[float64](kind, tensor.Shape{3, 4, 5}, 3, 1, rand.New(rand.NewPCG(1, 1)))
		for _, modes := range permutations {
			restored := restoreModes(model.Clone(), modes)
			if err := restored.Validate(); err != nil {
				t.Fatal(err)
			}
			for at := range restored.Shape().Len() {
				i := grid.Index(restored.Shape(), at)
				got, want := restored.At(i[0], i[1], i[2]), model.At(i[modes[0]], i[modes[1]], i[modes[2]])
				if math.Abs(got-want) > 1e-12 {
					t.Fatalf("%v, %v: entry %v is %v, want %v", kind, modes, i, got, want)
				}
			}
		}
	}
}
