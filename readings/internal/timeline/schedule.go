package timeline

import (
	"math"
	"slices"
	"time"

	"github.com/tripledecomp/triple/readings/internal/stamp"
)

// cycle is a rhythm by which a series may rest. It returns a time's phase, and the number of its turn.
type cycle func(wall int64) (phase, turn int64)

const week = 7 * stamp.Day

// monday is one that came before 1970 began.
const monday = -3 * stamp.Day

func timeOfDay(wall int64) (phase, turn int64) {
	return floorMod(wall, stamp.Day), floorDiv(wall, stamp.Day)
}

func timeOfWeek(wall int64) (phase, turn int64) {
	return floorMod(wall-monday, week), floorDiv(wall-monday, week)
}

func dayOfWeek(wall int64) (phase, turn int64) {
	phase, turn = timeOfWeek(wall)
	return phase / stamp.Day, turn
}

func monthOfYear(wall int64) (phase, turn int64) {
	t := time.UnixMicro(wall).UTC()
	return int64(t.Month()), int64(t.Year())
}

// tally counts the turns of a cycle in which a phase came, and those in which it had a row.
type tally struct {
	chances, sampled     int
	lastChance, lastSeen int64
}

// slot is a time at which a series may have a row.
type slot struct {
	Point
	// otherWall is the time in the zone of the next row, which may differ from that of the row before.
	otherWall int64
}

// dropRests removes the absent slots that fall in hours, days or months in which the series is not sampled.
func dropRests(slots []slot, step int64) []slot {
	var cycles []cycle
	if step < stamp.Day {
		cycles = append(cycles, timeOfDay)
	}
	if step < week {
		slots = dropWeekends(slots)
		cycles = append(cycles, dayOfWeek, timeOfWeek)
	}
	for _, c := range append(cycles, monthOfYear) {
		if !slices.ContainsFunc(slots, func(s slot) bool { return s.Absent }) {
			break
		}
		rests := findRests(slots, c)
		slots = slices.DeleteFunc(slots, func(s slot) bool {
			phase, _ := c(s.Wall)
			other, _ := c(s.otherWall)
			return s.Absent && (rests[phase] || rests[other])
		})
	}
	return slots
}

// dropWeekends removes Saturdays and Sundays if just those have no rows. One weekend is enough to show that.
func dropWeekends(slots []slot) []slot {
	const saturday = 5
	var sampled [7]bool
	for _, s := range slots {
		if day, _ := dayOfWeek(s.Wall); !s.Absent {
			sampled[day] = true
		}
	}
	if !sampled[0] || !sampled[saturday-1] || sampled[saturday] || sampled[saturday+1] {
		return slots
	}
	return slices.DeleteFunc(slots, func(s slot) bool {
		day, _ := dayOfWeek(s.Wall)
		return day >= saturday
	})
}

const (
	// rarely is the number of turns in which one row at a phase is an exception, such as a night's stocktaking.
	rarely = 10
	// significance is the greatest probability with which outages alone may explain a rest.
	significance = 0.05
)

// findRests returns the phases that have rows in hardly any turn, where the outages of the others cannot explain that.
// With Bonferroni's correction, it tests each against independent losses at their rate.
func findRests(slots []slot, c cycle) map[int64]bool {
	tallies := map[int64]tally{}
	for _, s := range slots {
		phase, turn := c(s.Wall)
		t := tallies[phase]
		if t.chances == 0 || t.lastChance != turn {
			t.chances++
			t.lastChance = turn
		}
		if !s.Absent && (t.sampled == 0 || t.lastSeen != turn) {
			t.sampled++
			t.lastSeen = turn
		}
		tallies[phase] = t
	}
	var chances, lost int
	for _, t := range tallies {
		if t.sampled > t.chances/rarely {
			chances += t.chances
			lost += t.chances - t.sampled
		}
	}
	rests, rate := map[int64]bool{}, float64(lost)/float64(max(chances, 1))
	for phase, t := range tallies {
		byChance := math.Pow(rate, float64(t.chances-t.sampled)) * float64(len(tallies))
		if t.chances > 1 && t.sampled <= t.chances/rarely && byChance < significance {
			rests[phase] = true
		}
	}
	return rests
}
