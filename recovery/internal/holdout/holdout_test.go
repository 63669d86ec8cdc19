package holdout_test

import (
	"math"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func TestHeldOutEntriesLookLikeTheGaps(t *testing.T) {
	shape, gap := tensor.Shape{30, 40, 50}, synthetic.Scattered(0.3)
	// The share of held-out entries whose next along each mode is held out or a gap. It is 0.37 by chance.
	for _, c := range []struct {
		name      string
		gaps      synthetic.Set
		low, high [3]float64
	}{
		{"scattered", gap, [3]float64{}, [3]float64{0.45, 0.45, 0.45}},
		{"fibres", func(i, _, t int) bool { return gap(i, 0, t) }, [3]float64{0, 0.95, 0}, [3]float64{0.55, 1, 0.55}},
		{"squares", func(i, j, t int) bool { return gap(i, j/8, t/8) }, [3]float64{0, 0.8, 0.8}, [3]float64{0.55, 1, 1}},
		{"slices", func(i, _, _ int) bool { return gap(i, 0, 0) }, [3]float64{0, 0.9, 0.9}, [3]float64{1, 1, 1}},
	} {
		b := synthetic.New(shape, synthetic.Waves, c.gaps).Block()
		if share := float64(len(b.Held)) / float64(len(b.Known)); share < 0.06 || share > 0.14 {
			t.Errorf("%s: %.2f of the entries are held out", c.name, share)
		}
		for mode, stride := range grid.Strides(shape) {
			var pairs, runs float64
			for _, at := range b.Held {
				if grid.Index(shape, int(at))[mode]+1 == shape[mode] {
					continue
				}
				pairs++
				if next := int(at) + stride; math.IsNaN(b.Values[next]) || b.Pattern.Fold(next) == 0 {
					runs++
				}
			}
			if got := runs / pairs; got < c.low[mode] || got > c.high[mode] {
				t.Errorf("%s: %.2f run on along mode %d", c.name, got, mode)
			}
		}
	}
}
