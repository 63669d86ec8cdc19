package layout

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor"
)

const (
	// minLength is the shortest mode in which an order can be told from chance.
	minLength = 5
	// minSteps is the shortest time that the estimators for series can learn from.
	minSteps = 24
	// A mode that is so many times as long as every other ordered one is time, and no side of a picture.
	elongation = 8
	// minDaySmoothness is what the hours of a day have, and sensors that merely lie side by side seldom do.
	minDaySmoothness = 0.5
	// maxDayLength is that of a day in steps of five minutes. Finer readings seldom pause at night.
	maxDayLength = 288
	// A week has the first or the second of these days.
	workingDays, allDays = 5, 7
)

// Find returns the layout of a row-major tensor whose gaps are NaN. Among equals it takes the first modes. Known holds
// the modes of time, the slower first, or is empty if they are to be found.
func Find(shape tensor.Shape, values []float64, known []int) *Layout {
	l := &Layout{Time: NewAxis(shape)}
	var along [3]correlogram
	var ordered []int
	for mode, n := range shape {
		if n >= minLength {
			along[mode] = newCorrelogram(values, NewAxis(shape, mode))
			l.Ordered[mode] = along[mode].smoothness() > 0
		}
		if l.Ordered[mode] {
			ordered = append(ordered, mode)
		}
	}
	slices.SortStableFunc(ordered, func(a, b int) int { return cmp.Compare(along[b].smoothness(), along[a].smoothness()) })

	time := NewAxis(shape, known...)
	for _, mode := range known {
		l.Ordered[mode] = true
	}
	if len(known) == 0 {
		time = NewAxis(shape, timeModes(shape, values, along, ordered)...)
	}
	if len(known) == 0 && time.Len() < minSteps {
		l.Series = NewAxis(shape, unlikeSlices(shape, values, l.Ordered)...)
		return l
	}
	l.Time, l.Series = time, time.Across()
	if fast := time.Modes[len(time.Modes)-1]; len(time.Modes) == 1 {
		l.Periods = along[fast].periods()
	} else {
		l.Periods = newCorrelogram(values, time).withLongerCycle(shape[fast])
	}
	return l
}

// timeModes returns the modes that count time, the slower first. The ordered modes come smoothest first.
func timeModes(shape tensor.Shape, values []float64, along [3]correlogram, ordered []int) []int {
	if folded := foldedModes(shape, values, ordered); folded != nil {
		return folded
	}
	if len(ordered) > 0 {
		if slow := daysOf(ordered[0], shape, along); slow >= 0 {
			return []int{slow, ordered[0]}
		}
	}
	for _, mode := range ordered {
		rival := func(other int) bool { return other != mode && elongation*shape[other] > shape[mode] }
		if along[mode].periods() != nil || !slices.ContainsFunc(ordered, rival) {
			return []int{mode}
		}
	}
	return nil
}

// daysOf returns the mode with the strongest weekly rhythm if the given one could be the time of day, or else −1. It
// finds days that have a break between them, as opening hours do.
func daysOf(fast int, shape tensor.Shape, along [3]correlogram) int {
	if hours := along[fast]; hours.lags() > maxDayLength || hours.smoothness() < minDaySmoothness || hours.periods() != nil {
		return -1
	}
	best, most := -1, 0.0
	for slow, days := range along {
		// In a matrix the other mode is more often sensors, whose levels may show a faint week by chance.
		week, matrix := days.week(), shape.Len() == shape[slow]*shape[fast]
		if slow != fast && week.strength() > most && (!matrix || week.exceeds(minRatio)) {
			best, most = slow, week.strength()
		}
	}
	return best
}

// unlikeSlices returns the unordered mode, if any, whose slices differ most in their mean size.
func unlikeSlices(shape tensor.Shape, values []float64, ordered [3]bool) (modes []int) {
	const minEntries = 16 // in a slice, or it differs by chance
	most := 0.0
	for mode, n := range shape {
		if n == 1 || ordered[mode] || shape.Len() < minEntries*n {
			continue
		}
		axis := NewAxis(shape, mode)
		within := axis.Across()
		var sum, squares, count float64
		for _, start := range axis.Offsets {
			if size := meanSize(values[start:], within.Offsets); size > 0 {
				sum += math.Log(size)
				squares += math.Log(size) * math.Log(size)
				count++
			}
		}
		if variance := (squares - sum*sum/count) / count; variance > most {
			modes, most = []int{mode}, variance
		}
	}
	return modes
}

// meanSize returns the mean absolute value of the observed entries at some positions, or NaN.
func meanSize(values []float64, positions []int) float64 {
	var sum, count float64
	for _, at := range positions {
		if v := values[at]; !math.IsNaN(v) {
			sum += math.Abs(v)
			count++
		}
	}
	return sum / count
}
