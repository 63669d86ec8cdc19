package text

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Numbers along the top or the left edge of a matrix may be labels: wavelengths, or the ids of sensors.
const (
	// leastEdgeLabels is the fewest numbers, on both edges together, whose order says anything.
	leastEdgeLabels = 4
	// leastEvenSteps is the fewest evenly spaced numbers that are unlikely to be data, even small counts.
	leastEvenSteps = 5
	// leastMonotone is the fewest whose order is unlikely to be chance, which gives it to 1 in 20,000.
	leastMonotone = 8
	// farFactor is how many times all else in its column a label must be to show by its size alone.
	farFactor = 10
	// leastFarRows is the fewest rows that give a column a size.
	leastFarRows = 4
	// maxHeaderRows is the most rows of numbers, such as an id, a latitude and a longitude, above rows of dates.
	maxHeaderRows = 5
)

// numericHeader is a header that looks like data. The first column beneath it names the rows.
type numericHeader struct {
	cells []string
	// lastLine is the last that is no data.
	lastLine int
	warning  string
}

// findEdgeLabels recognises a row of numbers with no number in its corner, above a column of labels. Either both edges
// are strictly monotone numbers, or the corner is empty and the column holds only words.
func findEdgeLabels(l layout) *numericHeader {
	width := l.width()
	p := &pass{layout: l, records: newRecords(l.file, l.separator)}
	above, more := p.preamble(func(cells []string) bool { return looksLikeData(cells, width) })
	if header := matrixHeader(above, width); !more || width < 2 || header != nil && header[0] != "" {
		return nil
	}
	line := p.records.line
	cells, err := l.columns(p.records)
	if len(cells) == width-1 && l.separator <= ' ' && width > 3 { // white space cannot show an empty corner
		cells = append([]string{""}, cells...)
	}
	if err != nil || len(cells) < width || cells[0] != "" && isValue(cells[0]) {
		return nil
	}
	h := &numericHeader{cells: slices.Clone(cells), lastLine: line}
	top, left := h.cells[1:], l.firstColumn(line)
	if slices.ContainsFunc(top, func(cell string) bool { return !isNumber(cell) }) {
		return nil
	}
	if countMonotone(slices.Values(top)) > 0 {
		if rows := countMonotone(left); rows > 0 && rows+len(top) >= leastEdgeLabels {
			h.warning = fmt.Sprintf("the numbers in line %d and in the first column are in order, and are taken as "+
				"labels; if they are data, write NA in the corner cell", line)
			return h
		}
	}
	if h.cells[0] != "" || width == longWidth {
		return nil
	}
	for name := range left {
		if isValue(name) {
			return nil
		}
		h.warning = fmt.Sprintf("line %d and the first column are taken as the names of the columns and the rows", line)
	}
	if h.warning == "" {
		return nil
	}
	return h
}

// firstColumn yields the first cell of each row of data below a line.
func (l layout) firstColumn(below int) iter.Seq[string] {
	return func(yield func(string) bool) {
		p := &pass{layout: l, records: newRecords(l.file, l.separator), headerLine: below}
		_, more := p.preamble(func(cells []string) bool { return looksLikeData(cells, l.width()) })
		for r := p.records; more && l.first < len(r.cells) && yield(r.cells[l.first]); {
			more = r.next()
		}
	}
}

// countMonotone returns the number of cells if they are strictly monotone numbers, whichever mark groups their
// thousands, and otherwise 0.
func countMonotone(cells iter.Seq[string]) int {
	for _, grouping := range []byte("\x00" + marks) {
		n, t := numbers{grouping: grouping}, trend{}
		for cell := range cells {
			k, ok := n.key(sighting{cell: cell})
			if t.add(k.value); !ok || !t.monotone() {
				t = trend{}
				break
			}
		}
		if t.seen > 0 {
			return t.seen
		}
	}
	return 0
}

// trend follows the numbers of a row or a column, past its gaps.
type trend struct {
	seen, gaps, rises, falls int
	last, step               float64
	lastPlace                int
	uneven                   bool
}

func (t *trend) add(v float64) {
	if v != v {
		t.gaps++
		return
	}
	const rounding = 0.01 // of a step, in labels that are printed with few digits
	place := t.seen + t.gaps
	if t.seen > 0 {
		step := (v - t.last) / float64(place-t.lastPlace)
		if t.seen == 1 {
			t.step = step
		}
		t.uneven = t.uneven || math.Abs(step-t.step) > rounding*math.Abs(t.step)
		if step > 0 {
			t.rises++
		} else if step < 0 {
			t.falls++
		}
	}
	t.seen, t.last, t.lastPlace = t.seen+1, v, place
}

func (t trend) monotone() bool { return max(t.rises, t.falls) >= t.seen-1 }

// evenBeside reports whether an edge is evenly spaced, unlike the line next to it.
func (t trend) evenBeside(next trend) bool {
	return t.gaps == 0 && t.seen >= leastEvenSteps && t.monotone() && !t.uneven && (next.uneven || !next.monotone())
}

// orderedBeside reports whether an edge has an order that the line next to it lacks.
func (t trend) orderedBeside(next trend) bool {
	return t.evenBeside(next) || t.gaps == 0 && t.seen >= leastMonotone && t.monotone() && !next.monotone()
}

