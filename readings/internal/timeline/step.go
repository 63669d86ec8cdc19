package timeline

import (
	"maps"
	"slices"

	"github.com/tripledecomp/triple/readings/internal/stamp"
)

func intervalsOf(series ...Series) (intervals []int64) {
	for _, s := range series {
		for k := 1; k < len(s.Points); k++ {
			if interval := s.Points[k].tick - s.Points[k-1].tick; interval > 0 {
				intervals = append(intervals, interval)
			}
		}
	}
	return intervals
}

// findStep returns the step of rows that are so far apart, or 0 if there are none. It is the greatest common divisor of
// the frequent intervals, as for readings at 7:00, 14:00 and 21:00. If they have none of note, it is about their median.
func findStep(intervals []int64) int64 {
	const (
		frequent = 10 // one interval in so many
		finest   = 24 // parts of the median: an hour of a day
	)
	median, _ := stamp.MedianInterval(intervals)
	var step int64
	covered := 0
	for first, end := 0, 0; first < len(intervals); first = end {
		for end < len(intervals) && intervals[end] == intervals[first] {
			end++
		}
		if frequent*(end-first) >= len(intervals) {
			step = gcd(step, intervals[first])
			covered += end - first
		}
	}
	if 2*covered >= len(intervals) && step*finest >= median {
		return step
	}
	return roundStep(median)
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// roundStep returns the usual step that is within a tenth of an interval, or else the interval.
func roundStep(interval int64) int64 {
	steps := []int64{stamp.Day, 7 * stamp.Day, Month}
	for _, n := range []int64{1, 2, 5, 10, 15, 20, 30} {
		steps = append(steps, n*stamp.Second, n*stamp.Minute)
	}
	for _, n := range []int64{1, 2, 3, 4, 6, 8, 12} {
		steps = append(steps, n*stamp.Hour)
	}
	for _, step := range steps {
		if max(step-interval, interval-step) <= step/10 {
			return step
		}
	}
	return interval
}

// groupByStep gathers the series of each step. One has a step of its own only if it clearly keeps to it.
func groupByStep(all []Series) (groups []Group) {
	const fewest = 8 // intervals, which may otherwise agree by chance
	common, byStep := findStep(intervalsOf(all...)), map[int64][]Series{}
	for _, s := range all {
		intervals := intervalsOf(s)
		step, others := findStep(intervals), 0
		for _, interval := range intervals {
			if interval%step != 0 {
				others++
			}
		}
		if len(intervals) < fewest || others*strayShare > len(intervals) {
			step = common
		}
		byStep[step] = append(byStep[step], s)
	}
	for _, step := range slices.Sorted(maps.Keys(byStep)) {
		groups = append(groups, Group{Series: byStep[step], Step: step})
	}
	return groups
}

// A series is regular if at most one row in strayShare is off its step.
const strayShare = 10

// grid is the ticks phase + step·slot.
type grid struct{ phase, step int64 }

// gridOf returns the grid of the given step that most of a series' rows are on.
func gridOf(points []Point, step int64) grid {
	counts, g := map[int64]int{}, grid{step: step}
	for _, p := range points {
		phase := floorMod(p.tick, step)
		if counts[phase]++; counts[phase] > counts[g.phase] {
			g.phase = phase
		}
	}
	return g
}

// slot returns the nearest slot.
func (g grid) slot(tick int64) int64 { return floorDiv(tick-g.phase+g.step/2, g.step) }
func (g grid) tick(slot int64) int64 { return g.phase + g.step*slot }
