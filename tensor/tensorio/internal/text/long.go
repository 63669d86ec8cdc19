package text

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// entry is a row of a long-form table, with its labels numbered by first appearance.
type entry[T tensor.Float] struct {
	ids   [3]int32
	line  int32
	value T
}

// longForm gathers a table of three label columns and a value.
type longForm[T tensor.Float] struct {
	*pass
	axes    [3]axis
	entries []entry[T]
}

func readLong[T tensor.Float](p *pass) (*Table[T], error) {
	most, err := reserve(p.file, 1, len("a,b,c\n"), int(unsafe.Sizeof(entry[T]{})))
	if err != nil {
		return nil, err
	}
	t := &longForm[T]{pass: p, entries: make([]entry[T], 0, most)}
	skip := p.width() - longWidth
	above, more := p.preamble(func(cells []string) bool {
		return len(cells) >= p.width() && !isGap(cells[skip+3]) && isValue(cells[skip+3])
	})
	titles := 0
	for k := range above {
		above[k].cells = above[k].cells[skip:]
		cells := above[k].cells
		if above[k].line == p.headerLine || !isValue(cells[3]) || slices.Contains(cells[:3], "") {
			titles = k + 1
		}
	}
	for _, gap := range above[titles:] {
		if err := t.add(gap); err != nil {
			return nil, err
		}
	}
	header := fullest(above[:titles])
	for ; more; more = p.records.next() {
		cells, err := p.columns(p.records)
		switch {
		case err != nil:
		case len(cells) < p.width()-1, len(cells) < p.width() && (p.separator == ' ' || p.records.unended):
			err = p.records.short(p.records.line, len(cells), p.width())
		case !slices.Equal(cells[skip:], header.cells): // files that were joined repeat their header
			err = t.add(row{p.records.line, cells[skip:]})
		}
		if err != nil {
			return nil, err
		}
	}
	if err := errors.Join(p.records.err, t.checkTitles(above[:titles])); err != nil {
		return nil, err
	}
	if countFilled(header.cells) < 3 {
		header.cells = nil
	}
	if header.cells == nil && p.headerLine == 0 && t.startsWithHeader() {
		p.headerLine = int(t.entries[0].line)
		return nil, errAgain
	}
	if err := p.settleNumbers(); err != nil {
		return nil, err
	}
	doubt, err := t.doubtLabels(header.cells)
	if err != nil {
		return nil, err
	}
	if doubt != "" && p.opts.Gaps {
		return nil, fmt.Errorf("%s; %s. For a matrix, use --reshape; if they are labels, tdbench convert writes a "+
			"table with every cell, which is taken as it is", doubt, useFill)
	}
	table, err := t.assemble(doubt)
	if err == nil && header.cells != nil {
		table.Header = unguardAll(header.cells)
	}
	return table, err
}

// add takes a row. Some programs leave out an empty last cell.
func (t *longForm[T]) add(r row) (err error) {
	if r.line > math.MaxInt32 {
		return fmt.Errorf("the table has more than the limit of %d lines", math.MaxInt32)
	}
	e := entry[T]{line: int32(r.line), value: T(math.NaN())}
	for mode, label := range r.cells[:3] {
		if label == "" {
			_, end := extent(r.cells)
			return fmt.Errorf("line %d has no label in column %d, beside %s; a table of four columns needs three "+
				"labels in every row; %s", r.line, mode+1, array.Quote(r.cells[max(end, 1)-1]), useFill)
		}
		if e.ids[mode], err = t.axes[mode].add(label, r.line); err != nil {
			return err
		}
	}
	if len(r.cells) > 3 {
		if e.value, err = narrowCell[T](&t.numbers, r.cells[3], r.line); err != nil {
			return err
		}
	}
	t.entries = append(t.entries, e)
	return nil
}

func narrowCell[T tensor.Float](n *numbers, cell string, line int) (T, error) {
	v, err := n.value(cell, line)
	if err != nil {
		return 0, err
	}
	return narrowAt[T](v, line)
}

