package layout_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

// traffic has two rush hours a day and quiet weekends, and wanders.
func traffic(sensors, hours int) func(sensor, hour int) float64 {
	wander := synthetic.Wander(tensor.Shape{1, sensors, hours}, 0.95, 1)
	return func(sensor, hour int) float64 {
		angle := float64(hour) * math.Pi / 12
		day := math.Sin(angle) + 1.5*math.Sin(2*angle)
		if hour/24%7 >= 5 {
			day /= 4
		}
		return 5*synthetic.Normal(2, 0, sensor, 0) + day + 0.5*wander(0, sensor, hour)
	}
}

func TestTimeAndItsPeriodsAreFound(t *testing.T) {
	f, drift := traffic(6, 42*24), synthetic.Wander(tensor.Shape{3, 4, 900}, 0.9, 3)
	for name, c := range map[string]struct {
		shape         tensor.Shape
		formula       synthetic.Formula
		time, periods []int
	}{
		"matrix":        {tensor.Shape{42 * 24, 6, 1}, func(hour, s, _ int) float64 { return f(s, hour) }, []int{0}, []int{24, 168}},
		"folded":        {tensor.Shape{6, 42, 24}, func(s, day, hour int) float64 { return f(s, 24*day+hour) }, []int{1, 2}, []int{24, 168}},
		"hours first":   {tensor.Shape{24, 6, 42}, func(hour, s, day int) float64 { return f(s, 24*day+hour) }, []int{2, 0}, []int{24, 168}},
		"with no cycle": {tensor.Shape{3, 4, 900}, drift, []int{2}, nil},
		"picture":       {tensor.Shape{1, 40, 44}, synthetic.Ripples, nil, nil},
		"noise":         {tensor.Shape{5, 30, 400}, func(i, j, t int) float64 { return synthetic.Normal(1, i, j, t) }, nil, nil},
	} {
		l := layout.Find(c.shape, synthetic.New(c.shape, c.formula, synthetic.Scattered(0.2)).X.Data(), nil)
		if !slices.Equal(l.Time.Modes, c.time) || !slices.Equal(l.Periods, c.periods) {
			t.Errorf("%s: the time is %v, with the periods %v", name, l.Time.Modes, l.Periods)
		}
	}
}

func TestAKnownTimeNeedsNoEvidence(t *testing.T) {
	shape := tensor.Shape{2, 3, 4}
	l := layout.Find(shape, make([]float64, shape.Len()), []int{2, 0})
	if !slices.Equal(l.Time.Offsets, []int{0, 12, 1, 13, 2, 14, 3, 15}) || !slices.Equal(l.Series.Offsets, []int{0, 4, 8}) {
		t.Errorf("the steps are at %v, and the series at %v", l.Time.Offsets, l.Series.Offsets)
	}
	if step, series := l.Time.Of(22), l.Series.Of(22); step != 5 || series != 2 {
		t.Errorf("entry [1,2,2] is step %d of series %d", step, series)
	}
}
