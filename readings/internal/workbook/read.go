// Package workbook reads a sheet of an .xlsx file as text, and writes the workbook back with some cells changed.
package workbook

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/readings/internal/numeral"
	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// Is reports whether data starts as a workbook does: as a ZIP archive, or as the container of .xls and of encrypted
// workbooks.
func Is(data []byte) bool {
	return bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0"))
}

// Book is an open workbook.
type Book struct {
	data []byte
	file *excelize.File
	calendar
	// Extension is that of its kind: .xlsm if it may hold macros, or else .xlsx. Excel opens it under no other.
	Extension string
}

var errFormat = errors.New("the file is no .xlsx workbook, or is damaged or encrypted; save it as .xlsx without a password, or as CSV")

// memoryPerByte is about what a byte of a workbook's XML takes, once it is parsed and filled.
const memoryPerByte = 20

// Open parses a workbook. It keeps all of it in memory, so there is nothing to close.
func Open(data []byte) (_ *Book, err error) {
	defer survive(&err)
	reader, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errFormat
	}
	size := 0.0
	for _, member := range reader.File {
		size += float64(member.UncompressedSize64)
	}
	if err := memory.Check("reading the workbook", memoryPerByte*size); err != nil {
		return nil, err
	}
	limit := int64(size) + 1
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil || len(file.GetSheetList()) == 0 {
		return nil, errFormat
	}
	book := &Book{data: data, file: file, calendar: newCalendar(file), Extension: ".xlsx"}
	if types, _ := (archive{reader}).read("[content_types].xml"); bytes.Contains(types, []byte("sheet.macroEnabled.main")) {
		book.Extension = ".xlsm"
	}
	return book, nil
}

// survive turns a panic of excelize on a damaged file into an error.
func survive(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%w (%v)", errFormat, cause)
	}
}

// Names lists the sheets, and those of them that are not hidden.
func (b *Book) Names() (all, visible []string) {
	all = b.file.GetSheetList()
	for _, name := range all {
		if shown, _ := b.file.GetSheetVisible(name); shown {
			visible = append(visible, name)
		}
	}
	return all, visible
}

// kind is the type of a cell.
type kind uint8

const (
	text kind = iota
	number
	date
)

// Sheet is a worksheet as text. Numbers have a decimal point, and dates are in the order of ISO 8601.
type Sheet struct {
	sheet.Sheet
	name  string
	data  []byte
	kinds [][]kind
}

// Sheet reads a worksheet.
func (b *Book) Sheet(name string) (_ *Sheet, err error) {
	defer survive(&err)
	rows, err := b.file.GetRows(name, excelize.Options{RawCellValue: true})
	if err != nil {
		return nil, fmt.Errorf("%w (%v)", errFormat, err)
	}
	width := 0
	for _, cells := range rows {
		width = max(width, len(cells))
	}
	const bytesPerCell = 500
	if err := memory.Check("reading the sheet", bytesPerCell*float64(width)*float64(len(rows))); err != nil {
		return nil, err
	}
	s := &Sheet{name: name, data: b.data}
	formulas, constants := make([]int, width), make([]int, width)
	for r, raw := range rows {
		row, kinds := sheet.Row{Line: r + 1, Cells: make([]string, width)}, make([]kind, width)
		for c, value := range raw {
			formula, err := b.file.GetCellFormula(name, cellName(r, c))
			if err != nil {
				return nil, fmt.Errorf("%w (%v)", errFormat, err)
			}
			row.Cells[c], kinds[c] = b.read(name, cellName(r, c), value)
			if formula != "" {
				formulas[c]++
				if numeral.IsGap(row.Cells[c]) { // no gap, since a fill would replace the formula
					row.Cells[c] = "=" + formula
				}
			} else if value != "" {
				constants[c]++
			}
		}
		s.Rows, s.kinds = append(s.Rows, row), append(s.kinds, kinds)
	}
	s.Computed = map[int]bool{}
	for c := range width {
		s.Computed[c] = formulas[c] > constants[c]
	}
	return s, nil
}

// cellName returns a name such as B7 for a row and a column, which count from 0.
func cellName(row, column int) string {
	name, _ := excelize.CoordinatesToCellName(column+1, row+1) // the caller meets an empty name as an error
	return name
}

func (b *Book) read(name, cell, value string) (string, kind) {
	v, err := strconv.ParseFloat(value, 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return strings.TrimSpace(value), text
	}
	switch stored, _ := b.file.GetCellType(name, cell); stored {
	case excelize.CellTypeBool:
		return strings.ToUpper(strconv.FormatBool(v != 0)), text
	case excelize.CellTypeSharedString, excelize.CellTypeInlineString, excelize.CellTypeFormula:
		return value, text
	}
	style, _ := b.file.GetCellStyle(name, cell)
	if shown, ok := b.formatDate(v, style); ok {
		return shown, date
	}
	// A spreadsheet keeps 15 digits, and may write more.
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', 14, 64), 64)
	if size := math.Abs(v); size >= 1e21 || size < 1e-9 {
		return strconv.FormatFloat(v, 'g', -1, 64), number
	}
	return strconv.FormatFloat(v, 'f', -1, 64), number
}
