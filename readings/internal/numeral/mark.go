package numeral

import "strings"

// Evidence is what the cells of a column, or of a table, show of the decimal mark.
type Evidence struct {
	// point and comma count the cells that are numbers under that mark alone.
	point, comma int
	// unclear counts the cells such as 1,234, whose value depends on it. Example is the first.
	unclear int
	Example string
	// hundreds says that some cell is a whole number of three digits.
	hundreds bool
}

// Add takes note of a cell.
func (e *Evidence) Add(cell string) {
	if !strings.ContainsAny(cell, ".,") {
		e.hundreds = e.hundreds || len(cell) == 3 && countDigits(cell) == 3 && cell != "999" // which may mark a gap
		return
	}
	_, point := Parse(cell, '.')
	_, comma := Parse(cell, ',')
	switch {
	case point && comma:
		if e.unclear++; e.Example == "" {
			e.Example = cell
		}
	case point:
		e.point++
	case comma:
		e.comma++
	}
}

// Pool adds what another column proves.
func (e *Evidence) Pool(column Evidence) {
	e.point += column.point
	e.comma += column.comma
}

// proven returns the mark that most cells need, or 0.
func (e Evidence) proven() byte {
	switch {
	case e.point > e.comma:
		return '.'
	case e.comma > e.point:
		return ','
	}
	return 0
}

// manyUnclear is the number of cells with exactly three digits after a mark, beside whole numbers and no other
// fraction, that shows the mark to group thousands. Where zeros are trimmed, one fraction in ten is shorter.
const manyUnclear = 30

// Mark returns a column's decimal mark: the one that its own cells prove, or else the whole table's, or else the one
// that goes with the separator. It is not ok if the values depend on a guess.
func (e Evidence) Mark(table Evidence, separator byte) (mark byte, ok bool) {
	if own := e.proven(); own != 0 {
		return own, true
	}
	written, other := byte('.'), byte(',')
	if strings.Contains(e.Example, ",") {
		written, other = other, written
	}
	switch {
	case e.hundreds && e.unclear >= manyUnclear:
		return other, true
	case table.proven() != 0:
		return table.proven(), true
	case e.unclear == 0, separator == ',', separator == 0:
		return '.', true
	}
	// Without whole numbers beside them, the choice scales all cells alike, and the fills read the same.
	return written, !e.hundreds
}
