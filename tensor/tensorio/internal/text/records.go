package text

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// maxCellLines is the most lines that a quoted cell may span.
const maxCellLines = 100

// records yields the rows of a table, without padding, quotes, comments or empty rows.
//
// Package encoding/csv knows neither runs of spaces as a separator nor padding after a closing quote.
type records struct {
	*lines
	// separator is a space for any run of white space.
	separator byte
	cells     []string
	// line is where the row starts.
	line int
}

func newRecords(file *io.SectionReader, separator byte) *records {
	return &records{lines: newLines(file), separator: separator}
}

func (r *records) next() bool {
	for r.lines.next() {
		r.line = r.number
		start := trim(r.text)
		if start == "" || r.line == 1 && isSeparatorHint(start) || isComment(start) {
			continue
		}
		if r.err = r.reserveCells(); r.err != nil || !r.cut() {
			return false
		}
		// A label may start with #, as in #12, and so may a spreadsheet's #N/A.
		remark := start[0] == '#' && len(r.cells) < 3 && !isGap(r.cells[0])
		if first, end := extent(r.cells); first < end && !remark {
			return true
		}
	}
	return false
}

// isSeparatorHint recognises the line, such as "sep=;", with which a file tells Excel its separator.
func isSeparatorHint(line string) bool {
	line = strings.Trim(line, `"`)
	return len(line) <= 5 && strings.HasPrefix(strings.ToLower(line), "sep=")
}

func isComment(line string) bool {
	return (line[0] == '#' || line[0] == '%') && (len(line) == 1 || line[1] == ' ' || line[1] == line[0])
}

// cut divides the current line, and any more that a quoted cell spans, into cells.
func (r *records) cut() bool {
	r.cells = r.cells[:0]
	for rest, more := r.text, true; more; {
		if rest == "" || rest[0] <= ' ' || rest[0] > '~' {
			rest = strings.TrimLeftFunc(rest, r.isPadding)
		}
		if rest == "" && r.separator == ' ' {
			break
		}
		quoted := ""
		if strings.HasPrefix(rest, `"`) {
			if quoted, rest = r.unquote(rest[1:]); r.err != nil {
				return false
			}
		}
		end := strings.IndexByte(rest, r.separator)
		if r.separator == ' ' {
			end = strings.IndexAny(rest, " \t")
		}
		cell := rest
		if more = end >= 0; more {
			cell, rest = rest[:end], rest[end+1:]
		}
		r.cells = append(r.cells, trim(quoted+cell))
	}
	return true
}

func (r *records) isPadding(c rune) bool { return isSpace(c) && (c != '\t' || r.separator != '\t') }

// unquote reads up to the closing quote.
func (r *records) unquote(text string) (cell, rest string) {
	var b strings.Builder
	for start := r.number; ; {
		part, after, closed := strings.Cut(text, `"`)
		b.WriteString(part)
		switch {
		case closed && strings.HasPrefix(after, `"`):
			b.WriteByte('"')
			text = after[1:]
		case closed:
			return b.String(), after
		case r.number-start < maxCellLines && b.Len() < maxLine && r.lines.next():
			b.WriteByte('\n')
			text = r.text
		default:
			if r.err == nil && r.unended && r.number == start {
				r.err = array.Truncated("it ends inside the quotes in line %d", start)
			} else if r.err == nil {
				r.err = fmt.Errorf("line %d opens a quote that is not closed", start)
			}
			return "", ""
		}
	}
}

// extent returns the range of cells from the first that is not empty to the last.
func extent(cells []string) (first, end int) {
	for end = len(cells); end > 0 && cells[end-1] == ""; end-- {
	}
	for first < end && cells[first] == "" {
		first++
	}
	return first, end
}

// sampleRows is the number of rows from which a table's layout is told.
const sampleRows = 200

// findSeparator returns the separator under which the first rows look most like data. The earlier candidate wins a
// tie, so that a decimal comma does not pass for a separator.
func findSeparator(file *io.SectionReader) byte {
	best, bestScore := byte(','), 0
	for _, separator := range []byte("\t;|, ") {
		r, score := newRecords(file, separator), 0
		for rows, size := 0, 0; rows < sampleRows && (rows < 4 || size < 1<<16) && r.next(); rows++ {
			score, size = score+likeness(r.cells, separator), size+len(r.text)
		}
		if score > bestScore {
			best, bestScore = separator, score
		}
	}
	return best
}

// likeness scores a row as one of a long-form table or of a matrix.
func likeness(cells []string, separator byte) int {
	first, end := extent(cells)
	filled := cells[first:end]
	padding := separator <= ' ' && len(filled) > 1 && strings.ContainsAny(filled[0][len(filled[0])-1:], ",;")
	notValue := func(cell string) bool { return !isValue(cell) }
	switch {
	case padding, len(cells) < 2 && separator != ' ':
		return 0
	case !slices.ContainsFunc(filled, notValue),
		len(filled) > 2 && !slices.ContainsFunc(filled[1:], notValue), // a row with a name
		len(filled) == longWidth-1 && len(cells) > end,                // long form with a gap
		len(filled) == longWidth && isValue(filled[3]) && !slices.Contains(filled, ""):
		return 8
	case len(filled) > 1 && isValue(filled[len(filled)-1]):
		return 3
	case separator != ' ':
		return 1
	}
	return 0
}

// layout says how a table is cut and which of its columns, from first up to end, are in use.
type layout struct {
	file       *io.SectionReader
	separator  byte
	first, end int
	// trimmed says that some empty columns are left out.
	trimmed bool
}

func (l layout) width() int { return l.end - l.first }

// findLayout takes the commonest length of row as the table's, less any columns at its sides that are always empty.
func findLayout(file *io.SectionReader) (layout, error) {
	type group struct{ rows, first, end int }
	groups, usual := map[int]*group{}, 0
	r := newRecords(file, findSeparator(file))
	for r.next() {
		n := len(r.cells)
		g := groups[n]
		if g == nil {
			g = &group{first: n}
			groups[n] = g
		}
		first, end := extent(r.cells)
		if end-first == 1 && !isValue(r.cells[first]) { // a title
			continue
		}
		g.rows, g.first, g.end = g.rows+1, min(g.first, first), max(g.end, end)
		if usual == 0 || g.rows > groups[usual].rows ||
			g.rows == groups[usual].rows && isValue(r.cells[end-1]) && n > usual {
			usual = n
		}
		if g.rows >= sampleRows && g.first == 0 && g.end == n {
			break
		}
	}
	switch {
	case r.err != nil:
		return layout{}, r.err
	case usual == 0:
		return layout{}, errNoNumbers
	}
	g := groups[usual]
	return layout{file, r.separator, g.first, g.end, g.end-g.first < usual}, nil
}

// columns returns the current row's cells in the columns in use. They may be too few.
func (l layout) columns(r *records) ([]string, error) {
	if first, end := extent(r.cells); first < l.first || end > l.end {
		stray := r.cells[end-1]
		if first < l.first {
			stray = r.cells[first]
		}
		return nil, fmt.Errorf("line %d has %s outside the table's %d columns", r.line, array.Quote(stray), l.width())
	}
	return r.cells[l.first:min(l.end, len(r.cells))], nil
}
