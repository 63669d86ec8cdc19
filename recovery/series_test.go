package recovery_test

import (
	"errors"
	"math"
	"testing"

	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

var (
	stationShape = tensor.Shape{1, 5, 60 * 24}
	weather      = synthetic.Wander(stationShape, 0.95, 1)
)

// station has hourly columns that share a daily rhythm and the weather. The last is often zero, and never less.
func station(_, column, hour int) float64 {
	v := math.Sin(float64(hour+3*column)*math.Pi/12) + weather(0, 0, hour) + 0.5*weather(0, column, hour)
	if column == 4 {
		return max(v, 0)
	}
	return v
}

func filled(t *testing.T, p synthetic.Problem, options recovery.Options) *recovery.Result[float64] {
	t.Helper()
	result, err := recovery.Fill(t.Context(), p.X, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func column(j int) synthetic.Set { return func(_, other, _ int) bool { return other == j } }

func TestEachSeriesKeepsItsUnitItsFloorAndItsEstimate(t *testing.T) {
	outages := synthetic.Outages(0.1, 12)
	plain := synthetic.New(stationShape, station, outages)
	mixed := synthetic.New(stationShape, func(i, j, t int) float64 {
		return []float64{1, 1, 1e4, 1, 1}[j]*station(i, j, t) + []float64{0, 1000, 0, 0, 0}[j]
	}, outages)
	before, after := filled(t, plain, recovery.Options{}).Tensor.Data(), filled(t, mixed, recovery.Options{})
	for j, unit := range []float64{1, 1, 1e4, 1, 1} {
		was, now := plain.RMSE(before, column(j)), mixed.RMSE(after.Tensor.Data(), column(j))
		if now > 1.15*unit*was {
			t.Errorf("column %d: the RMSE goes from %v to %v", j, was, now/unit)
		}
		if ratio := after.SliceErrors[1][j] / now; !(ratio > 0.6 && ratio < 1.7) {
			t.Errorf("column %d: the estimate is %v of the error", j, ratio)
		}
	}
	for hour := range stationShape[2] {
		if v := after.Tensor.At(0, 4, hour); v < 0 {
			t.Fatalf("hour %d is filled with %v", hour, v)
		}
	}
}

func TestTheEstimateHoldsForOutages(t *testing.T) {
	outage := synthetic.Outages(0.1, 24)
	p := synthetic.New(stationShape, station, func(_, _, t int) bool { return outage(0, 0, t) })
	result := filled(t, p, recovery.Options{})
	truth := p.RMSE(result.Tensor.Data(), nil) / p.RMSE(make([]float64, stationShape.Len()), nil)
	if ratio := result.ValidationError / truth; !(ratio > 0.7 && ratio < 1.4) || result.Unmatched > 0.1 {
		t.Errorf("the estimate is %v of the error, with %v unmatched", ratio, result.Unmatched)
	}
}

// An empty column is like nothing that could be held out, unless it is skipped.
func TestGapsThatAreUnmatchedOrSkipped(t *testing.T) {
	scattered := synthetic.Scattered(0.25)
	p := synthetic.New(stationShape, station, func(i, j, t int) bool { return j == 2 || scattered(i, j, t) })
	all := filled(t, p, recovery.Options{})
	if math.Abs(all.Unmatched-0.5) > 0.05 || !math.IsNaN(all.SliceErrors[1][2]) {
		t.Errorf("%v are unmatched, and the columns' errors are %v", all.Unmatched, all.SliceErrors[1])
	}
	skip := tensor.MaskOf(synthetic.New(stationShape, station, func(_, j, _ int) bool { return j != 2 }).X)
	some := filled(t, p, recovery.Options{Skip: skip})
	for at, v := range some.Tensor.Data() {
		if math.IsNaN(v) != skip.Observed[at] {
			t.Fatalf("position %d holds %v", at, v)
		}
	}
	if some.Unmatched > 0.01 {
		t.Errorf("with the column skipped, %v are unmatched", some.Unmatched)
	}
}

func TestAShortSeriesWithAKnownTimeGetsStraightLines(t *testing.T) {
	p := synthetic.New(tensor.Shape{1, 2, 7}, func(_, j, t int) float64 { return float64(100*j + t*t) },
		func(_, _, t int) bool { return t == 3 })
	x := filled(t, p, recovery.Options{Time: []tensor.Mode{2}}).Tensor
	if math.Abs(x.At(0, 0, 3)-10)+math.Abs(x.At(0, 1, 3)-110) > 1e-3 {
		t.Errorf("got %v", x.Data())
	}
	for _, time := range [][]tensor.Mode{{3}, {-1}, {1, 1}, {0, 1, 2}} {
		if _, err := recovery.Fill(t.Context(), p.X, recovery.Options{Time: time}); !errors.Is(err, mals.ErrOption) {
			t.Errorf("the time %v gives %v", time, err)
		}
	}
}

func TestOneUndeclaredMarkDoesNotSpoilItsNeighbours(t *testing.T) {
	const marked = 700
	beside := func(_, j, t int) bool { return j == 1 && t != marked && max(t-marked, marked-t) <= 2 }
	scattered := synthetic.Scattered(0.05)
	p := synthetic.New(stationShape, station, func(i, j, t int) bool { return beside(i, j, t) || scattered(i, j, t) })
	p.X.Set(0, 1, marked, -999)
	result := filled(t, p, recovery.Options{})
	if e := p.RMSE(result.Tensor.Data(), beside); e > 1 || result.Tensor.At(0, 1, marked) != -999 || result.Tuning.Spikes != 1 {
		t.Errorf("RMSE %v beside %v, with %d spikes", e, result.Tensor.At(0, 1, marked), result.Tuning.Spikes)
	}
}

// The zeros of one day in seven are far from all else and repeat exactly, as marks do.
func TestAClosedDayIsNoMark(t *testing.T) {
	closed := func(_, _, day int) bool { return day%7 == 6 }
	p := synthetic.New(tensor.Shape{1, 3, 700}, func(i, shop, day int) float64 {
		if closed(i, shop, day) {
			return 0
		}
		return 1000 + 10*station(i, shop, day)
	}, synthetic.Scattered(0.1))
	if e := p.RMSE(filled(t, p, recovery.Options{}).Tensor.Data(), closed); e > 50 {
		t.Errorf("RMSE %v on closed days", e)
	}
}
