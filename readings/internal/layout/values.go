package layout

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/internal/sentinel"
	"github.com/tripledecomp/triple/readings/internal/numeral"
	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// Values is a column of readings.
type Values struct {
	Column int
	// Mark is the decimal mark.
	Mark byte
	// Readings holds each row's number, or NaN.
	Readings []float64
	// Gap marks the cells to fill. A cell that is neither a reading nor a gap is left as it is.
	Gap []bool
}

// marks are the words and numbers that were declared to mark a gap.
type marks struct {
	words   []string
	numbers []float64
}

func newMarks(list []string) (m marks) {
	for _, word := range list {
		if m.words = append(m.words, word); strings.EqualFold(word, "inf") {
			m.words = append(m.words, "-inf", "+inf", "infinity", "-infinity")
		}
		if n, ok := numeral.Parse(word, '.'); ok && n.Unit == (numeral.Unit{}) {
			m.numbers = append(m.numbers, n.Value)
		}
	}
	return m
}

func (m marks) isWord(cell string) bool {
	return numeral.IsGap(cell) || slices.ContainsFunc(m.words, func(word string) bool { return strings.EqualFold(word, cell) })
}

// findValues reads the chosen columns, or else those of numbers that have no other role.
func (l *Layout) findValues(chosen []int, gaps marks, decimal byte) error {
	var columns []int
	var table numeral.Evidence
	evidence := make([]numeral.Evidence, len(l.Columns))
	for k, column := range l.Columns {
		if l.Times.Tells(k) || slices.Contains(l.Keys, k) {
			continue
		}
		if !slices.Contains(chosen, k) && l.IsComputed(k) { // it follows the fills by itself
			continue
		}
		if !slices.Contains(chosen, k) && l.isCounter(k) {
			l.Counters = append(l.Counters, k)
			continue
		}
		for _, cell := range column.Cells {
			if !gaps.isWord(cell) {
				evidence[k].Add(cell)
			}
		}
		table.Pool(evidence[k])
		if len(chosen) == 0 || slices.Contains(chosen, k) {
			columns = append(columns, k)
		}
	}
	for _, k := range columns {
		name := l.Columns[k].Name
		mark, clear := evidence[k].Mark(table, l.sheet.Separator)
		if decimal != 0 {
			mark, clear = decimal, true
		}
		v, words := l.readValues(k, mark, gaps)
		numeric := isNumeric(v, words)
		switch {
		case !numeric && len(chosen) > 0:
			return fmt.Errorf("%w: --values names %s, which holds text: %s has %s", ErrColumn, sheet.Quote(name),
				l.Place(words[0].first), sheet.Quote(words[0].text))
		case !numeric, name == unnamed(k) && len(words) == 0 && !slices.Contains(v.Gap, false):
			continue
		case !clear:
			return fmt.Errorf("column %s: in %s the mark may be for decimals or for thousands; say which the decimals have, "+
				"with --decimal point or comma", sheet.Quote(name), sheet.Quote(evidence[k].Example))
		}
		l.warnOfStrays(name, append(words, l.setAsideSentinels(v)...))
		l.Values = append(l.Values, v)
	}
	if len(l.Values) == 0 {
		return errors.New("no column of numbers is left beside the time, the keys and any formulas; name the readings with --values")
	}
	return nil
}

// stray is a text that stands among readings, and is none.
type stray struct {
	text         string
	first, count int
}

// readValues parses a column. Its numbers are those with the commonest unit.
func (l *Layout) readValues(column int, mark byte, gaps marks) (v Values, words []stray) {
	cells := l.Columns[column].Cells
	v = Values{Column: column, Mark: mark, Readings: make([]float64, len(cells)), Gap: make([]bool, len(cells))}
	unit, seen := commonestUnit(cells, mark), map[string]int{}
	for row, cell := range cells {
		n, ok := numeral.Parse(cell, mark)
		v.Readings[row] = math.NaN()
		switch {
		case gaps.isWord(cell), ok && slices.Contains(gaps.numbers, n.Value):
			v.Gap[row] = true
		case ok && n.Unit == unit:
			v.Readings[row] = n.Value
		default:
			if _, known := seen[cell]; !known {
				seen[cell] = len(words)
				words = append(words, stray{text: cell, first: row})
			}
			words[seen[cell]].count++
		}
	}
	return v, words
}

