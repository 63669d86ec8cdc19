package stamp

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// ErrNoTime reports a table in which no column tells the time.
var ErrNoTime = errors.New("no column holds dates or times; name the one that orders the rows with --time")

// Find returns the times of a table's rows. Chosen lists the columns that hold them, or is empty if they are to be
// found. The order may be empty too.
func Find(sources []Source, chosen []int, order Order) (*Times, error) {
	columns := make([]*column, len(sources))
	for k, source := range sources {
		if k > 0 && namedPart(sources[k-1].Name) == hour && strings.EqualFold(source.Name, "mm") {
			source.Name = "minute"
		}
		columns[k] = classify(source, k, slices.Contains(chosen, k))
	}
	columns = slices.DeleteFunc(columns, func(c *column) bool { return c == nil })

	var times *Times
	var err error
	if len(chosen) > 0 {
		times, err = readChosen(sources, columns, chosen, order)
	} else {
		times, err = readBest(sources, columns, order)
	}
	if err != nil {
		return nil, err
	}
	times.findEchoes(columns)
	return times, nil
}

func readChosen(sources []Source, columns []*column, chosen []int, order Order) (*Times, error) {
	var picked []*column
	var have parts
	for _, index := range chosen {
		k := slices.IndexFunc(columns, func(c *column) bool { return c.index == index })
		if len(chosen) == 1 && (k < 0 || columns[k].has&dateParts == 0 || columns[k].form == single) {
			if c := classifyCount(sources[index], index, true, true); c != nil {
				c.gives = c.has
				return read([]column{*c}, order)
			}
		}
		if k < 0 {
			return nil, fmt.Errorf("--time: column %s holds no dates or times that are known; write them as 2024-03-01 13:00",
				sheet.Quote(sources[index].Name))
		}
		c := columns[k]
		if next := nextField(have); c.form == single && namedPart(c.Name) == literal && c.part != zone {
			c.part, c.has = next, setOf(next)
		} else if c.form == compactClock && next != hour {
			c.form, c.part, c.has = single, next, setOf(next)
		}
		picked, have = append(picked, c), have|c.has
	}
	for _, first := range picked {
		if joined := complete(first, picked, true); len(joined) == len(picked) {
			return read(joined, order)
		}
	}
	return nil, errors.New("--time: these columns do not make one time; give a date and a clock, or year, month, day and hour")
}

// nextField returns what a chosen column with an unknown name holds, after those before it.
func nextField(have parts) part {
	for _, p := range []part{year, month, day, hour, minute} {
		if !have.has(p) {
			return p
		}
	}
	return second
}

// readBest reads every date with the columns that complete it, and returns the best. Numbers that only their size shows
// to be times come after those, and plain counts last.
func readBest(sources []Source, columns []*column, order Order) (*Times, error) {
	var dates, unnamed, counts, clocks [][]column
	for _, c := range columns {
		joined := complete(c, columns, false)
		switch {
		case c.form == counted && !IsName(c.Name):
			unnamed = append(unnamed, joined)
		case c.has.has(year), c.has.has(month) && givenBy(joined).has(day), c.has&dayParts != 0 && len(joined) > 1:
			dates = append(dates, joined)
		case c.form == spelled:
			clocks = append(clocks, joined)
		}
	}
	for k, source := range sources {
		if !namesCount(source.Name) {
			continue
		}
		if c := classifyCount(source, k, false, true); c != nil {
			c.gives = c.has
			counts = append(counts, []column{*c})
		}
	}
	for tier, candidates := range [][][]column{dates, clocks, unnamed, counts} {
		var best *Times
		for _, joined := range candidates {
			t := readAnyOrder(joined, order)
			numbers := tier >= 2
			if t.distinct > 1 && (!numbers || t.even || t.sorted() && tier == 3) && (best == nil || t.betterThan(best)) {
				best = t
			}
		}
		if best != nil {
			return best, best.doubt
		}
	}
	if len(dates) > 0 {
		return read(dates[0], order)
	}
	return nil, ErrNoTime
}

func givenBy(joined []column) (set parts) {
	for _, c := range joined {
		set |= c.gives
	}
	return set
}

// complete returns a column together with those that hold the finer fields of its time. Unless they were chosen, it
// leaves out a clock that tells no rows apart, such as the time of sunrise.
func complete(first *column, columns []*column, chosen bool) []column {
	joined := []column{*first}
	joined[0].gives = first.has
	// take adds the first column that holds the wanted field and no coarser one, if there is a need for it.
	take := func(wanted part, needed bool) {
		have := givenBy(joined)
		for _, c := range columns {
			coarser := setOf(wanted) - 1
			if wanted == hour && c.has.has(hour) && c.form == spelled && namesClock(c.Name) && c.isOneDay() {
				coarser = 0 // a spreadsheet's clock, on its day 0
			}
			if !needed || have.has(wanted) || !c.has.has(wanted) || c.has&coarser != 0 {
				continue
			}
			if wanted == hour && !chosen && !tellsApart(joined, c) {
				continue
			}
			next := *c
			next.gives = c.has &^ (setOf(wanted) - 1) &^ have
			joined = append(joined, next)
			return
		}
	}
	have := func(wanted ...part) bool { return givenBy(joined)&setOf(wanted...) != 0 }
	take(month, have(year) && !have(quarter, week, yearDay))
	take(day, have(month))
	take(yearDay, have(year) && !have(month, quarter, week))
	take(week, have(year) && !have(month, quarter, yearDay))
	take(quarter, have(year) && !have(month, week, yearDay))
	take(hour, have(day, yearDay))
	take(minute, have(hour))
	take(second, have(minute))
	take(zone, have(hour) && first.form != counted)
	return joined
}

// isOneDay reports whether all the sampled cells of a column have the same date.
func (c *column) isOneDay() bool {
	var room [24]token
	days := map[[3]int]bool{}
	for _, cell := range sample(c.Cells) {
		if f, _, ok := c.parse(room[:0], cell); ok {
			days[[3]int{f.value[year], f.value[month], f.value[day]}] = true
		}
	}
	return len(days) == 1
}

// tellsApart reports whether some date comes with two different cells of a clock.
func tellsApart(date []column, clock *column) bool {
	seen := map[[3]string]string{}
	for row, cell := range clock.Cells {
		var key [3]string
		for k := range min(len(date), len(key)) {
			key[k] = date[k].Cells[row]
		}
		if earlier, ok := seen[key]; ok && earlier != cell && key[0] != "" {
			return true
		}
		seen[key] = cell
	}
	return false
}
