package envi

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// maxHeader is the most bytes in a header. The names of a large spectral library take some hundred thousand.
const maxHeader = 16 << 20

// asText returns a header with plain line ends. An editor may have given it others, or a byte-order mark.
func asText(content []byte) string {
	text, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), content)
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))
}

// Detect reports whether head starts a header. Its first line may go on after the word, but not as a table's does.
func Detect(head []byte) bool {
	first, rest, _ := strings.Cut(strings.TrimSpace(asText(head)), "\n")
	words := strings.Fields(first)
	return len(words) > 0 && words[0] == "ENVI" && (len(words) == 1 && rest == "" || strings.Contains(first+rest, "="))
}

// fields holds a header's values by their keys, which are in lower case. The first error in reading one stays.
type fields struct {
	values map[string][]string
	err    error
}

// readFields reads lines of "key = value". A value in braces may take several, and a semicolon starts a comment line.
func readFields(file *io.SectionReader) (*fields, error) {
	if file.Size() > maxHeader {
		return nil, fmt.Errorf("the ENVI header is longer than the limit of %s", memory.Size(maxHeader))
	}
	content := make([]byte, file.Size())
	if _, err := file.ReadAt(content, 0); err != nil {
		return nil, array.Cut(err, "the header")
	}
	f := &fields{values: map[string][]string{}}
	for rest := asText(content); rest != ""; {
		line, after, _ := strings.Cut(rest, "\n")
		key, value, isField := strings.Cut(line, "=")
		key = strings.ToLower(strings.Join(strings.Fields(key), " "))
		if !isField || strings.HasPrefix(key, ";") {
			rest = after
			continue
		}
		if strings.HasPrefix(strings.TrimSpace(value), "{") {
			var closed bool
			if value, after, closed = strings.Cut(rest[strings.Index(rest, "{")+1:], "}"); !closed {
				return nil, array.Truncated("it ends inside the braces of %s", array.Quote(key))
			}
		}
		f.values[key], rest = append(f.values[key], strings.TrimSpace(value)), after
	}
	return f, nil
}

func (f *fields) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf("the ENVI header "+format, args...)
	}
}

func (f *fields) has(key string) bool { return f.values[key] != nil }

// word returns a value in lower case, which the header must have.
func (f *fields) word(key string) string {
	if !f.has(key) {
		f.fail("lacks the line %q, or is truncated", key+" = …")
		return ""
	}
	first := f.values[key][0]
	for _, other := range f.values[key] {
		if !strings.EqualFold(other, first) {
			f.fail("gives %s twice, as %s and %s", key, array.Quote(first), array.Quote(other))
		}
	}
	return strings.ToLower(first)
}

// numbers returns the numbers in a value, and none if the header lacks it.
func (f *fields) numbers(key string) (list []float64) {
	if !f.has(key) {
		return nil
	}
	for _, word := range strings.Fields(strings.ReplaceAll(f.word(key), ",", " ")) {
		v, err := strconv.ParseFloat(word, 64)
		if err != nil {
			f.fail("gives %s as %s, which is no number", key, array.Quote(word))
		}
		list = append(list, v)
	}
	return list
}

// whole returns a value that is a whole number and not negative.
func (f *fields) whole(key string) int64 {
	word := f.word(key)
	n, err := strconv.ParseUint(word, 10, 53)
	if err != nil {
		f.fail("gives %s as %s, which is no whole number within reason", key, array.Quote(word))
	}
	return int64(n)
}