func commonestUnit(cells []string, mark byte) (best numeral.Unit) {
	const sampleSize = 1000
	counts := map[numeral.Unit]int{}
	for row, read := 0, 0; row < len(cells) && read < sampleSize; row++ {
		if n, ok := numeral.Parse(cells[row], mark); ok {
			read++
			if counts[n.Unit]++; counts[n.Unit] > counts[best] {
				best = n.Unit
			}
		}
	}
	return best
}

// isNumeric reports whether a column holds readings: most of its cells are, or it has many beside a mark or two.
func isNumeric(v Values, words []stray) bool {
	const fewMarks, manyReadings = 2, 10
	readings, others := 0, 0
	for _, x := range v.Readings {
		if !math.IsNaN(x) {
			readings++
		}
	}
	for _, word := range words {
		others += word.count
	}
	return readings >= others || len(words) <= fewMarks && readings >= manyReadings
}

// setAsideSentinels keeps numbers such as −999 from being taken for readings, and returns them.
func (l *Layout) setAsideSentinels(v Values) (found []stray) {
	for _, rows := range l.Series {
		var series sentinel.Series
		for _, row := range rows {
			series.Add(v.Readings[row])
		}
		for _, mark := range series.Marks() {
			text := strconv.FormatFloat(mark.Value, 'g', -1, 64)
			k := slices.IndexFunc(found, func(s stray) bool { return s.text == text })
			if k < 0 {
				k, found = len(found), append(found, stray{text: text, first: len(l.Rows)})
			}
			for _, row := range rows {
				if v.Readings[row] == mark.Value {
					v.Readings[row] = math.NaN()
					found[k].first = min(found[k].first, row)
					found[k].count++
				}
			}
		}
	}
	return found
}

func (l *Layout) warnOfStrays(name string, strays []stray) {
	const most = 3
	slices.SortStableFunc(strays, func(a, b stray) int { return b.count - a.count })
	for k, s := range strays[:min(len(strays), most)] {
		others := ""
		if k == most-1 && len(strays) > most {
			others = fmt.Sprintf(". The column has %d more such texts", len(strays)-most)
		}
		l.warnf("column %s has %s in %s%s, which looks like no reading and is left as it is; if it marks a gap, "+
			"list it in --missing%s", sheet.Quote(name), sheet.Quote(s.text), l.Place(s.first), AndMore(s.count-1), others)
	}
}

// isCounter reports whether a column numbers the rows, of the table or of each series: its cells are whole, none comes
// twice in a series, and most are next to another. Unless it is the first, it also runs one way, by row or by time.
func (l *Layout) isCounter(column int) bool {
	all := make([]int, len(l.Rows))
	for row, cell := range l.Columns[column].Cells {
		var err error
		if all[row], err = strconv.Atoi(cell); err != nil {
			return false
		}
	}
	byTime := func(a, b int) int { return cmp.Compare(l.instant(a), l.instant(b)) }
	for _, rows := range l.Series {
		sorted := slices.SortedFunc(slices.Values(rows), func(a, b int) int { return cmp.Compare(all[a], all[b]) })
		if column > 0 && !runsOneWay(sorted, cmp.Compare) && !runsOneWay(sorted, byTime) {
			return false
		}
		if len(slices.CompactFunc(sorted, func(a, b int) bool { return all[a] == all[b] })) < len(rows) {
			return false
		}
	}
	slices.Sort(all)
	all = slices.Compact(all)
	adjacent := 0
	for k := 1; k < len(all); k++ {
		if all[k] == all[k-1]+1 {
			adjacent++
		}
	}
	const fewest = 12 // fewer readings may be in a row by chance
	return 2*adjacent > len(all) && (len(all) >= fewest || column == 0)
}

func runsOneWay(rows []int, compare func(a, b int) int) bool {
	return slices.IsSortedFunc(rows, compare) || slices.IsSortedFunc(rows, func(a, b int) int { return compare(b, a) })
}
