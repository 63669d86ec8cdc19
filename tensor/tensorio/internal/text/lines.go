// Package text reads and writes tensors as text: tables in CSV, TSV or columns, and .tns coordinate files.
//
// It takes text as editors and spreadsheets save it. Where a file could mean two things it stops and gives the line.
package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// maxLine is the longest line, in bytes.
const maxLine = 64 << 20

// lines yields the lines of a file as UTF-8, whatever its encoding and line ends.
type lines struct {
	scanner *bufio.Scanner
	text    string
	number  int
	// unended says that the file stops in this line, with no line end.
	unended bool
	// legacy is the first line that was not UTF-8 and was taken as Windows-1252, or 0.
	legacy int
	err    error
}

func newLines(file *io.SectionReader) *lines {
	var head [4]byte
	n, _ := file.ReadAt(head[:], 0)
	l := &lines{scanner: bufio.NewScanner(decoded(io.NewSectionReader(file, 0, file.Size()), string(head[:n])))}
	l.scanner.Buffer(make([]byte, min(file.Size()+4, 64<<10)), maxLine)
	l.scanner.Split(l.split)
	return l
}

// decoded undoes UTF-16 and UTF-32, which show in a byte-order mark or in the zeros of a first ASCII character.
func decoded(r io.Reader, head string) io.Reader {
	switch {
	case len(head) < 2:
	case head == "\xff\xfe\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM).NewDecoder().Reader(r)
	case head == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM).NewDecoder().Reader(r)
	case head[:2] == "\xff\xfe", head[0] != 0 && head[1] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM).NewDecoder().Reader(r)
	case head[:2] == "\xfe\xff", head[0] == 0 && head[1] != 0:
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM).NewDecoder().Reader(r)
	}
	return r
}

// split ends a line at LF, CRLF or CR.
func (l *lines) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n\x00")
	switch {
	case end >= 0 && data[end] == 0:
		return 0, nil, fmt.Errorf("the file is not text (line %d has a zero byte), nor a known binary format: "+
			"use .npy, .npz, .mat, HDF5, NetCDF, NIfTI, PNG, JPEG, TIFF, BMP, PGM, PPM, .tns or CSV", l.number+1)
	case end < 0 && atEOF && len(data) > 0:
		l.unended = true
		return len(data), bytes.TrimSuffix(data, []byte("\x1a")), nil // DOS ends a file so
	case end < 0, end == len(data)-1 && data[end] == '\r' && !atEOF:
		return 0, nil, memory.Check("a line of text", 4*float64(len(data)))
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

func (l *lines) next() bool {
	if l.err != nil {
		return false
	}
	if !l.scanner.Scan() {
		if l.err = l.scanner.Err(); errors.Is(l.err, bufio.ErrTooLong) {
			l.err = fmt.Errorf("line %d is longer than the limit of %s", l.number+1, memory.Size(maxLine))
		}
		return false
	}
	l.number++
	raw := bytes.TrimPrefix(l.scanner.Bytes(), []byte("\ufeff"))
	if !utf8.Valid(raw) {
		raw, _ = charmap.Windows1252.NewDecoder().Bytes(raw) // every byte has a meaning, or becomes U+FFFD
		if l.legacy == 0 {
			l.legacy = l.number
		}
	}
	l.text = string(raw)
	return true
}

// mostLines returns a bound on the number of lines in a file. It is quick beside parsing them, so a file that cannot
// fit is refused at once, and one that can is held in lists that never grow.
func mostLines(file *io.SectionReader) (float64, error) {
	count, buffer := 1.0, make([]byte, min(file.Size(), 256<<10))
	for at := int64(0); at < file.Size(); at += int64(len(buffer)) {
		part := buffer[:min(int64(len(buffer)), file.Size()-at)]
		if _, err := file.ReadAt(part, at); err != nil {
			return 0, array.Cut(err, "the text")
		}
		count += float64(bytes.Count(part, []byte("\n")))
		if returns := bytes.Count(part, []byte("\r")); returns > 0 {
			count += float64(returns - bytes.Count(part, []byte("\r\n")))
		}
	}
	return count, nil
}

// reserve returns the most entries that a file can hold, at so many to a line and at least so many bytes of text
// each, if they fit in memory at the given size.
func reserve(file *io.SectionReader, perLine, leastText, size int) (int, error) {
	n, err := mostLines(file)
	if err != nil {
		return 0, err
	}
	const slack = 2 // the collector lets as much garbage pile up as there is live data
	entries := min(n*float64(perLine), float64(file.Size()/int64(leastText)+1))
	return int(entries), memory.Check(fmt.Sprintf("reading %.0f lines of text", n), slack*entries*float64(size))
}

// reserveCells returns an error unless the current line can be cut into cells in the memory that is left.
func (l *lines) reserveCells() error {
	const bytesPerCharacter = 48 // a cell for each, in a list that grows
	return memory.Check("a line of text", bytesPerCharacter*float64(len(l.text)))
}

// short reports a line with too few cells. In a last line without an end, the likely cause is a cut.
func (l *lines) short(line, have, want int) error {
	if l.unended {
		return array.Truncated("it ends inside line %d, after %d of %d cells", line, have, want)
	}
	return fmt.Errorf("line %d has %d cells where the others have %d", line, have, want)
}

// isSpace also counts the invisible characters that pasting leaves.
func isSpace(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b'
}

func trim(s string) string {
	if s != "" && s[0] > ' ' && s[0] <= '~' && s[len(s)-1] > ' ' && s[len(s)-1] <= '~' {
		return s
	}
	return strings.TrimFunc(s, isSpace)
}
