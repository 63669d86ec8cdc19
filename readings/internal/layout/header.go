package layout

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/readings/internal/numeral"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/stamp"
)

var errNoRows = errors.New("the table has no rows with a time and a number; if it has, name the time's column with --time")

// profile is what the rows of data look like.
type profile struct {
	// width is the commonest number of cells, and extent that up to the last column in use.
	width, extent int
	// typed marks the columns of numbers or times.
	typed []bool
	// anchor is a column that every row of data fills with what isAnchor accepts, and a header does not.
	anchor   int
	isAnchor func(string) bool
}

func isDatum(cell string) bool { return numeral.Is(cell) || stamp.Is(cell) }

// findProfile looks at rows from all over a sheet.
func findProfile(rows []sheet.Row) (profile, error) {
	const sampleSize = 300
	var some []sheet.Row
	widths, p := map[int]int{}, profile{anchor: -1}
	for k := 0; k < len(rows); k += 1 + len(rows)/sampleSize {
		if row := rows[k]; len(row.Cells) > 1 && slices.ContainsFunc(row.Cells, isDatum) {
			some = append(some, row)
			if widths[len(row.Cells)]++; widths[len(row.Cells)] >= widths[p.width] {
				p.width = len(row.Cells)
			}
		}
	}
	firstNumber := -1
	for column := range p.width {
		var times, numbers, words int
		for _, row := range some {
			switch cell := row.Cell(column); {
			case numeral.IsGap(cell):
			case stamp.Is(cell):
				times++
			case numeral.Is(cell):
				numbers++
			default:
				words++
			}
		}
		if p.typed = append(p.typed, times+numbers > words); times+numbers+words > 0 {
			p.extent = column + 1
		}
		if p.anchor < 0 && 2*times > len(some) {
			p.anchor, p.isAnchor = column, stamp.Is
		}
		if firstNumber < 0 && 2*numbers > len(some) {
			firstNumber = column
		}
	}
	if p.anchor < 0 {
		p.anchor, p.isAnchor = firstNumber, numeral.Is
	}
	if p.anchor < 0 {
		return p, errNoRows
	}
	return p, nil
}

// namesTime reports whether a row has a name such as "date" above numbers or times. In a row that looks like data,
// two letters such as MM are a mark for a gap.
func (p profile) namesTime(row sheet.Row) bool {
	likeData := p.isAnchor(row.Cell(p.anchor))
	for column, typed := range p.typed {
		if cell := row.Cell(column); typed && !(likeData && len(cell) <= 2) && !isDatum(cell) && stamp.IsName(cell) {
			return true
		}
	}
	return false
}

func (p profile) isData(row sheet.Row) bool {
	return p.isAnchor(row.Cell(p.anchor)) && row.Extent() > 1 && !p.namesTime(row)
}

// findStart returns the first row of data. A few rows that look like data, above a header, are a title's.
func (p profile) findStart(rows []sheet.Row) int {
	const mostInTitle = 5
	start, seen, named := len(rows), 0, false
	for k := 0; k < len(rows) && seen <= mostInTitle; k++ {
		row := rows[k]
		switch {
		case p.isData(row):
			start = min(start, k)
			seen++
		case row.Extent() >= p.extent && p.namesTime(row) && !(named && seen > 0):
			start, seen, named = len(rows), 0, true
		case named && seen == 0 && startsWithDigit(row.Cell(p.anchor)) && slices.ContainsFunc(row.Cells, numeral.Is):
			start = min(start, k) // a first row with a faulty time
		}
	}
	for start > 0 && start < len(rows) && rows[start-1].Extent() == p.anchor+1 && len(rows[start-1].Cells) > 1 &&
		p.isAnchor(rows[start-1].Cell(p.anchor)) && !p.namesTime(rows[start-1]) {
		start-- // a row with nothing but its time
	}
	return start
}

func startsWithDigit(text string) bool { return text != "" && '0' <= text[0] && text[0] <= '9' }

// findNames returns the names of the columns, from the rows above the data. A column may have none.
func (p profile) findNames(above []sheet.Row, separator byte) []string {
	fullest := 0
	for _, row := range above {
		fullest = max(fullest, min(len(distinctCells(row)), p.extent))
	}
	// The header is in the last block of rows that are about that full.
	var block []sheet.Row
	for _, row := range slices.Backward(above) {
		if 2*len(distinctCells(row)) > fullest || row.Extent() >= p.extent {
			block = append(block, row)
		} else if len(block) > 0 {
			break
		}
	}
	if len(block) == 0 {
		return nil
	}
	slices.Reverse(block)
	header := slices.MaxFunc(block, p.compareHeaders)
	names := slices.Clone(header.Cells)
	switch {
	case header.Extent() == 1 && p.extent > 2: // a title
		return nil
	case separator == ' ' && names[0] == "#":
		names = names[1:]
	case separator != 0 && len(names) == p.width-1 && p.extent == p.width && !stamp.IsName(header.Cell(p.anchor)),
		separator == ' ' && len(names) == p.width-1:
		names = slices.Insert(names, 0, "") // R gives its row names no cell in the header
	}
	for _, row := range above {
		if row.Line > header.Line && p.anchor < len(names) && names[p.anchor] == "" {
			names[p.anchor] = row.Cell(p.anchor)
		}
	}
	if len(names) > 0 {
		names[0] = strings.TrimLeft(names[0], "# ")
	}
	return names
}

func distinctCells(row sheet.Row) []string {
	cells := slices.Compact(slices.Sorted(slices.Values(row.Cells)))
	return slices.DeleteFunc(cells, func(cell string) bool { return cell == "" })
}

// compareHeaders prefers a row that names the time, then one with more names, and then one that has fewer units.
func (p profile) compareHeaders(a, b sheet.Row) int {
	if named := p.namesTime(a); named != p.namesTime(b) {
		if named {
			return 1
		}
		return -1
	}
	return cmp.Or(
		cmp.Compare(min(len(distinctCells(a)), p.extent), min(len(distinctCells(b)), p.extent)),
		cmp.Compare(countUnnamed(b), countUnnamed(a)))
}

// countUnnamed counts the cells that look like units, or like a title's labels and values.
func countUnnamed(row sheet.Row) (n int) {
	for _, cell := range row.Cells {
		if isDatum(cell) || strings.HasSuffix(cell, ":") || strings.IndexAny(cell, "[(°%µ-") == 0 || strings.Contains(cell, "/") {
			n++
		}
	}
	return n
}

// findColumns returns the columns that a flag lists: by name, in any letter case, or by number from 1.
func findColumns(flag string, listed, names []string) (columns []int, err error) {
	for _, name := range listed {
		column := slices.Index(names, name)
		if column < 0 {
			column = slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
		}
		if n, ok := numeral.Parse(name, '.'); column < 0 && ok && n.Whole() && n.Value >= 1 && n.Value <= float64(len(names)) {
			column = int(n.Value) - 1
		}
		if column < 0 {
			return nil, fmt.Errorf("%w: %s names %s; the table has %s", ErrColumn, flag, sheet.Quote(name), List(names))
		}
		if !slices.Contains(columns, column) {
			columns = append(columns, column)
		}
	}
	return columns, nil
}

// List joins the first of many names for a message.
func List(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
