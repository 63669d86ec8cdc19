package autofill

import (
	"slices"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func TestCoresCoverTheTensorOnce(t *testing.T) {
	for _, shape := range []tensor.Shape{{1, 1, 1}, {7, 100, 3}, {50, 60, 70}, {1, 9001, 1}} {
		x := tensor.New[float64](shape)
		s := newSource(x, x, tensor.MaskOf(x), nil)
		for _, part := range cut(shape, s.order, 1000) {
			s.each(part.core, placement{}, func(_ bool, from, _ int) { x.Data()[from]++ })
			if size := part.core.shape().Len(); size > 1000 {
				t.Errorf("%v: a core has %d entries", shape, size)
			}
		}
		if least, most := slices.Min(x.Data()), slices.Max(x.Data()); least != 1 || most != 1 {
			t.Errorf("%v: an entry is in %v to %v cores", shape, least, most)
		}
	}
}

func TestALargeTensorIsFilledInAFractionOfItsMemory(t *testing.T) {
	shape := tensor.Shape{400, 500, 600}
	for _, part := range cut(shape, tensor.Modes, tileLimit(shape.Len())) {
		if size := part.whole.shape().Len(); size > shape.Len()/40 {
			t.Fatalf("a tile has %d entries", size)
		}
	}
	if Memory(shape) > 8*float64(shape.Len()) {
		t.Errorf("the work takes %v bytes", Memory(shape))
	}
}

// One tile has nothing observed, and the storage orders of the two tensors differ.
func TestTilesFillTheWhole(t *testing.T) {
	shape, scattered := tensor.Shape{90, 6, 24}, synthetic.Scattered(0.5)
	p := synthetic.New(shape, synthetic.Waves, func(i, j, t int) bool { return i >= 57 || scattered(i, j, t) })
	dst := tensor.New[float64](tensor.Shape{24, 90, 6}).Permute(1, 2, 0)
	report, err := fillInTiles(t.Context(), newSource(dst, p.X, tensor.MaskOf(p.X), nil), 30*6*24, unbounded)
	if err != nil {
		t.Fatal(err)
	}
	values := dst.RowMajor().Data()
	near := p.RMSE(values, func(i, _, _ int) bool { return i < 57 })
	far := p.RMSE(values, func(i, _, _ int) bool { return i >= 57 })
	if !(near < 0.01 && far < 2 && report.ValidationError < 0.05) || report.Model != nil {
		t.Errorf("RMSE %v near observed entries and %v far from them, by %+v", near, far, report)
	}
}

func TestATileWithNothingObservedIsNotExact(t *testing.T) {
	step := func(_, _, t int) float64 { return float64(t / 10) }
	p := synthetic.New(tensor.Shape{2, 2, 30}, step, func(i, _, t int) bool { return t >= 20 || i == 0 && t%10 == 5 })
	if _, report := fill(t, p, 40, unbounded); report.Exact {
		t.Errorf("got %+v", report)
	}
}

// The last slice of the first core is empty. Without a margin it could only copy the one before.
func TestTilesSeePastTheirCores(t *testing.T) {
	seam := func(_, _, t int) bool { return t == 49 }
	slope := synthetic.Formula(func(i, j, t int) float64 { return float64(t) + synthetic.Waves(i, j, 0) })
	p := synthetic.New(tensor.Shape{4, 5, 100}, slope.Noisy(0.01), seam)
	if values, _ := fill(t, p, 1000, unbounded); p.RMSE(values, nil) > 0.3 {
		t.Errorf("RMSE %v", p.RMSE(values, nil))
	}
}
