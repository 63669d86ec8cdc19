package workbook

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// Write writes the workbook with the changes to this sheet. Formulas, names and charts follow the rows that move.
func (s *Sheet) Write(w io.Writer, changes sheet.Changes) (err error) {
	defer survive(&err)
	book, err := Open(s.data)
	if err != nil {
		return err
	}
	e := editor{Sheet: s, book: book, moved: make([]int, len(s.Rows))}
	for row := 1; row < len(s.Rows); row++ {
		e.moved[row] = e.moved[row-1] + 1 + len(changes.Added[row-1])
	}
	if err := e.makeRoom(changes.Added); err != nil {
		return fmt.Errorf("cannot add rows to the sheet: %w; use --keep-rows", err)
	}
	for row := range s.Rows {
		for _, entry := range changes.Fills[row] {
			err = cmp.Or(err, e.set(e.moved[row], entry))
		}
		for k, entries := range changes.Added[row] {
			for _, entry := range entries {
				err = cmp.Or(err, e.set(e.moved[row]+1+k, entry))
			}
		}
	}
	if err != nil {
		return err
	}
	return book.file.Write(w)
}

// editor changes a fresh copy of a sheet's workbook.
type editor struct {
	*Sheet
	book *Book
	// moved holds where each row is, once the new ones are in.
	moved []int
}

// makeRoom inserts empty rows.
func (e editor) makeRoom(added map[int][][]sheet.Entry) error {
	for _, row := range slices.Backward(slices.Sorted(maps.Keys(added))) {
		if err := e.book.file.InsertRows(e.name, row+2, len(added[row])); err != nil {
			return err
		}
	}
	return nil
}

// set gives a cell the entry's text, as the type of its model. Text stays text, whatever it starts with. A cell with no
// style of its own gets the model's.
func (e editor) set(row int, entry sheet.Entry) error {
	file, cell := e.book.file, cellName(row, entry.Column)
	if own, _ := file.GetCellStyle(e.name, cell); own == 0 {
		if style, _ := file.GetCellStyle(e.name, cellName(e.moved[entry.Like], entry.Column)); style != 0 {
			if err := file.SetCellStyle(e.name, cell, cell, style); err != nil {
				return err
			}
		}
	}
	if entry.Text == "" {
		return nil
	}
	switch e.kinds[entry.Like][entry.Column] {
	case number:
		if v, err := strconv.ParseFloat(entry.Text, 64); err == nil {
			return file.SetCellFloat(e.name, cell, v, -1, 64)
		}
	case date:
		if v, ok := e.book.serial(entry.Text); ok {
			return file.SetCellFloat(e.name, cell, v, -1, 64)
		}
	}
	return file.SetCellStr(e.name, cell, entry.Text)
}
