package timeline

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// checkEnds refuses a few rows that lie far before or after all the others, as a wrong date does.
func checkEnds(l *layout.Layout, g *Group) error {
	var all []Point
	for _, s := range g.Series {
		all = append(all, s.Points...)
	}
	slices.SortFunc(all, byTick)
	all = slices.CompactFunc(all, func(a, b Point) bool { return a.tick == b.tick })
	intervals := intervalsOf(Series{Points: all})
	if len(intervals) < 2 {
		return nil
	}
	slices.Sort(intervals)
	const (
		leastSteps = 200 // an outage of fewer is nothing strange
		others     = 4   // there may be so many wrong dates, before the longest true interval
	)
	few := max(2, len(all)/100)
	usual := intervals[max(len(intervals)-1-others, (len(intervals)-1)/2)]
	for k := 1; k < len(all); k++ {
		hole := all[k].tick - all[k-1].tick
		if hole/g.Step <= int64(max(leastSteps, len(all)/5)) || hole/3 <= usual {
			continue
		}
		if k <= few && k <= len(all)-k {
			return farApart(l, all[k-1], all[k], hole/g.Step)
		} else if len(all)-k <= few {
			return farApart(l, all[k], all[k-1], hole/g.Step)
		}
	}
	return nil
}

func byTick(a, b Point) int { return cmp.Compare(a.tick, b.tick) }

func farApart(l *layout.Layout, stray, nearest Point, steps int64) error {
	return fmt.Errorf("%s: %s is %d steps from the nearest time on that side, %s in %s; correct it, or add no rows with --keep-rows",
		l.Place(stray.Row), sheet.Quote(l.Times.Text(stray.Row)), steps, sheet.Quote(l.Times.Text(nearest.Row)), l.Place(nearest.Row))
}

const (
	// A series is searched for absent rows only if it has a row for one in sparsest slots, or has few slots.
	sparsest, fewSlots = 200, 20000
	// A group may gain mostAdded rows for each that it has, or else fewAdded in all.
	mostAdded, fewAdded = 5, 1000
)

// complete puts the absent rows into the group's regular series, and returns a row of each that is uneven.
func (g *Group) complete(l *layout.Layout, c *clock, addRows bool) (uneven []int, err error) {
	var rows, absent int64
	for k := range g.Series {
		s := &g.Series[k]
		rows += int64(len(s.Points))
		for i := range s.Points {
			s.Points[i].Elapsed = s.Points[i].tick - s.Points[0].tick
		}
		whole, lost, odd := completeSeries(s.Points, c, g.Step)
		if absent += lost; odd >= 0 {
			uneven = append(uneven, odd)
		}
		if whole != nil {
			s.Points, g.Even = whole, true
		}
	}
	if addRows && absent > max(mostAdded*rows, fewAdded) {
		before, after := g.widestHole()
		return nil, farApart(l, after, before, (after.tick-before.tick)/g.Step)
	}
	return uneven, nil
}

func (g *Group) widestHole() (before, after Point) {
	for _, s := range g.Series {
		last := s.Points[0]
		for _, p := range s.Points {
			if p.Absent {
				continue
			}
			if p.tick-last.tick > after.tick-before.tick {
				before, after = last, p
			}
			last = p
		}
	}
	return before, after
}

// completeSeries returns a regular series with its absent rows, and their number. The series is nil if it is uneven or
// lacks too many to list. Odd is a row that is off the step, or −1.
func completeSeries(points []Point, c *clock, step int64) (whole []Point, absent int64, odd int) {
	g, strays, odd := gridOf(points, step), 0, -1
	for _, p := range slices.Backward(points) {
		if g.tick(g.slot(p.tick)) != p.tick {
			strays++
			odd = p.Row
		}
	}
	if strays*strayShare > len(points) {
		return nil, 0, odd
	}
	span := g.slot(points[len(points)-1].tick) - g.slot(points[0].tick) + 1
	if span > max(sparsest*int64(len(points)), fewSlots) {
		if odd, regular := judge(points, step); !regular {
			return nil, 0, odd
		}
		return nil, span - int64(len(points)), odd
	}

	slots, slower := listSlots(points, g, c)
	if c.dated {
		slots = dropRests(slots, step)
	}
	for k, s := range slots {
		s.Elapsed = int64(k) * step
		if whole = append(whole, s.Point); s.Absent {
			absent++
		}
	}
	if row, regular := judge(whole, step); !regular {
		return nil, 0, row
	}
	return whole, absent, max(odd, slower)
}

// judge reports whether at least half of the rows come one step after the last, and returns one that does not.
func judge(points []Point, step int64) (odd int, regular bool) {
	rows, holes := 1, 0
	for k := len(points) - 1; k > 0; k-- {
		if points[k].Absent {
			continue
		}
		if rows++; points[k-1].Absent || points[k].Elapsed-points[k-1].Elapsed > step {
			holes++
			odd = points[k].Row
		}
	}
	return odd, 2*holes < rows
}

// slowStretch is the number of equal intervals in a row that show a slower step, and not outages.
const slowStretch = 8

// listSlots returns the rows with the empty slots between them. Where the series goes at a slower step for a while it
// lists none, and returns a row there, or else −1.
func listSlots(points []Point, g grid, c *clock) (slots []slot, slower int) {
	slower = -1
	slots = append(slots, slot{points[0], points[0].Wall})
	for first, end := 1, 1; first < len(points); first = end {
		interval := points[first].tick - points[first-1].tick
		for end < len(points) && points[end].tick-points[end-1].tick == interval {
			end++
		}
		slow := interval > g.step && end-first >= slowStretch
		if slow && slower < 0 {
			slower = points[first].Row
		}
		for k := first; k < end; k++ {
			before, after := points[k-1], points[k]
			for n := g.slot(before.tick) + 1; n < g.slot(after.tick) && !slow; n++ {
				if tick := g.tick(n); c.local == nil || !c.local.omits(tick) {
					slots = append(slots, slot{c.at(tick, before.Row), c.at(tick, after.Row).Wall})
				}
			}
			slots = append(slots, slot{after, after.Wall})
		}
	}
	return slots, slower
}
