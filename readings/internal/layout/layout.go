// Package layout finds the header and the rows of data in a sheet, and what each column is: time, key, value or other.
package layout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/tripledecomp/triple/readings/internal/numeral"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/stamp"
)

// ErrColumn reports a choice of columns that the table does not allow.
var ErrColumn = errors.New("wrong column")

// Options hold what the user has settled. By is nil unless it was given.
type Options struct {
	Time, By, Values []string
	Missing          []string
	Order            stamp.Order
	Decimal          byte
}

// Layout describes a table. Its rows are the sheet's rows that have a time.
type Layout struct {
	// Rows holds their places in the sheet.
	Rows    []int
	Columns []stamp.Source
	Times   *stamp.Times
	Keys    []int
	// Series lists the rows of each combination of keys, in order of first appearance.
	Series [][]int
	Values []Values
	// Counters are the columns that number the rows.
	Counters []int
	Warnings []string

	sheet *sheet.Sheet
}

// Place names a row for a message.
func (l *Layout) Place(row int) string { return l.sheet.Place(l.Rows[row]) }

// IsComputed reports whether a column mostly holds formulas.
func (l *Layout) IsComputed(column int) bool { return l.sheet.Computed[column] }

func (l *Layout) warnf(format string, args ...any) {
	l.Warnings = append(l.Warnings, fmt.Sprintf(format, args...))
}

// Find returns the layout of a sheet.
func Find(s *sheet.Sheet, options Options) (*Layout, error) {
	p, err := findProfile(s.Rows)
	if err != nil {
		return nil, err
	}
	start := p.findStart(s.Rows)
	l := &Layout{sheet: s}
	for row := start; row < len(s.Rows); row++ {
		if s.Rows[row].Extent() > 0 {
			l.Rows = append(l.Rows, row)
		}
	}
	if len(l.Rows) == 0 {
		return nil, errNoRows
	}
	names := p.findNames(s.Rows[:start], s.Separator)
	names = append(names, make([]string, max(p.width-len(names), 0))...)
	for k, name := range names {
		names[k] = cmp.Or(name, unnamed(k))
	}

	time, timeErr := findColumns("--time", options.Time, names)
	by, byErr := findColumns("--by", options.By, names)
	values, valuesErr := findColumns("--values", options.Values, names)
	if err := cmp.Or(timeErr, byErr, valuesErr, checkDisjoint(names, time, by, values)); err != nil {
		return nil, err
	}
	if err := l.findTimes(names, time, slices.Concat(by, values), options.Order); err != nil {
		if errors.Is(err, stamp.ErrNoTime) && (areTimes(names) || areTimes(s.Rows[start].Cells)) {
			err = errors.New("the times run along the header; transpose the table, so that each has a row, or name a column with --time")
		}
		return nil, err
	}
	if err := l.checkWidths(p.width); err != nil {
		return nil, err
	}
	marks := newMarks(options.Missing)
	if l.Keys = by; options.By == nil {
		l.Keys = l.findKeys(values, marks)
		l.warnOfTimeAsKey()
	}
	l.Series = l.split(l.Keys)
	l.warnOfLoneKeys()
	return l, l.findValues(values, marks, options.Decimal)
}

func unnamed(column int) string { return fmt.Sprintf("column %d", column+1) }

// areTimes reports whether most of the names are dates, times or years.
func areTimes(names []string) bool {
	const firstYear, lastYear = 1800, 2200
	times := 0
	for _, name := range names {
		if year, _ := strconv.Atoi(name); stamp.Is(name) || year >= firstYear && year <= lastYear {
			times++
		}
	}
	return 2*times > len(names)
}

func checkDisjoint(names []string, lists ...[]int) error {
	all := slices.Sorted(slices.Values(slices.Concat(lists...)))
	for k := 1; k < len(all); k++ {
		if all[k] == all[k-1] {
			return fmt.Errorf("%w: %s is in two of --time, --by and --values", ErrColumn, sheet.Quote(names[all[k]]))
		}
	}
	return nil
}

// findTimes reads the times from the chosen columns, or from any that are not taken, and drops the rows without one.
func (l *Layout) findTimes(names []string, chosen, taken []int, order stamp.Order) (err error) {
	for {
		l.Columns = make([]stamp.Source, len(names))
		for k, name := range names {
			l.Columns[k] = stamp.Source{Name: name, Cells: make([]string, len(l.Rows))}
			for row, at := range l.Rows {
				l.Columns[k].Cells[row] = l.sheet.Rows[at].Cell(k)
			}
		}
		offered := slices.Clone(l.Columns)
		for _, k := range taken {
			offered[k].Cells = nil
		}
		if l.Times, err = stamp.Find(offered, chosen, order); err != nil || !slices.Contains(l.Times.Valid, false) {
			break
		}
		if l.Rows, err = l.timedRows(); err != nil {
			return err
		}
	}
	if err == nil && l.Times.Note != "" {
		l.warnf("%s", l.Times.Note)
	}
	return err
}

// timedRows returns the rows that have a time. The others are totals, remarks or a header once more, and pass through,
// unless they look like data with a faulty time.
func (l *Layout) timedRows() (timed []int, err error) {
	var untimed []int // with numbers
	for row, at := range l.Rows {
		text := l.Times.Text(row)
		switch {
		case l.Times.Valid[row]:
			timed = append(timed, at)
		case !l.hasReading(row):
		case startsWithDigit(text):
			return nil, fmt.Errorf("%s: %s is no date or time like the others; correct it, or see --time and --date-order",
				l.Place(row), sheet.Quote(text))
		default:
			untimed = append(untimed, row)
		}
	}
	if len(timed) <= len(untimed) {
		return nil, errors.New("most rows have no time; give each row its own, or name another column with --time")
	}
	if len(untimed) > 0 {
		l.warnf("%s has no time, and is left as it is%s", l.Place(untimed[0]), AndMore(len(untimed)-1))
	}
	return timed, nil
}

// AndMore ends a message about the first of several things.
func AndMore(others int) string {
	if others == 0 {
		return ""
	}
	return fmt.Sprintf(" (and %d more)", others)
}

func (l *Layout) hasReading(row int) bool {
	for k, c := range l.Columns {
		if !slices.Contains(l.Times.Columns, k) && numeral.Is(c.Cells[row]) {
			return true
		}
	}
	return false
}

// checkWidths refuses rows whose cells cannot be matched with the columns, and warns of short ones.
func (l *Layout) checkWidths(usual int) error {
	var short []int
	for row, at := range l.Rows {
		switch r := l.sheet.Rows[at]; {
		case r.Extent() > len(l.Columns):
			return fmt.Errorf("%s has %d cells, and the table has %d columns; quote any cell that holds a separator",
				l.Place(row), r.Extent(), len(l.Columns))
		case len(r.Cells) < usual && l.sheet.Separator == ' ':
			return fmt.Errorf("%s has %d cells, and the table has %d columns; between blanks, write a gap as NaN",
				l.Place(row), len(r.Cells), usual)
		case len(r.Cells) < usual:
			short = append(short, row)
		}
	}
	if len(short) > 0 {
		l.warnf("%s is short of cells, which are taken to be its last%s", l.Place(short[0]), AndMore(len(short)-1))
	}
	return nil
}

// FindColumns returns the columns that a flag lists.
func (l *Layout) FindColumns(flag string, listed []string) ([]int, error) {
	names := make([]string, len(l.Columns))
	for k, column := range l.Columns {
		names[k] = column.Name
	}
	return findColumns(flag, listed, names)
}
