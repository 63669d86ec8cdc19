// Package sheet is what a text table and a worksheet have in common: rows of cells, and changes to them.
package sheet

import (
	"fmt"
	"strconv"
)

// Sheet is every row of a file, with its titles and empty lines.
type Sheet struct {
	Rows []Row
	// Separator stands between the cells of text, and is a space for any run of blanks. It is 0 in a workbook.
	Separator byte
	// Computed marks the columns that mostly hold formulas.
	Computed map[int]bool
}

// Row holds cells as UTF-8, without quotes or padding.
type Row struct {
	// Line is where the row starts, counted from 1.
	Line  int
	Cells []string
}

// Cell returns the text in a column, which is empty past the row's end.
func (r Row) Cell(column int) string {
	if column < len(r.Cells) {
		return r.Cells[column]
	}
	return ""
}

// Extent returns the number of cells up to the last that is not empty.
func (r Row) Extent() int {
	n := len(r.Cells)
	for n > 0 && r.Cells[n-1] == "" {
		n--
	}
	return n
}

// Place names a row for a message.
func (s *Sheet) Place(row int) string {
	if s.Separator == 0 {
		return fmt.Sprintf("row %d", s.Rows[row].Line)
	}
	return fmt.Sprintf("line %d", s.Rows[row].Line)
}

// Quote returns the start of a cell, in quotes, for a message.
func Quote(cell string) string {
	const longest = 40
	if runes := []rune(cell); len(runes) > longest {
		cell = string(runes[:longest]) + "…"
	}
	return strconv.Quote(cell)
}

// Entry is the new content of a cell.
type Entry struct {
	Column int
	Text   string
	// Like is the row whose cell in this column shows the form: its quotes and padding, or its type and style.
	Like int
}

// Changes turn a sheet into the filled one. Both maps go by the index of a row.
type Changes struct {
	// Fills replace cells.
	Fills map[int][]Entry
	// Added holds the new rows that follow a row. Each has an entry for every column, in order.
	Added map[int][][]Entry
}
