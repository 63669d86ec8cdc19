// Package npy reads and writes NumPy's .npy files, versions 1 to 3, and .npz archives of them.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

// maxHeader is the longest header read, in bytes.
const maxHeader = 1 << 20

// Header describes the array in a .npy file.
type Header struct {
	// Descr is NumPy's code for the type, such as "<f8", and empty for an array of records.
	Descr       string
	ColumnMajor bool
	Dims        array.Dims
	// Offset is where the entries start.
	Offset int64
}

// ReadHeader reads up to the first entry.
func ReadHeader(r io.Reader) (Header, error) {
	var start [12]byte
	if _, err := io.ReadFull(r, start[:10]); err != nil {
		return Header{}, array.Cut(err, "the header")
	}
	if string(start[:6]) != Magic {
		return Header{}, errors.New("not a .npy array")
	}
	offset := int64(10)
	switch start[6] {
	case 1:
	case 2, 3:
		if _, err := io.ReadFull(r, start[10:]); err != nil {
			return Header{}, array.Cut(err, "the header")
		}
		offset = 12
	default:
		return Header{}, fmt.Errorf(".npy version %d is unknown: versions 1 to 3 can be read", start[6])
	}
	length := int64(binary.LittleEndian.Uint32(start[8:]))
	if length > maxHeader {
		return Header{}, fmt.Errorf("the header claims %d bytes; the limit is %d", length, maxHeader)
	}
	text, err := io.ReadAll(io.LimitReader(r, length))
	if err == nil && int64(len(text)) < length {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return Header{}, array.Cut(err, "the header")
	}
	h, err := parseHeader(string(text))
	h.Offset = offset + length
	return h, err
}

// parseHeader reads a Python dictionary with the keys descr, fortran_order and shape.
func parseHeader(text string) (Header, error) {
	var h Header
	damaged := func() error { return fmt.Errorf("the .npy header is damaged: %s", array.Quote(text)) }
	body, ok := enclosed(text, '{', '}')
	if !ok {
		return h, damaged()
	}
	fields := map[string]string{}
	for _, item := range splitItems(body) {
		key, value, _ := strings.Cut(item, ":")
		key, _ = unquote(key)
		fields[key] = strings.TrimSpace(value)
	}
	h.Descr, ok = unquote(fields["descr"])
	_, records := enclosed(fields["descr"], '[', ']')
	shape, isTuple := enclosed(fields["shape"], '(', ')')
	order := fields["fortran_order"]
	if !ok && !records || !isTuple || order != "True" && order != "False" {
		return h, damaged()
	}
	h.ColumnMajor = order == "True"
	var sizes []float64
	for _, item := range splitItems(shape) {
		n, err := strconv.ParseUint(strings.TrimSuffix(item, "L"), 10, 64) // Python 2 marks long integers
		if err != nil && !errors.Is(err, strconv.ErrRange) {
			return h, damaged()
		}
		sizes = append(sizes, float64(n))
	}
	var err error
	h.Dims, err = array.Sizes(sizes)
	return h, err
}

func enclosed(text string, left, right byte) (string, bool) {
	text = strings.Trim(text, " \t\r\n\x00")
	if len(text) < 2 || text[0] != left || text[len(text)-1] != right {
		return "", false
	}
	return text[1 : len(text)-1], true
}

func unquote(text string) (string, bool) {
	text = strings.TrimPrefix(strings.TrimSpace(text), "u")
	if inner, ok := enclosed(text, '\'', '\''); ok {
		return inner, true
	}
	return enclosed(text, '"', '"')
}

// splitItems cuts text at the commas that stand outside all brackets and quotes.
func splitItems(text string) []string {
	var items []string
	var quote byte
	depth, start := 0, 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '\'' || c == '"':
			quote = c
		case c == '(' || c == '[' || c == '{':
			depth++
		case c == ')' || c == ']' || c == '}':
			depth--
		case c == ',' && depth == 0:
			items, start = append(items, strings.TrimSpace(text[start:i])), i+1
		}
	}
	if last := strings.TrimSpace(text[start:]); last != "" {
		items = append(items, last)
	}
	return items
}

// Element returns the type of the entries, which may be one that cannot be read.
func (h Header) Element() array.Element {
	code := strings.TrimLeft(h.Descr, "<>|=")
	if code == "" {
		return array.Element{}
	}
	size, _ := strconv.ParseUint(code[1:], 10, 16)
	return array.Element{Class: array.Class(code[0]), Size: int(size), BigEndian: h.Descr[0] == '>'}
}

// Variable describes the array. Room is the most bytes that the file can hold, and open gives the entries.
func (h Header) Variable(name string, room int64, open func() (io.Reader, error)) array.Variable {
	e := h.Element()
	v := array.Variable{Name: name, Dims: h.Dims, ColumnMajor: h.ColumnMajor}
	switch e.Class {
	case array.Bool, array.Int, array.Uint, array.Float:
		v.Type, v.Numeric = e.String(), true
	case 'c':
		v.Type, v.Numeric = "complex"+strconv.Itoa(8*e.Size), true
	case 'U', 'S':
		v.Type = "text"
	case 'O':
		v.Type = "pickled objects"
	case 'M', 'm':
		v.Type = "times"
	default:
		v.Type = "records"
	}
	if !v.Numeric {
		return v
	}
	v.Dense = func() (io.Reader, array.Element, error) {
		need, have := h.Dims.Len()*float64(e.Size), float64(max(0, room-h.Offset))
		switch {
		case e.Class == 'c':
			return nil, e, array.ErrComplex
		case !e.Readable():
			return nil, e, fmt.Errorf("the type %s cannot be read; save it with astype(float)", array.Quote(h.Descr))
		case need > have:
			return nil, e, array.Lacking(h.Dims, e, need-have)
		}
		r, err := open()
		return r, e, err
	}
	return v
}

// Open describes the array in a .npy file.
func Open(file *io.SectionReader) (array.Variable, error) {
	h, err := ReadHeader(io.NewSectionReader(file, 0, file.Size()))
	return h.Variable("", file.Size(), func() (io.Reader, error) {
		return io.NewSectionReader(file, h.Offset, int64(h.Dims.Len())*int64(h.Element().Size)), nil
	}), err
}

// WriteHeader starts an array of little-endian entries. They begin at a multiple of 64 bytes.
func WriteHeader(w io.Writer, e array.Element, dims array.Dims, columnMajor bool) error {
	shape, fortran := "", "False"
	if columnMajor {
		fortran = "True"
	}
	for _, n := range dims {
		shape += strconv.Itoa(n) + ", "
	}
	if len(dims) > 1 {
		shape = strings.TrimSuffix(shape, ", ")
	}
	text := fmt.Sprintf("{'descr': '<%c%d', 'fortran_order': %s, 'shape': (%s), }", e.Class, e.Size, fortran, shape)
	text += strings.Repeat(" ", 63-(10+len(text))%64) + "\n"
	start := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(text)))
	_, err := w.Write(append(start, text...))
	return err
}
