package text

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// longWidth is the number of columns in long form: three labels and a value.
const longWidth = 4

// maxPreamble is the most rows of title and header above the data.
const maxPreamble = 100

var errNoNumbers = errors.New("the table is empty: it has no row of numbers")

// Table is the content of a table.
type Table[T tensor.Float] struct {
	Array *array.Array[T]
	// Header holds the names of a long-form table's four columns, if it gives them.
	Header []string
	// Labels holds the name of each index, for the modes that have names.
	Labels   [3][]string
	Warnings []string
}

// ReadTable reads a table of four columns as long form, unless asMatrix is set or it has labels along both edges, and
// any other as a matrix. With opts.Gaps it refuses a table of readings that either form would misread.
func ReadTable[T tensor.Float](file *io.SectionReader, asMatrix bool, opts array.Options) (*Table[T], error) {
	l, err := findLayout(file)
	if err != nil {
		return nil, err
	}
	p := &pass{layout: l, opts: opts, asMatrix: asMatrix, edges: findEdgeLabels(l)}
	read := readMatrix[T]
	if !asMatrix && p.edges == nil && (l.width() == longWidth || l.width() == longWidth+1 && hasRowNumbers(l)) {
		read = readLong[T]
	}
	for { // each repeat has learned one thing, and there are only three to learn
		p.records, p.numbers, p.warnings = newRecords(file, l.separator), numbers{grouping: p.numbers.grouping}, nil
		t, err := read(p)
		if err == errAgain {
			continue
		}
		if err != nil {
			return nil, err
		}
		if p.records.legacy > 0 {
			p.warn("line %d is not UTF-8, and was read as Windows-1252", p.records.legacy)
		}
		t.Warnings = p.warnings
		if asMatrix {
			t.Labels = [3][]string{}
		}
		return t, nil
	}
}

// errAgain asks for another pass, because the end of a table has shown how its start must be read.
var errAgain = errors.New("read the table again")

// pass is one reading of a table.
type pass struct {
	layout
	opts     array.Options
	records  *records
	numbers  numbers
	warnings []string
	asMatrix bool
	// edges, unless nil, is the header of a matrix that has numbers for labels.
	edges *numericHeader
	// headerLine, unless 0, is a header that looks like data.
	headerLine int
	// dataLine, unless 0, is a first row of data that looks like a title.
	dataLine int
}

func (p *pass) warn(format string, args ...any) {
	p.warnings = append(p.warnings, fmt.Sprintf(format, args...))
}

// settleNumbers returns errAgain if some cells must be parsed anew.
func (p *pass) settleNumbers() error {
	grouping, err := p.numbers.settle(p.separator)
	if grouping != 0 {
		p.numbers.grouping = grouping
		return errAgain
	}
	return err
}

// row is a kept copy of a row's cells in the columns in use.
type row struct {
	line  int
	cells []string
}

// preamble returns the rows above the first that isData accepts, which becomes the current row. The rows are padded
// to the table's width. More is false if the file ended first.
func (p *pass) preamble(isData func(cells []string) bool) (above []row, more bool) {
	r := p.records
	for r.next() {
		cells := r.cells[min(p.first, len(r.cells)):]
		if len(above) == maxPreamble || r.line == p.dataLine || r.line > p.headerLine && isData(cells) {
			return above, true
		}
		padded := make([]string, p.width())
		if _, end := extent(cells); end <= len(padded) { // a wider row can only be a title
			copy(padded, cells)
		}
		above = append(above, row{r.line, padded})
	}
	return above, false
}

// hasRowNumbers recognises the unnamed first column that pandas and R add when they save a table with a header.
func hasRowNumbers(l layout) bool {
	p := &pass{layout: l, records: newRecords(l.file, l.separator)}
	above, more := p.preamble(func(cells []string) bool { return len(cells) > 0 && isDigits(cells[0]) })
	if !more || len(above) == 0 {
		return false
	}
	header := above[len(above)-1].cells
	return header[0] == "" && !slices.ContainsFunc(header[1:], isValue)
}

func countFilled(cells []string) (n int) {
	for _, cell := range cells {
		if cell != "" {
			n++
		}
	}
	return n
}

// fullest returns the last of the rows with the most cells, which is the header among titles and units.
func fullest(rows []row) (best row) {
	for _, r := range rows {
		if countFilled(r.cells) >= countFilled(best.cells) {
			best = r
		}
	}
	return best
}

func unguardAll(cells []string) []string {
	names := make([]string, len(cells))
	for k, cell := range cells {
		names[k] = unguard(cell)
	}
	return names
}
