// Package readings fills the gaps in a table of readings over time, and gives the table back as it came.
//
// [Read] takes CSV or other text, perhaps in gzip, or an .xlsx workbook, and finds which columns are the time, the keys
// and the values. [Table.Fill] arranges the series as a tensor, series × time of day × day where the step allows, for
// [recovery.Fill]. [Result.Write] writes the input with its gaps filled and its absent rows added; every other cell
// keeps its text.
//
// Messages name the flags of the command "tdbench fill", which are the fields of [ReadOptions] and [Options].
package readings

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/readings/internal/delimited"
	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/stamp"
	"github.com/tripledecomp/triple/readings/internal/workbook"
)

// ErrOption matches the errors that are the caller's and not the file's, such as the name of a column that is not there.
var ErrOption = errors.New("bad option")

// optionError is an error that matches [ErrOption].
type optionError struct{ error }

func (optionError) Is(target error) bool { return target == ErrOption }

func optionErrorf(format string, args ...any) error { return optionError{fmt.Errorf(format, args...)} }

// ReadOptions settle what [Read] would otherwise find by itself. A column is given by its name, or its number from 1.
type ReadOptions struct {
	// Time names one column of dates or times; a date and a clock; or year, month, day and so on.
	Time []string
	// By names the keys, which with the time tell one row from another. An empty list that is not nil means none.
	By []string
	// Values names the columns to fill.
	Values []string
	// Missing lists the numbers and words that mark a gap, beside an empty cell, NA, NaN, null and their like.
	Missing []string
	// Sheet names the sheet of a workbook.
	Sheet string
	// DateOrder is "dmy", "mdy" or "ymd", for dates such as 01/02/03.
	DateOrder string
	// Decimal is '.' or ',', for numbers such as 1,234.
	Decimal rune
}

// Table is a file of readings. Its fields report what was found, and changing them has no effect.
type Table struct {
	// Time, By and Values name the columns that were taken for the time, the keys and the readings.
	Time, By, Values []string
	// Sheet names the sheet, if the file is a workbook.
	Sheet string
	// Rows counts the rows that have a time.
	Rows int
	// Warnings tell of what may have been misread.
	Warnings []string

	file   file
	layout *layout.Layout
	// extension is the one that a workbook's name must have.
	extension string
}

// file is the input, which can write itself with changes.
type file interface {
	Write(io.Writer, sheet.Changes) error
}

// Read reads a table, and finds what its columns are. The format is told from the content.
func Read(path string, options ReadOptions) (*Table, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	t, err := parse(data, options)
	if errors.Is(err, layout.ErrColumn) {
		err = optionError{err}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := readAll(f)
	if err != nil || !bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		return data, err
	}
	inflated, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		data, err = readAll(inflated)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: cannot undo its gzip: %w", path, err)
	}
	return data, nil
}

// readAll is io.ReadAll that stops before memory runs out.
func readAll(r io.Reader) ([]byte, error) {
	const copies = 4 // the buffer as it grows, and the text
	var data bytes.Buffer
	for more := int64(1 << 20); ; more *= 2 {
		if err := memory.Check("reading the table", copies*float64(more)); err != nil {
			return nil, err
		}
		if _, err := io.CopyN(&data, r, more); err == io.EOF {
			return data.Bytes(), nil
		} else if err != nil {
			return nil, err
		}
	}
}

func parse(data []byte, options ReadOptions) (*Table, error) {
	switch {
	case !slices.Contains([]stamp.Order{"", stamp.DayFirst, stamp.MonthFirst, stamp.YearFirst}, stamp.Order(options.DateOrder)):
		return nil, optionErrorf("the order of a date must be dmy, mdy or ymd, not %q", options.DateOrder)
	case !slices.Contains([]rune{0, '.', ','}, options.Decimal):
		return nil, optionErrorf("the decimal mark must be a point or a comma, not %q", options.Decimal)
	case workbook.Is(data):
		return parseWorkbook(data, options)
	case options.Sheet != "":
		return nil, optionErrorf("--sheet is for a workbook, and this is text")
	}
	text, err := delimited.Parse(data)
	if err != nil {
		return nil, err
	}
	return newTable(text, &text.Sheet, options)
}

// parseWorkbook reads the named sheet, or else the only one on show that holds readings.
func parseWorkbook(data []byte, options ReadOptions) (*Table, error) {
	book, err := workbook.Open(data)
	if err != nil {
		return nil, err
	}
	all, names := book.Names()
	if options.Sheet != "" {
		k := slices.IndexFunc(all, func(name string) bool { return strings.EqualFold(name, options.Sheet) })
		if k < 0 {
			return nil, optionErrorf("--sheet names %s; the workbook has %s", sheet.Quote(options.Sheet), layout.List(all))
		}
		names = all[k : k+1]
	}
	var found []string
	var table *Table
	fault, longest := errors.New("the workbook shows no sheet; name one with --sheet"), -1
	for _, name := range names {
		s, err := book.Sheet(name)
		if err != nil {
			return nil, fmt.Errorf("sheet %s: %w", sheet.Quote(name), err)
		}
		t, err := newTable(s, &s.Sheet, options)
		if err == nil {
			t.Sheet, t.extension = name, book.Extension
			table, found = t, append(found, name)
		}
		if len(s.Rows) > longest { // a fault in the longest sheet must not lead to the filling of another
			if fault, longest = nil, len(s.Rows); err != nil {
				fault = fmt.Errorf("sheet %s: %w", sheet.Quote(name), err)
			}
		}
	}
	switch {
	case len(found) > 1:
		return nil, fmt.Errorf("the sheets %s all hold readings; choose one with --sheet", layout.List(found))
	case fault != nil && table != nil && table.Rows < fewRows:
		return nil, fmt.Errorf("%w; or choose another with --sheet", fault)
	case table == nil:
		return nil, fault
	}
	return table, nil
}

// A sheet of fewer than fewRows rows, beside a longer one that cannot be read, is more likely a summary than the data.
const fewRows = 20

func newTable(f file, cells *sheet.Sheet, options ReadOptions) (*Table, error) {
	l, err := layout.Find(cells, layout.Options{
		Time: options.Time, By: options.By, Values: options.Values, Missing: options.Missing,
		Order: stamp.Order(options.DateOrder), Decimal: byte(options.Decimal),
	})
	if err != nil {
		return nil, err
	}
	t := &Table{By: []string{}, Rows: len(l.Rows), Warnings: l.Warnings, file: f, layout: l}
	for _, column := range l.Times.Columns {
		t.Time = append(t.Time, l.Columns[column].Name)
	}
	for _, column := range l.Keys {
		t.By = append(t.By, l.Columns[column].Name)
	}
	for _, values := range l.Values {
		t.Values = append(t.Values, l.Columns[values.Column].Name)
	}
	return t, nil
}
