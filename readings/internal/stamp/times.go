package stamp

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// Times holds the time of every row.
type Times struct {
	// Columns are those that the times were read from.
	Columns []int
	// Wall is the time of each row for which Valid is true.
	Wall  []int64
	Valid []bool
	// Offset is how far each row's clock is ahead of UTC. It is nil if the table does not say.
	Offset []int64
	// Unit is that of a time which is a plain count, and 0 for dates.
	Unit float64
	// Note, unless empty, tells of a choice that the user should know.
	Note string

	columns  []column
	echoes   []echo
	learn    sync.Once
	spelling []*spelling // of the columns and then the echoes, once it is needed
	endsDay  bool        // midnight is written as 24:00
	doubt    error       // why the order of day and month is open

	failed, distinct int
	// density is the share of the steps from the first time to the last that have a row.
	density float64
	// even says that most neighbouring times are about one step apart.
	even bool
}

func read(columns []column, order Order) (*Times, error) {
	t := readAnyOrder(columns, order)
	return t, t.doubt
}

// clearLead is how many times denser the rows must lie under one order of day and month for it to be taken. The wrong
// one turns days into months, and so spreads them some thirty times wider.
const clearLead = 3

// readAnyOrder reads the times in the order of day and month that reads the most cells, and then that leaves the
// fewest holes.
func readAnyOrder(columns []column, given Order) *Times {
	if given != "" {
		return readInOrder(columns, given)
	}
	example, open := openDate(columns[0])
	best := readInOrder(columns, DayFirst)
	if !open {
		return best
	}
	dotted := strings.Count(example, ".") >= 2 // by custom the day comes first
	other := readInOrder(columns, MonthFirst)
	switch {
	case other.failed < best.failed:
		best = other
	case other.failed > best.failed, dotted, sameIntervals(best.Wall, other.Wall):
	case best.density > clearLead*other.density:
		best.Note = orderNote(example, "day", MonthFirst)
	case other.density > clearLead*best.density:
		best = other
		best.Note = orderNote(example, "month", DayFirst)
	default:
		best.doubt = fmt.Errorf("in %s the day or the month may come first; say which with --date-order dmy or mdy",
			sheet.Quote(example))
	}
	other = readInOrder(columns, YearFirst)
	if other.failed < best.failed || other.failed == best.failed && other.density > clearLead*best.density {
		return other
	}
	return best
}

func orderNote(example, first string, other Order) string {
	return fmt.Sprintf("dates such as %s are read with the %s first, which spaces them evenly; if not, use --date-order %s",
		sheet.Quote(example), first, other)
}

// openDate returns a cell whose meaning depends on the order, if there is one.
func openDate(c column) (example string, open bool) {
	if c.form != spelled {
		return "", false
	}
	var room [24]token
	for _, cell := range sample(c.Cells) {
		first, _, firstOK := parse(room[:0], cell, DayFirst, c.named)
		for _, order := range orders[1:] {
			if f, _, ok := parse(room[:0], cell, order, c.named); ok != firstOK || ok && f != first {
				if open = true; example == "" || order == MonthFirst {
					example = cell
				}
			}
		}
	}
	return example, open
}

// sameIntervals reports whether two lists of times differ only by a shift.
func sameIntervals(a, b []int64) bool {
	var shift int64
	for k := range a {
		if a[k] == 0 && b[k] == 0 { // a row with no time
			continue
		}
		if shift == 0 {
			shift = a[k] - b[k] + 1
		}
		if a[k]-b[k]+1 != shift {
			return false
		}
	}
	return true
}

func readInOrder(columns []column, order Order) *Times {
	t := readInYear(columns, order, commonYear)
	if t.failed > 0 && !givenBy(columns).has(year) {
		if leap := readInYear(columns, order, leapYear); leap.failed < t.failed {
			return leap
		}
	}
	return t
}

func readInYear(columns []column, order Order, defaultYear int) *Times {
	rows := len(columns[0].Cells)
	t := &Times{columns: slices.Clone(columns), Wall: make([]int64, rows), Valid: make([]bool, rows)}
	for k := range t.columns {
		t.columns[k].order = order
		t.Columns = append(t.Columns, columns[k].index)
	}
	slices.Sort(t.Columns)
	if columns[0].count.plain {
		t.Unit = columns[0].count.unit
	}
	if givenBy(columns).has(zone) {
		t.Offset = make([]int64, rows)
	}
	offset := 0 // a row without a zone has that of the row before
	for row := range rows {
		f, ok := t.fieldsOf(row)
		if !ok || !f.dayExists(defaultYear) {
			t.failed++
			continue
		}
		t.Wall[row], t.Valid[row] = f.wall(defaultYear), true
		t.endsDay = t.endsDay || f.value[hour] == 24
		if offset = f.or(zone, offset); t.Offset != nil {
			t.Offset[row] = int64(offset) * Minute
		}
	}
	if given := givenBy(columns); !given.has(year) && given&dateParts != 0 {
		t.passNewYear(defaultYear)
	}
	t.measure()
	return t
}

