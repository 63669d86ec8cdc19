package layout

import (
	"math"

	"github.com/tripledecomp/triple/tensor"
)

const (
	// minSeams is the fewest observed seams that can tell. Below enoughSeams chance plays a larger part: a step may be
	// further above those beside it, and must be further below the unrelated ones.
	minSeams, enoughSeams = 3, 30
	// The step across midnight is as small as those beside it, but for chance, and far smaller than one between unrelated days.
	maxOverBeside, maxOverUnrelated = 1.4, 0.6
)

// foldedModes returns a slow and a fast mode if the end of each fibre along the fast one runs on into the start of the
// next, as hour 23 does into hour 0.
func foldedModes(shape tensor.Shape, values []float64, ordered []int) (modes []int) {
	least := maxOverUnrelated
	for _, fast := range ordered {
		for slow, n := range shape {
			if slow == fast || n == 1 {
				continue
			}
			s := stepsAtSeams(values, NewAxis(shape, slow, fast), shape[fast])
			doubt := math.Pow(max(enoughSeams/s.count, 1), 1.0/4)
			continuous := s.count >= minSeams && s.across < maxOverBeside*doubt*s.beside
			if ratio := doubt * s.across / s.unrelated; continuous && s.beside < s.slow && ratio < least {
				modes, least = []int{slow, fast}, ratio
			}
		}
	}
	return modes
}

// seams holds sums of absolute steps from the last entries of the days of a folded axis.
type seams struct {
	across    float64 // to the first entry of the next day
	beside    float64 // the mean of the steps just before and after that
	slow      float64 // to the last entry of the next day
	unrelated float64 // to the first entry of a day far off
	count     float64
}

// stepsAtSeams sums over the series, each in units of its own steps.
func stepsAtSeams(values []float64, time Axis, period int) (all seams) {
	days := time.Len() / period
	for _, start := range time.Across().Offsets {
		step := func(from, to int) float64 {
			return math.Abs(values[start+time.Offsets[from]] - values[start+time.Offsets[to]])
		}
		var s seams
		for day := 1; day < days; day++ {
			t := day * period
			across, beside := step(t-1, t), (step(t-2, t-1)+step(t, t+1))/2
			slow, unrelated := step(t-1, t-1+period), step(t-1, (day+days/2)%days*period)
			if !math.IsNaN(across + beside + slow + unrelated) {
				s = s.plus(seams{across, beside, slow, unrelated, 1}, 1)
			}
		}
		if size := s.across + s.beside + s.slow + s.unrelated; size > 0 {
			all = all.plus(s, s.count/size)
		}
	}
	return all
}

// plus adds other seams, with their steps scaled.
func (s seams) plus(o seams, scale float64) seams {
	return seams{
		s.across + scale*o.across, s.beside + scale*o.beside, s.slow + scale*o.slow, s.unrelated + scale*o.unrelated,
		s.count + o.count,
	}
}
