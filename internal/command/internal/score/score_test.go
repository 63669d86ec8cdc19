package score

import (
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func row(scale float64, values ...float64) *tensor.Dense[float64] {
	x := tensor.New[float64](tensor.Shape{1, 1, len(values)})
	for t, v := range values {
		x.Set(0, 0, t, scale*v)
	}
	return x
}

func flags(observed ...bool) *tensor.Mask {
	return &tensor.Mask{Shape: tensor.Shape{1, 1, len(observed)}, Observed: observed}
}

func TestMeasureAtEveryScale(t *testing.T) {
	for _, scale := range []float64{1, 1e200, 1e-200} {
		// Entry 0 is observed, 1 to 3 are gaps, and the truth of the last two is unknown.
		truth := Truth[float64]{
			Tensor: row(scale, -12, 4, 0, 3, math.NaN(), 999), Known: flags(true, true, true, true, true, false),
		}
		got, observed := row(scale, -12, 6, 1, 1, 5, 5), flags(true, false, false, false, false, false)
		s := Measure(got, truth, observed)
		truth.Peak = 255 * scale
		for name, pair := range map[string][2]float64{
			"relative error":    {s.RelativeError, 3.0 / 13},
			"gaps":              {float64(s.Gaps), 3},
			"RMSE":              {s.RMSE / scale, math.Sqrt(3)},
			"MAPE":              {s.MAPE, (0.5 + 2.0/3) / 2},
			"PSNR":              {s.PSNR, 10 * math.Log10(144.0/3)},
			"PSNR of a picture": {Measure(got, truth, observed).PSNR, 10 * math.Log10(255*255/3)},
		} {
			if !(math.Abs(pair[0]-pair[1]) < 1e-11) {
				t.Errorf("scale %v: %s %v, want %v", scale, name, pair[0], pair[1])
			}
		}
	}
}

func TestMeasureWithNothingToGoOn(t *testing.T) {
	zeros := row(1, 0, 0)
	if s := Measure(zeros, Truth[float64]{Tensor: zeros}, flags(true, true)); s.RelativeError != 0 ||
		!math.IsNaN(s.RMSE) {
		t.Errorf("no gaps: %+v", s)
	}
	if s := Measure(zeros, Truth[float64]{Tensor: row(math.NaN(), 1, 1)}, nil); !math.IsNaN(s.RelativeError) {
		t.Errorf("no truth: %+v", s)
	}
}

func TestHideIsExactAndEven(t *testing.T) {
	mask := flags(true, false, true, true, true)
	var times [5]int
	for seed := range uint64(2000) {
		hidden := Hide(mask, 0.25, seed)
		if hidden.Count() != 3 || hidden.Observed[1] ||
			!slices.Equal(hidden.Observed, Hide(mask, 0.25, seed).Observed) {
			t.Fatalf("seed %d: %v", seed, hidden.Observed)
		}
		for at, seen := range hidden.Observed {
			if mask.Observed[at] && !seen {
				times[at]++
			}
		}
	}
	if slices.Max(times[:]) > 560 {
		t.Errorf("hidden %v times", times)
	}
	if few, most := Hide(mask, 0.001, 0).Count(), Hide(mask, 0.999, 0).Count(); few != 3 || most != 1 {
		t.Errorf("extreme shares leave %d and %d", few, most)
	}
}
