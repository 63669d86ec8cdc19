package text

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// readMatrix reads a table of numbers. It may have titles and a header above it, and names of rows on its left.
func readMatrix[T tensor.Float](p *pass) (*Table[T], error) {
	r, width := p.records, p.width()
	if p.edges != nil {
		p.headerLine = p.edges.lastLine
	}
	above, more := p.preamble(func(cells []string) bool { return isMatrixRow(cells, width) })
	if r.err != nil {
		return nil, r.err
	}
	first := row{r.line, slices.Clone(r.cells[min(p.first, len(r.cells)):min(p.end, len(r.cells))])}
	if !more || len(above) == maxPreamble && !isSparseRow(first.cells) && !isMatrixRow(first.cells, width) {
		return nil, p.explainNoRows(above)
	}
	header := matrixHeader(above, width)
	names := 0 // the number of columns that hold names
	switch {
	case p.edges != nil:
		names, header = 1, p.edges.cells
		p.warn("%s", p.edges.warning)
	case width > 1 && (!isValue(r.cells[p.first]) || header != nil && header[0] == ""):
		names = 1
		hint := ""
		if isDate(r.cells[p.first]) {
			hint = p.fillHint()
		}
		p.warn("the first column is taken as the names of the rows, and the values start in line %d%s", r.line, hint)
	}
	if line := p.firstSparseRow(above); line > 0 && names == 1 && header != nil && p.dataLine == 0 {
		p.dataLine = line
		return nil, errAgain
	}
	if p.trimmed && header == nil {
		p.warn("empty columns at the sides of the table are left out")
	}
	var rowNames axis
	most, err := reserve(p.file, width-names, 1, array.SizeOf[T]())
	if err != nil {
		return nil, err
	}
	values := make([]T, 0, most)
	for ; more; more = r.next() {
		cells, err := p.columns(r)
		if err != nil {
			return nil, err
		}
		if len(cells) < width {
			return nil, r.short(r.line, len(cells), width)
		}
		if slices.Equal(cells, header) { // files that were joined repeat their header
			continue
		}
		if names == 1 {
			if err := p.addRowName(&rowNames, cells[0], header); err != nil {
				return nil, err
			}
		}
		for _, cell := range cells[names:] {
			v, err := narrowCell[T](&p.numbers, cell, r.line)
			if err != nil {
				return nil, p.hintLongForm(err)
			}
			values = append(values, v)
		}
	}
	dims := array.Dims{len(values) / (width - names), width - names}
	if err := errors.Join(r.err, p.opts.Admit(dims)); err != nil {
		return nil, err
	}
	if err := p.settleNumbers(); err != nil {
		return nil, err
	}
	if err := judgeEdges(p, grid[T]{values, dims[0], dims[1]}, first, header, rowNames.labels); err != nil {
		return nil, err
	}
	if n := len(rowNames.labels); n > 1 && isSummary(rowNames.labels[n-1].cell) {
		last := rowNames.labels[n-1]
		p.warn("line %d, %s, is read as data; delete it if it sums up the other rows", last.line, array.Quote(last.cell))
	}
	t := &Table[T]{Array: &array.Array[T]{Dims: dims, Data: values}}
	for _, name := range rowNames.labels {
		t.Labels[0] = append(t.Labels[0], unguard(name.cell))
	}
	if header != nil && len(slices.Compact(slices.Sorted(slices.Values(header)))) == width {
		t.Labels[1] = unguardAll(header[names:])
	}
	return t, nil
}

// isSummary recognises the names that spreadsheets and pandas give a row of totals.
func isSummary(name string) bool {
	return slices.Contains([]string{"total", "totals", "grand total", "sum", "mean", "average", "all"},
		strings.ToLower(strings.TrimSuffix(name, ":")))
}

// matrixHeader returns the row that names the columns, among those above the data, or nil.
func matrixHeader(above []row, width int) []string {
	if header := fullest(above).cells; countFilled(header) >= max(width-1, 1) {
		return header
	}
	return nil
}

// firstSparseRow returns the line from which the rows between the header and the data are data too, or 0.
func (p *pass) firstSparseRow(above []row) (line int) {
	headerLine := max(p.headerLine, fullest(above).line)
	for _, r := range slices.Backward(above) {
		if r.line <= headerLine || !isSparseRow(r.cells) {
			break
		}
		line = r.line
	}
	return line
}

// isSparseRow recognises a named row whose cells are empty but for some numbers, or all empty beside a date.
func isSparseRow(cells []string) bool {
	return len(cells) > 1 && !slices.ContainsFunc(cells[1:], func(cell string) bool { return !isValue(cell) }) &&
		(countFilled(cells[1:]) > 0 || isDate(cells[0]))
}

// isMatrixRow tells data, even with a bad cell or too few cells, from a title or header.
func isMatrixRow(cells []string, width int) bool {
	pandasHeader := len(cells) > 2 && cells[0] == "" // ",0,1,2"
	for k := 1; pandasHeader && k < len(cells); k++ {
		pandasHeader = cells[k] == strconv.Itoa(k-1)
	}
	return !pandasHeader && looksLikeData(cells, width)
}

func looksLikeData(cells []string, width int) bool {
	numeric, words := 0, 0
	for _, cell := range cells {
		switch {
		case !isValue(cell):
			words++
		case cell != "":
			numeric++
		}
	}
	return numeric > 0 && (words == 0 || numeric >= words && len(cells) >= width && 2*numeric >= width)
}

// addRowName takes the first cell of a row. Unless the header shows that the column holds names, they must all be
// distinct words: otherwise it is a column of numbers with a bad cell, or a label column of some other table.
func (p *pass) addRowName(names *axis, cell string, header []string) error {
	id, err := names.add(cell, p.records.line)
	switch certain := p.edges != nil || header != nil && header[0] == ""; {
	case err != nil:
		return err
	case names.labels[id].line != p.records.line:
		return p.asWhat(fmt.Errorf("line %d repeats the name %s of line %d",
			p.records.line, array.Quote(cell), names.labels[id].line))
	case !certain && isValue(cell):
		return p.hintLongForm(cellError{names.labels[0], errNotNumber})
	}
	return nil
}

func (p *pass) hintLongForm(err error) error {
	if !errors.Is(err, errNotNumber) {
		return err
	}
	return p.asWhat(err)
}

// asWhat adds to an error what the table was taken for, since the cell that it names may be a good one of another form.
func (p *pass) asWhat(err error) error {
	long := ""
	if p.width() <= 2*longWidth {
		long = " (long form has three labels and a value, and no --reshape)"
	}
	return fmt.Errorf("%w, and this table of %d columns is read as a matrix%s; %s", err, p.width(), long, useFill)
}

// explainNoRows names a bad cell, if the table has more than a header.
func (p *pass) explainNoRows(rows []row) error {
	if len(rows) > 1 {
		for _, cell := range rows[1].cells {
			if _, err := p.numbers.value(cell, rows[1].line); err != nil {
				return p.hintLongForm(err)
			}
		}
	}
	return errNoNumbers
}
