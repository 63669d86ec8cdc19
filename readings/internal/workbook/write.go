package workbook

import (
	"cmp"
	"fmt"
	"io"
	"strconv"

	"github.com/xuri/excelize/v2"

	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// Write writes the workbook with the changes to this sheet. Formulas, names, tables and charts follow the rows that move.
func (s *Sheet) Write(w io.Writer, changes sheet.Changes) (err error) {
	defer survive(&err)
	e := editor{Sheet: s, moved: make([]int, len(s.Rows))}
	for row := 1; row < len(s.Rows); row++ {
		e.moved[row] = e.moved[row-1] + 1 + len(changes.Added[row-1])
	}
	data := s.data
	if rows := e.moved[len(s.Rows)-1] + 1; rows > excelize.TotalRows {
		return fmt.Errorf("a sheet cannot hold %d rows; use --keep-rows, or save the table as CSV", rows)
	} else if rows > len(s.Rows) {
		if data, err = moveRows(data, s.name, e.moved); err != nil {
			return fmt.Errorf("cannot add rows to the sheet: %w; use --keep-rows", err)
		}
	}
	if e.book, err = Open(data); err != nil {
		return err
	}
	err = e.book.file.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: new(true)}) // stored results are stale
	for row := range s.Rows {
		for _, entry := range changes.Fills[row] {
			err = cmp.Or(err, e.set(e.moved[row], entry, false))
		}
		for k, entries := range changes.Added[row] {
			for _, entry := range entries {
				err = cmp.Or(err, e.set(e.moved[row]+1+k, entry, true))
			}
		}
	}
	if err != nil {
		return err
	}
	return e.book.file.Write(w)
}

// editor changes a fresh copy of a sheet's workbook.
type editor struct {
	*Sheet
	book *Book
	// moved holds where each row is, once the new ones are in.
	moved []int
}

// set gives a cell the entry's text, as the type of its model. Text stays text, whatever it starts with. A cell that was
// added, or has no style of its own, gets the model's.
func (e editor) set(row int, entry sheet.Entry, added bool) error {
	file, cell := e.book.file, cellName(row, entry.Column)
	if own, _ := file.GetCellStyle(e.name, cell); own == 0 || added {
		if style, _ := file.GetCellStyle(e.name, cellName(e.moved[entry.Like], entry.Column)); style != 0 {
			if err := file.SetCellStyle(e.name, cell, cell, style); err != nil {
				return err
			}
		}
	}
	if entry.Text == "" {
		return e.fillDown(row, entry)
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

// fillDown gives a cell of a computed column its model's formula, if that is sure to mean the same there.
func (e editor) fillDown(row int, entry sheet.Entry) error {
	if !e.Computed[entry.Column] {
		return nil
	}
	from := e.moved[entry.Like]
	formula, err := e.book.file.GetCellFormula(e.name, cellName(from, entry.Column))
	if err != nil || formula == "" || !keepsToRow(formula, from+1) {
		return err
	}
	return e.book.file.SetCellFormula(e.name, cellName(row, entry.Column), copyFormula(formula, 0, row-from))
}
