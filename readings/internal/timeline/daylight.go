package timeline

import (
	"fmt"
	"slices"
	"sort"
	"time"
	_ "time/tzdata" // for systems without a database of zones

	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/stamp"
)

// zones stand for the rules of daylight saving. Only for the first few is a skipped hour alone believed: each more is
// another hour of the year in which a true outage would be overlooked.
var zones = []string{
	"Europe/Berlin", "America/New_York", "Europe/London", "Europe/Helsinki", "Australia/Sydney", "Pacific/Auckland",
	"America/Santiago", "America/Sao_Paulo", "America/Mexico_City", "America/Havana", "America/Asuncion", "Atlantic/Azores",
	"Europe/Moscow", "Asia/Jerusalem", "Asia/Beirut", "Asia/Tehran", "Africa/Cairo", "Africa/Casablanca",
}

const commonZones = 6

// change is a moment at which clocks are set.
type change struct{ instant, before, after int64 }

// window returns the times on the wall that the change skips or repeats.
func (c change) window() (from, to int64) {
	return c.instant + min(c.before, c.after), c.instant + max(c.before, c.after)
}

// localTime is the changes of a zone within a table's span.
type localTime struct {
	changes []change
	// repeats says that the table has both passes of a repeated hour. Some keep only one.
	repeats bool
}

// changesOf lists a zone's changes between two times. With a lag, each row is named for the end of its interval.
func changesOf(zone *time.Location, from, to, lag int64) (changes []change) {
	for t := time.UnixMicro(from - stamp.Day).In(zone); ; {
		_, before := t.Zone()
		_, next := t.ZoneBounds()
		if next.IsZero() || !next.After(t) || next.UnixMicro() > to+stamp.Day {
			return changes
		}
		if _, after := next.Zone(); after != before {
			changes = append(changes, change{next.UnixMicro() + lag, int64(before) * stamp.Second, int64(after) * stamp.Second})
		}
		t = next
	}
}

// findLocalTime returns the daylight saving that a table without offsets shows: rows twice in an hour that a zone
// repeats, or none in just the hour that it skips. A zone in whose skipped hour there is a row is out of the question.
func findLocalTime(l *layout.Layout, step int64) (best *localTime, note string) {
	if step == 0 || stamp.Hour%step != 0 && step > stamp.Hour/2 {
		return nil, ""
	}
	var all, twice []int64
	for _, rows := range l.Series {
		own := sortedTimes(rows, l.Times.Wall)
		for k := 1; k < len(own); k++ {
			if own[k] == own[k-1] {
				twice = append(twice, own[k])
			}
		}
		all = append(all, own...)
	}
	slices.Sort(all)
	slices.Sort(twice)
	most := 0
	for _, lag := range []int64{0, step} {
		for k, name := range zones {
			zone, err := time.LoadLocation(name)
			if err != nil || len(twice) == 0 && (k >= commonZones || lag > 0) {
				continue
			}
			changes := changesOf(zone, all[0], all[len(all)-1], lag)
			repeated, skipped := weigh(changes, all, twice, step)
			if score := 2*repeated + len(skipped); score > most {
				best, most, note = &localTime{changes, repeated > 0}, score, ""
				if repeated == 0 {
					row := slices.Index(l.Times.Wall, skipped[0])
					note = fmt.Sprintf("the hour before %s in %s is taken for the one that daylight saving skips, and is not added",
						sheet.Quote(l.Times.Text(row)), l.Place(row))
				}
			}
		}
	}
	return best, note
}

// weigh counts the times that come twice and that the changes explain, and returns the first time after each hour that
// is skipped exactly. Both lists of times are sorted.
func weigh(changes []change, all, twice []int64, step int64) (repeated int, skipped []int64) {
	for _, c := range changes {
		from, to := c.window()
		times := twice
		if c.after > c.before {
			times = all
		}
		first, _ := slices.BinarySearch(times, from)
		end, _ := slices.BinarySearch(times, to)
		switch {
		case c.after < c.before:
			repeated += end - first
		case end > first:
			return 0, nil
		case first > 0 && end < len(all) && all[end]-all[first-1] <= to-from+step:
			skipped = append(skipped, all[end])
		}
	}
	return repeated, skipped
}

// last returns the latest change that is not after an instant, or else one to the offset before the first.
func (z *localTime) last(instant int64) change {
	k := sort.Search(len(z.changes), func(k int) bool { return z.changes[k].instant > instant })
	if k == 0 {
		return change{instant, z.changes[0].before, z.changes[0].before}
	}
	return z.changes[k-1]
}

func (z *localTime) offset(instant int64) int64 { return z.last(instant).after }

// omits reports whether an instant is in a repeated hour of which the table keeps one pass.
func (z *localTime) omits(instant int64) bool {
	c := z.last(instant)
	return !z.repeats && instant < c.instant+c.before-c.after
}

// instants returns the instant of every row.
func (z *localTime) instants(l *layout.Layout) []int64 {
	wall := l.Times.Wall
	instants := make([]int64, len(wall))
	for _, rows := range l.Series {
		rows = slices.Clone(rows)
		if IsNewestFirst(wall, rows) {
			slices.Reverse(rows)
		}
		seen := map[int64]bool{} // within repeated hours
		for _, row := range rows {
			k := sort.Search(len(z.changes), func(k int) bool {
				_, to := z.changes[k].window()
				return to > wall[row]
			})
			if k == len(z.changes) {
				instants[row] = wall[row] - z.changes[k-1].after
				continue
			}
			c := z.changes[k]
			instants[row] = wall[row] - c.before
			if from, _ := c.window(); wall[row] >= from {
				if seen[wall[row]] {
					instants[row] = wall[row] - c.after
				}
				seen[wall[row]] = true
			}
		}
	}
	return instants
}

// IsNewestFirst reports whether time runs backwards in most of the given series' rows.
func IsNewestFirst(times []int64, series ...[]int) bool {
	balance := 0
	for _, rows := range series {
		for k := 1; k < len(rows); k++ {
			if times[rows[k]] < times[rows[k-1]] {
				balance++
			} else {
				balance--
			}
		}
	}
	return balance > 0
}
