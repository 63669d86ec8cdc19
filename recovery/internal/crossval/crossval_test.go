package crossval

import (
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

func TestAdjustmentUndoesAnEasyFoldAndAllowsForTheRefit(t *testing.T) {
	p := synthetic.New(tensor.Shape{10, 20, 30}, synthetic.Waves, synthetic.Scattered(0.3))
	v := p.Dataset().Centred
	// A fill errs by 1 in fold 0 and by 2 in the others, and by a tenth more when two folds are hidden.
	fill := func(w *workers.Worker, hidden []int32) []float32 {
		z := w.Borrow(v.Shape.Len())
		for _, at := range hidden {
			miss := float64(1 + min(v.Pattern.Fold(int(at)), 1))
			if len(hidden) > len(v.Known)*3/20 {
				miss *= 1.1
			}
			z[at] = float32(v.Standardise(int(at), v.Values[at]+miss))
		}
		return z
	}
	var seen []int32
	observe := func(_ int, _ []float32, hidden []int32) { seen = append(seen, hidden...) }
	got := Run(synthetic.Pool(t), v, fill, observe).Adjustment()
	if want := float64(len(v.Held)+4*len(v.Train)) / float64(len(v.Known)) / 1.21; math.Abs(got-want) > 1e-4 {
		t.Errorf("got %v, want %v", got, want)
	}
	slices.Sort(seen)
	if !slices.Equal(seen, slices.Sorted(slices.Values(v.Known))) {
		t.Error("the folds do not cover the known entries once")
	}
}
