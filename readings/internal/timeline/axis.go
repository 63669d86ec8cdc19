package timeline

import (
	"slices"

	"github.com/tripledecomp/triple/readings/internal/stamp"
)

const (
	// leastDays is the number of days from which an axis is folded by the day.
	leastDays = 4
	// An axis has at most roomiest places for each that is in use. Beyond that, its longest holes are shortened.
	roomiest = 8
	// longestHole is what they are shortened to, in days or steps, beside what keeps the days of the week in step.
	longestHole = 7
)

// place lays out the axis, and gives each point its place. Times of day and days of the week that no series uses have
// none.
func (g *Group) place(c *clock) {
	slots, step := g.slots()
	used := slices.Compact(slices.Sorted(slices.Values(slices.Concat(slots...))))
	perDay := int64(1)
	if step == g.Step && stamp.Day%step == 0 && (used[len(used)-1]-used[0]+1)*step >= leastDays*stamp.Day {
		perDay = stamp.Day / step
	}
	var phases, days []int64
	for _, slot := range used {
		phases, days = append(phases, floorMod(slot, perDay)), append(days, floorDiv(slot, perDay))
	}
	slices.Sort(phases)
	phases, days = slices.Compact(phases), slices.Compact(days)
	if len(phases)*len(days) > roomiest*len(used) { // bursts at all hours
		perDay, phases, days = 1, []int64{0}, used
	}
	dayPlaces := placeDays(days, c.dated && perDay*step == stamp.Day)

	g.Period = len(phases)
	g.Length = g.Period * (dayPlaces[len(days)-1] + 1)
	for k, s := range g.Series {
		for i, slot := range slots[k] {
			phase, _ := slices.BinarySearch(phases, floorMod(slot, perDay))
			day, _ := slices.BinarySearch(days, floorDiv(slot, perDay))
			s.Points[i].Place = dayPlaces[day]*g.Period + phase
		}
	}
}

// slots returns the slot of every point, and their step. That is half the group's where uneven rows would crowd.
func (g *Group) slots() (slots [][]int64, step int64) {
	for _, step = range []int64{g.Step, max(g.Step/2, 1)} {
		slots = make([][]int64, len(g.Series))
		points, shared := 0, 0
		for k, s := range g.Series {
			own := grid{step: step}
			if own.phase = medianPhase(s.Points, step); own.phase > step/2 {
				own.phase -= step
			}
			for i, p := range s.Points {
				slots[k] = append(slots[k], own.slot(p.tick))
				if points++; i > 0 && slots[k][i] == slots[k][i-1] {
					shared++
				}
			}
		}
		if shared*strayShare <= points {
			break
		}
	}
	return slots, step
}

// medianPhase returns the circular median of the points' phases, roughly: the middle one, once the circle is cut at its
// widest hole.
func medianPhase(points []Point, step int64) int64 {
	phases := make([]int64, len(points))
	for k, p := range points {
		phases[k] = floorMod(p.tick, step)
	}
	slices.Sort(phases)
	cut, widest := 0, phases[0]+step-phases[len(phases)-1]
	for k := 1; k < len(phases); k++ {
		if hole := phases[k] - phases[k-1]; hole > widest {
			cut, widest = k, hole
		}
	}
	return phases[(cut+len(phases)/2)%len(phases)]
}

// placeDays returns the place of each of some sorted days, or steps. With weekly, it leaves out the days of the week
// that are not among them.
func placeDays(days []int64, weekly bool) []int {
	var rank [8]int64 // the days in use before each day of the week
	for _, day := range days {
		rank[floorMod(day, 7)+1] = 1
	}
	for k := range 7 {
		if !weekly {
			rank[k+1] = 1
		}
		rank[k+1] += rank[k]
	}
	ordinal := func(day int64) int64 { return floorDiv(day, 7)*rank[7] + rank[floorMod(day, 7)] }
	sparse := ordinal(days[len(days)-1])-ordinal(days[0]) > roomiest*int64(len(days))
	places := make([]int, len(days))
	for k := 1; k < len(days); k++ {
		hole := ordinal(days[k]) - ordinal(days[k-1])
		if sparse && hole > longestHole {
			hole = longestHole + (hole-longestHole)%rank[7]
		}
		places[k] = places[k-1] + int(hole)
	}
	return places
}