// passNewYear puts dates without a year in two years, if the rows run from December into January. They then run one
// way, and yet end on the other side of where they began.
func (t *Times) passNewYear(given int) {
	var times []int64
	for row, wall := range t.Wall {
		if t.Valid[row] {
			times = append(times, wall)
		}
	}
	rises, falls := 0, 0
	for k := 1; k < len(times); k++ {
		if times[k] > times[k-1] {
			rises++
		} else if times[k] < times[k-1] {
			falls++
		}
	}
	if falls > rises {
		slices.Reverse(times)
	}
	const fewTurns = 5 // steps for each that runs the other way, as one does between series
	if len(times) == 0 || fewTurns*min(rises, falls) > max(rises, falls) || times[len(times)-1] >= times[0] {
		return
	}
	// The part that stays is the one with 29 February, should there be one.
	middle := (times[0] + times[len(times)-1]) / 2
	earlyStays := given == leapYear && time.UnixMicro(middle).UTC().Month() > time.February
	for row, wall := range t.Wall {
		if early := wall < middle; t.Valid[row] && early && !earlyStays {
			t.Wall[row] = time.UnixMicro(wall).UTC().AddDate(1, 0, 0).UnixMicro()
		} else if t.Valid[row] && !early && earlyStays {
			t.Wall[row] = time.UnixMicro(wall).UTC().AddDate(-1, 0, 0).UnixMicro()
		}
	}
}

func (t *Times) fieldsOf(row int) (all fields, ok bool) {
	var room [24]token
	for k := range t.columns {
		c := &t.columns[k]
		f, _, ok := c.parse(room[:0], c.Cells[row])
		needed := c.gives & dateParts
		if !ok || f.set&needed != needed {
			return all, false
		}
		gives := c.gives
		if len(t.columns) == 1 {
			gives = f.set // also what the sample did not show
		}
		all.merge(f, gives)
	}
	return all, true
}

// measure notes how the times are spaced.
func (t *Times) measure() {
	var times []int64
	for row, wall := range t.Wall {
		if t.Valid[row] && t.Offset != nil {
			times = append(times, wall-t.Offset[row])
		} else if t.Valid[row] {
			times = append(times, wall)
		}
	}
	slices.Sort(times)
	times = slices.Compact(times)
	if t.distinct = len(times); t.distinct < 2 {
		return
	}
	intervals := make([]int64, len(times)-1)
	for k := range intervals {
		intervals[k] = times[k+1] - times[k]
	}
	step, share := MedianInterval(intervals)
	t.even = share > 0.5
	t.density = float64(step) * float64(len(intervals)) / float64(times[len(times)-1]-times[0])
}

// MedianInterval sorts intervals, and returns their median and the share of them that are about as long.
func MedianInterval(intervals []int64) (median int64, share float64) {
	if len(intervals) == 0 {
		return 0, 0
	}
	slices.Sort(intervals)
	median = intervals[(len(intervals)-1)/2]
	alike := 0
	for _, interval := range intervals {
		if max(interval-median, median-interval) <= median/8 { // months differ by that much
			alike++
		}
	}
	return median, float64(alike) / float64(len(intervals))
}

// sorted reports whether the times hardly ever run backwards.
func (t *Times) sorted() bool {
	back := 0
	for row := 1; row < len(t.Wall); row++ {
		if t.Valid[row] && t.Valid[row-1] && t.Wall[row] < t.Wall[row-1] {
			back++
		}
	}
	return 10*back < len(t.Wall)
}

// betterThan prefers times that are evenly spaced, then those that tell more rows apart, and then those with a year.
func (t *Times) betterThan(other *Times) bool {
	if t.even != other.even {
		return t.even
	}
	if t.distinct != other.distinct {
		return t.distinct > other.distinct
	}
	return givenBy(t.columns).has(year) && !givenBy(other.columns).has(year)
}

// Text returns the cells that hold a row's time.
func (t *Times) Text(row int) string {
	var cells []string
	for _, c := range t.columns {
		cells = append(cells, c.Cells[row])
	}
	return strings.TrimSpace(strings.Join(cells, " "))
}