// grid is a matrix as read so far, whose edges are in question.
type grid[T tensor.Float] struct {
	values     []T
	rows, cols int
}

func (g grid[T]) at(i, j int) float64 { return float64(g.values[i*g.cols+j]) }

// row returns the trend of a row from the given column on.
func (g grid[T]) row(i, from int) (t trend) {
	for j := from; j < g.cols && i < g.rows; j++ {
		t.add(g.at(i, j))
	}
	return t
}

// column returns the trend of a column from the given row on.
func (g grid[T]) column(j, from int) (t trend) {
	for i := from; i < g.rows && j < g.cols; i++ {
		t.add(g.at(i, j))
	}
	return t
}

// topIsFar reports whether the first row, from the given column on, holds distinct numbers that are whole or in order,
// most of which dwarf their columns.
func (g grid[T]) topIsFar(from int) bool {
	t, top := g.row(0, from), slices.Sorted(slices.Values(g.values[from:g.cols]))
	fractional := slices.ContainsFunc(top, func(v T) bool { return float64(v) != math.Floor(float64(v)) })
	if g.rows <= leastFarRows || t.seen < 2 || t.gaps > 0 || fractional && !t.monotone() ||
		len(slices.Compact(top)) < t.seen {
		return false
	}
	far := 0
	for j := from; j < g.cols; j++ {
		bound, largest := math.Abs(g.at(0, j))/farFactor, 0.0
		for i := 1; i < g.rows && largest < bound; i++ {
			if size := math.Abs(g.at(i, j)); size > largest {
				largest = size
			}
		}
		if largest > 0 && largest < bound {
			far++
		}
	}
	return 2*far > t.seen
}

// judgeEdges looks for labels among the values of a matrix. It returns errAgain if it has found a header there.
func judgeEdges[T tensor.Float](p *pass, g grid[T], first row, header []string, names []sighting) (err error) {
	if p.edges != nil || g.rows == 0 {
		return nil
	}
	if names != nil {
		if p.edges, err = headerAmongNames(p, g, names, first, header); err != nil {
			return err
		} else if p.edges != nil {
			return errAgain
		}
	}
	if names == nil && header != nil && p.opts.Gaps && !p.asMatrix {
		known := len(p.warnings)
		if err := doubtTimes(p, g, header); err != nil || len(p.warnings) > known {
			return err
		}
	}
	return doubtEdges(p, g, first.line, header != nil, names != nil)
}

// headerAmongNames recognises a header of numbers that was read as the first of the named rows.
func headerAmongNames[T tensor.Float](p *pass, g grid[T], names []sighting, first row,
	header []string) (*numericHeader, error) {
	h := &numericHeader{cells: header, lastLine: first.line, warning: fmt.Sprintf("the numbers in line %d are taken as the names of "+
		"the columns; if they are data, put a header of words above them", first.line)}
	if header == nil {
		h.cells = first.cells
	}
	if k := rowsAboveDates(names); k > 0 {
		if p.opts.Gaps {
			return nil, fmt.Errorf("line %d, %s, has numbers for the names of the columns, above rows of times; %s",
				first.line, array.Quote(names[0].cell), useFill)
		}
		h.lastLine = names[k-1].line
		h.warning = fmt.Sprintf("the numbers down to line %d stand above the first time, and are taken as a header",
			h.lastLine)
		return h, nil
	}
	if header == nil && (g.topIsFar(0) || g.row(0, 0).evenBeside(g.row(1, 0))) {
		return h, nil
	}
	return nil, nil
}

// rowsAboveDates returns the number of rows that are named by words, if rows that are named by dates follow them.
func rowsAboveDates(names []sighting) int {
	k := 0
	for k < min(len(names), maxHeaderRows) && !isDate(names[k].cell) && strings.IndexAny(names[k].cell, "0123456789") != 0 {
		k++
	}
	if !areDates(names[k:]) {
		return 0
	}
	return k
}

// doubtEdges warns of an edge that is read as data and looks like labels. A first row that would spoil every fill is
// refused where gaps are to be filled.
func doubtEdges[T tensor.Float](p *pass, g grid[T], firstLine int, hasHeader, hasNames bool) error {
	corner := 1 // the cell that belongs to neither edge, if there may be one
	if hasHeader || hasNames {
		corner = 0
	}
	if !hasHeader && g.topIsFar(corner) {
		doubt := fmt.Sprintf("the numbers in line %d are far above the rest, like the names of columns", firstLine)
		if p.opts.Gaps && !p.asMatrix {
			return fmt.Errorf("%s; if they are, write them as words, and if they are data, put a header of words "+
				"above them; %s", doubt, useFill)
		}
		p.warn("%s, but are read as data; if they are names, write them as words", doubt)
		return nil
	}
	top := !hasHeader && g.row(0, corner).orderedBeside(g.row(1, corner))
	left := !hasNames && g.column(0, corner).orderedBeside(g.column(1, corner))
	switch {
	case top && left:
		p.warn("line %d and the first column are in order, like labels, but are read as data; if they are labels, "+
			"empty the corner cell", firstLine)
	case top:
		p.warn("the numbers in line %d are in order, like labels, but are read as data; if they are labels, "+
			"write them as words", firstLine)
	case left:
		p.warn("the first column is in order, like labels, but is read as data; if it holds labels, give the table "+
			"a header of words whose first cell is empty%s", p.fillHint())
	}
	return nil
}
