// Package delimited reads a table in text, and writes it back with some cells changed and every other byte as it was.
package delimited

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/readings/internal/numeral"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/stamp"
)

// File is a table in text.
type File struct {
	sheet.Sheet
	// raw holds the text of each row, with its line end. With mark before them and tail after, they are the file.
	raw        []string
	mark, tail string
	wide       encoding.Encoding
	legacy     bool // it is not UTF-8
}

const (
	byteOrderMark = "\ufeff"
	endOfFile     = "\x1a" // as DOS writes it
)

// bytesPerCell is about the memory that a cell takes from here until it is filled.
const bytesPerCell = 100

// Parse cuts a file into rows and cells.
func Parse(data []byte) (*File, error) {
	f := &File{wide: wideEncoding(data)}
	text, err := narrow(data, f.wide)
	if err != nil {
		return nil, err
	}
	f.legacy = !utf8.ValidString(text)
	if rest, ok := strings.CutPrefix(text, byteOrderMark); ok {
		f.mark, text = byteOrderMark, rest
	}
	if rest, ok := strings.CutSuffix(text, endOfFile); ok {
		f.tail, text = endOfFile, rest
	}
	f.Separator = findSeparator(text)
	cells := strings.Count(text, string(f.Separator)) + countLines(text)
	if err := memory.Check(fmt.Sprintf("a table of %d cells", cells), bytesPerCell*float64(cells)); err != nil {
		return nil, err
	}
	var fields []string
	for line := 1; text != ""; {
		var length int
		if fields, length = cutRow(fields[:0], text, f.Separator); length < 0 {
			return nil, fmt.Errorf("line %d opens a quote that is not closed", line)
		}
		row := sheet.Row{Line: line, Cells: make([]string, len(fields))}
		for k, field := range fields {
			row.Cells[k] = content(field)
		}
		f.Rows, f.raw = append(f.Rows, row), append(f.raw, text[:length])
		line += countLines(text[:length])
		text = text[length:]
	}
	return f, nil
}

func countLines(text string) int {
	return strings.Count(text, "\n") + strings.Count(text, "\r") - strings.Count(text, "\r\n")
}

// cutRow appends the fields of the first row of text, as they are written, and returns the row's length with its line
// end, or −1 if a quote is not closed. Where blanks separate, each field has those before it, and any after the last
// are left out.
func cutRow(fields []string, text string, separator byte) (_ []string, length int) {
	isPadding := func(c byte) bool { return c == ' ' || c == '\t' && separator != '\t' }
	ends := func(c byte) bool { return c == separator || c == '\n' || c == '\r' || c == '\t' && separator == ' ' }
	comment := strings.HasPrefix(text, "# ") // in which a quote means nothing
	at := 0
	for {
		start := at
		for at < len(text) && isPadding(text[at]) {
			at++
		}
		first := at
		for !comment && at < len(text) && text[at] == '"' { // a doubled quote closes and opens again
			closing := strings.IndexByte(text[at+1:], '"')
			if closing < 0 {
				return fields, -1
			}
			at += closing + 2
		}
		for at < len(text) && !ends(text[at]) {
			at++
		}
		if separator != ' ' || at > first {
			fields = append(fields, text[start:at])
		}
		switch {
		case at == len(text):
			return fields, at
		case strings.HasPrefix(text[at:], "\r\n"):
			return fields, at + 2
		case text[at] == '\n', text[at] == '\r':
			return fields, at + 1
		case separator != ' ':
			at++
		}
	}
}

// content returns what a field holds.
func content(field string) string {
	cell := trim(fromLegacy(field))
	if len(cell) >= 2 && cell[0] == '"' && cell[len(cell)-1] == '"' {
		return trim(strings.ReplaceAll(cell[1:len(cell)-1], `""`, `"`))
	}
	return cell
}

// trim also removes characters of no width, which come with pasted text.
func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r > '~' && unicode.Is(unicode.Cf, r) })
}

// The separator is told from so many rows, or bytes: enough to get past a long preamble.
const sampleRows, sampleBytes = 1000, 1 << 18

// findSeparator returns the separator that puts the most text into cells that are numbers or times. Blanks must win
// clearly, since they also stand within times and names.
func findSeparator(text string) byte {
	best, most := byte(','), 0
	for _, separator := range []byte("\t;|, ") {
		score := scoreSeparator(text, separator)
		if separator == ' ' {
			score = score * 2 / 3
		}
		if score > most {
			best, most = separator, score
		}
	}
	return best
}

func scoreSeparator(text string, separator byte) (score int) {
	var fields []string
	for rows, read := 0, 0; rows < sampleRows && (read < sampleBytes || rows < 10) && read < len(text); rows++ {
		var length int
		if fields, length = cutRow(fields[:0], text[read:], separator); length < 0 {
			read += strings.IndexByte(text[read:], '"') + 1 // so that Parse comes to it, with the right separator
			continue
		}
		read += length
		for _, field := range fields {
			if cell := content(field); len(fields) > 1 && (numeral.Is(cell) || stamp.Is(cell)) {
				score += len(cell)
			}
		}
	}
	return score
}
