package autofill

import (
	"math"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func TestCoresCoverTheTensorOnce(t *testing.T) {
	for _, shape := range []tensor.Shape{{1, 1, 1}, {7, 100, 3}, {50, 60, 70}, {1, 9001, 1}} {
		x := tensor.New[float64](shape)
		s := &source[float64]{dst: x, x: x, mask: tensor.MaskOf(x)}
		for _, part := range cut(shape, 1000) {
			size := 0
			s.each(part, true, [3]int{}, func(_ bool, _, to, _ int) {
				x.Data()[to]++
				size++
			})
			if size > 1000 {
				t.Errorf("%v: a core has %d entries", shape, size)
			}
		}
		for at, visits := range x.Data() {
			if visits != 1 {
				t.Fatalf("%v: entry %d is in %v cores", shape, at, visits)
			}
		}
	}
}

// One tile has nothing observed, and the storage orders of the two tensors differ.
func TestTilesFillTheWhole(t *testing.T) {
	shape, hidden := tensor.Shape{90, 6, 24}, scattered(0.5, waves)
	x := build(shape, func(i, j, t int) float64 {
		if i >= 57 {
			return math.NaN()
		}
		return hidden(i, j, t)
	})
	dst := tensor.New[float64](tensor.Shape{24, 90, 6}).Permute(1, 2, 0)
	report, err := fillTiles(t.Context(), newSource(dst, x, tensor.MaskOf(x)), cut(shape, 30*6*24), unbounded)
	if err != nil {
		t.Fatal(err)
	}
	for at, v := range x.Data() {
		i := indexOf(shape, at)
		got := dst.At(i[0], i[1], i[2])
		if math.IsNaN(v) && !(i[0] < 57 && math.Abs(got-waves(i[0], i[1], i[2])) < 0.05 || i[0] >= 57 && math.Abs(got) < 3) {
			t.Fatalf("entry %v is %v, want %v", i, got, waves(i[0], i[1], i[2]))
		}
	}
	if report.Model != nil || !(report.ValidationError < 0.05) {
		t.Errorf("got %+v", report)
	}
}