func narrowAt[T tensor.Float](v float64, line int) (T, error) {
	narrowed, err := array.Narrow[T](v)
	if err != nil {
		return 0, fmt.Errorf("line %d: %w", line, err)
	}
	return narrowed, nil
}

// checkTitles makes sure that no row that was skipped above the data is data with a bad cell.
func (t *longForm[T]) checkTitles(titles []row) error {
	for _, title := range titles {
		known := 0
		for mode, label := range title.cells[:3] {
			if _, seen := t.axes[mode].ids[label]; seen || isOrdered(label) {
				known++
			}
		}
		if known >= 2 && !slices.Contains(title.cells[:3], "") {
			if _, err := t.numbers.value(title.cells[3], title.line); err != nil {
				return fmt.Errorf("%w, and the last column must hold the values; %s", err, useFill)
			}
			return fmt.Errorf("line %d looks like data, but stands above a title or header", title.line)
		}
	}
	if len(t.entries) == 0 {
		if len(titles) > 1 {
			last := titles[len(titles)-1]
			if _, err := t.numbers.value(last.cells[3], last.line); err != nil {
				return fmt.Errorf("%w, and the last column must hold the values; %s", err, useFill)
			}
		}
		return errNoNumbers
	}
	return nil
}

// startsWithHeader recognises a header whose last cell is a number or empty, as in "station,day,hour,0": its labels
// never recur, and one of them is a word above numbers or dates.
func (t *longForm[T]) startsWithHeader() bool {
	for _, e := range t.entries[1:] {
		if slices.Contains(e.ids[:], 0) {
			return false
		}
	}
	aboveOrdered := false
	for _, a := range t.axes {
		if len(a.labels) < 2 || isOrdered(a.labels[0].cell) {
			return false
		}
		aboveOrdered = aboveOrdered || isOrdered(a.labels[1].cell)
	}
	return aboveOrdered
}

// assemble puts the entries in their places. Doubt, unless it is empty, says why the table may be no long form.
func (t *longForm[T]) assemble(doubt string) (*Table[T], error) {
	matrixHint := "if the table is a matrix of four columns, use --reshape"
	if doubt != "" {
		matrixHint = fmt.Sprintf("%s; %s, and for a matrix --reshape", doubt, useFill)
	}
	table, dims := &Table[T]{}, make(array.Dims, 3)
	var index [3][]int
	for mode := range t.axes {
		var warning string
		var err error
		if index[mode], table.Labels[mode], warning, err = t.axes[mode].arrange(t.separator); err != nil {
			return nil, err
		}
		if dims[mode] = len(table.Labels[mode]); warning != "" {
			t.warn("%s", warning)
		}
	}
	err := t.opts.Reserve(dims, array.SizeOf[T]()+1)
	if err == nil {
		table.Array, err = array.New[T](dims, false, t.opts)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; %s", err, matrixHint)
	}
	if n := len(t.entries); doubt != "" {
		t.warn("%s", matrixHint)
	} else if n > 2 && slices.Min(dims) == n {
		t.warn("no label occurs twice; %s", matrixHint)
	}
	table.Array.Clear()
	place := func(e entry[T]) int {
		return (index[0][e.ids[0]]*dims[1]+index[1][e.ids[1]])*dims[2] + index[2][e.ids[2]]
	}
	taken := make([]bool, len(table.Array.Data))
	for _, e := range t.entries {
		at := place(e)
		if taken[at] {
			first := t.entries[slices.IndexFunc(t.entries, func(e entry[T]) bool { return place(e) == at })]
			label := func(mode int) string { return array.Quote(t.axes[mode].labels[e.ids[mode]].cell) }
			return nil, fmt.Errorf("line %d gives the cell %s, %s, %s again, after line %d; keep one of the two rows",
				e.line, label(0), label(1), label(2), first.line)
		}
		taken[at], table.Array.Data[at] = true, e.value
	}
	return table, nil
}
