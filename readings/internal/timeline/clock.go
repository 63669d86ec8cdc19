package timeline

import (
	"slices"
	"time"

	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/stamp"
)

// Month is the mean length of a month in a common year.
const Month = 365 * stamp.Day / 12

// scale is that on which a table's rows are evenly spaced.
type scale int

const (
	byInstant scale = iota
	byWall          // midnight stays midnight when the offset changes
	byMonth         // each month counts as [Month]
)

// clock turns times into ticks, which are evenly spaced if the rows are, and back.
type clock struct {
	wall, instants []int64
	scale          scale
	// local is the zone whose daylight saving the table shows, if it gives no offsets.
	local *localTime
	// monthly says where in its month each row stands, for the scale byMonth.
	monthly monthly
	// dated says that the times have days and weeks.
	dated bool
}

// newClock returns a table's clock, and a note on what it assumed.
func newClock(l *layout.Layout) (c *clock, note string) {
	c = &clock{wall: l.Times.Wall, instants: slices.Clone(l.Times.Wall), dated: l.Times.Unit == 0}
	for row, offset := range l.Times.Offset {
		c.instants[row] -= offset
	}
	step := commonStep(l.Series, c.wall)
	var ok bool
	switch c.monthly, ok = findMonthly(c.wall); {
	case !c.dated:
	case ok && step >= 28*stamp.Day:
		c.scale = byMonth
	case l.Times.Offset == nil:
		if c.local, note = findLocalTime(l, step); c.local != nil {
			c.instants = c.local.instants(l)
		}
	case step > stamp.Hour && countPhases(c.wall, step) < countPhases(c.instants, step):
		c.scale = byWall
	}
	return c, note
}

func commonStep(series [][]int, times []int64) int64 {
	var intervals []int64
	for _, rows := range series {
		own := sortedTimes(rows, times)
		for k := 1; k < len(own); k++ {
			if own[k] > own[k-1] {
				intervals = append(intervals, own[k]-own[k-1])
			}
		}
	}
	return findStep(intervals)
}

func sortedTimes(rows []int, times []int64) []int64 {
	own := make([]int64, len(rows))
	for k, row := range rows {
		own[k] = times[row]
	}
	slices.Sort(own)
	return own
}

func countPhases(times []int64, step int64) int {
	phases := map[int64]bool{}
	for _, t := range times {
		phases[floorMod(t, step)] = true
	}
	return len(phases)
}

func (c *clock) tick(row int) int64 {
	switch c.scale {
	case byWall:
		return c.wall[row]
	case byMonth:
		t := time.UnixMicro(c.wall[row]).UTC()
		return Month * int64(12*(t.Year()-1970)+int(t.Month())-1)
	}
	return c.instants[row]
}

// at returns the point of a tick, in the zone of a row nearby.
func (c *clock) at(tick int64, near int) Point {
	offset := c.wall[near] - c.instants[near]
	p := Point{Row: near, Absent: true, Wall: tick, tick: tick}
	switch {
	case c.scale == byMonth:
		p.Wall = c.monthly.wall(int(floorDiv(tick, Month)))
	case c.local != nil:
		offset = c.local.offset(tick)
		p.Wall += offset
	case c.scale == byInstant:
		p.Wall += offset
	}
	p.Instant = p.Wall - offset
	return p
}

// monthly is a place in every month.
type monthly struct {
	// day is that of the month, or its last if it has fewer.
	day       int
	timeOfDay int64
}

// findMonthly returns the place that all the times have in their months, if they have one.
func findMonthly(times []int64) (m monthly, ok bool) {
	m.timeOfDay = floorMod(times[0], stamp.Day)
	for _, t := range times {
		m.day = max(m.day, time.UnixMicro(t).UTC().Day())
	}
	return m, !slices.ContainsFunc(times, func(wall int64) bool {
		t := time.UnixMicro(wall).UTC()
		return wall != m.wall(12*(t.Year()-1970)+int(t.Month())-1)
	})
}

// wall returns the time in a month, which is counted from January 1970.
func (m monthly) wall(month int) int64 {
	last := time.Date(1970, time.Month(month+2), 0, 0, 0, 0, 0, time.UTC)
	return last.AddDate(0, 0, min(m.day-last.Day(), 0)).UnixMicro() + m.timeOfDay
}
