package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var errBinary = errors.New("the file is neither a table in text nor an .xlsx workbook; for arrays and pictures, use tdbench recover")

// wideEncoding returns UTF-16 or UTF-32 if the data is in one, or else nil. Every table has digits, whose other bytes
// are zero in these. A byte-order mark stays in the text, and so is written back.
func wideEncoding(data []byte) encoding.Encoding {
	const head = 4096
	var zeros [4]int
	for k, b := range data[:min(len(data), head)] {
		if b == 0 {
			zeros[k%4]++
		}
	}
	often := min(len(data), head) / 16
	switch {
	case zeros[1] > often && zeros[2] > often && zeros[3] > zeros[0]:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case zeros[1] > often && zeros[2] > often:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case zeros[1] > often, bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > often, bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// narrow returns the data as text in which ASCII stands for itself. It refuses what it could not write back exactly.
func narrow(data []byte, wide encoding.Encoding) (string, error) {
	text := data
	if wide != nil {
		text, _ = wide.NewDecoder().Bytes(data) // a fault becomes U+FFFD, and shows below
		if back, _ := wide.NewEncoder().Bytes(text); !bytes.Equal(back, data) {
			return "", errBinary
		}
	}
	if at := bytes.IndexByte(text, 0); at >= 0 {
		before := string(text[:at])
		isControl := func(r rune) bool { return r < ' ' && r != '\t' && r != '\r' && r != '\n' }
		if lines := countLines(before); lines > 0 && !strings.ContainsFunc(before, isControl) {
			return "", fmt.Errorf("line %d has a NUL byte, as a write that was cut short may leave; remove it", lines+1)
		}
		return "", errBinary
	}
	return string(text), nil
}

// fromLegacy returns a cell as UTF-8. Bytes that are not are read as Windows-1252, which matters only for what is
// shown: the file keeps its own bytes, whatever its code page.
func fromLegacy(cell string) string {
	if !utf8.ValidString(cell) {
		cell, _ = charmap.Windows1252.NewDecoder().String(cell)
	}
	return cell
}

// toLegacy undoes [fromLegacy], where it can.
func toLegacy(cell string) string {
	if encoded, err := charmap.Windows1252.NewEncoder().String(cell); err == nil {
		return encoded
	}
	return cell
}
