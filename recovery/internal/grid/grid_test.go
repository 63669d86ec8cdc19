package grid

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/tensor"
)

func TestIndexCountsInRowMajorOrder(t *testing.T) {
	shape, at := tensor.Shape{2, 3, 5}, 0
	for i := range 2 {
		for j := range 3 {
			for k := range 5 {
				if got := Index(shape, at); got != [3]int{i, j, k} {
					t.Fatalf("position %d has the index %v", at, got)
				}
				at++
			}
		}
	}
}

func TestEmptySlicesAreInterpolatedOrAveraged(t *testing.T) {
	counts := []float64{0, 1, 0, 0, 1, 0}
	for ordered, want := range map[bool][]float64{
		true:  {1, 10, 1, 10, 2, 20, 3, 30, 4, 40, 4, 40},
		false: {2.5, 25, 1, 10, 2.5, 25, 2.5, 25, 4, 40, 2.5, 25},
	} {
		x := []float64{9, 9, 1, 10, 9, 9, 9, 9, 4, 40, 9, 9}
		FillEmptySlices(x, tensor.Shape{1, 6, 2}, 1, counts, ordered)
		if !floats.EqualApprox(x, want, 1e-12) {
			t.Errorf("ordered %v: got %v, want %v", ordered, x, want)
		}
	}
}
