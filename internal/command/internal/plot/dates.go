package plot

import (
	"math"
	"time"
)

// dateTicks returns at most about the given number of round times between two, which are in Unix seconds.
func dateTicks(from, to float64, most int) (ticks []tick) {
	const minute, hour, day, month = 60, 3600, 86400, 30.44 * 86400
	least := (to - from) / float64(most)
	add := func(t time.Time, layout string) {
		if v := float64(t.UnixMilli()) / 1000; v >= from && v <= to {
			ticks = append(ticks, tick{v, t.UTC().Format(layout)})
		}
	}
	for _, step := range []float64{
		0.001, 0.01, 0.1, 0.5, 1, 2, 5, 15, 30, minute, 2 * minute, 5 * minute, 15 * minute, 30 * minute,
		hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour, day, 2 * day, 3 * day, 7 * day, 14 * day,
	} {
		if step < least {
			continue
		}
		layout := time.DateOnly
		if step < minute {
			layout = "2006-01-02 15:04:05.999"
		} else if step < day {
			layout = "2006-01-02 15:04"
		}
		const monday = 4 * day // the first of 1970, on which weeks start
		for k := math.Ceil((from - monday) / step); k*step+monday <= to && len(ticks) <= most; k++ {
			add(time.UnixMilli(int64(math.Round(1000*(k*step+monday)))), layout)
		}
		return ticks
	}
	months := 0
	for _, months = range []int{1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24000} {
		if float64(months)*month >= least {
			break
		}
	}
	layout := "2006-01"
	if months >= 12 {
		layout = "2006"
	}
	first, last := time.Unix(int64(from), 0).UTC().Year(), time.Unix(int64(to), 0).UTC().Year()
	for m := 12 * first / months * months; m < 12*(last+1) && len(ticks) <= most; m += months {
		add(time.Date(0, time.Month(m+1), 1, 0, 0, 0, 0, time.UTC), layout)
	}
	return ticks
}
