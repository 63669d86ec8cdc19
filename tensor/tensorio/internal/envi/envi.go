// Package envi reads ENVI cubes: a header of text, as "ENVI Header Files" in ENVI's manual describes it, beside a
// file of bare numbers.
package envi

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// types holds the types of sample by their codes.
var types = map[int64]array.Element{
	1: {Class: array.Uint, Size: 1}, 2: {Class: array.Int, Size: 2}, 3: {Class: array.Int, Size: 4},
	4: {Class: array.Float, Size: 4}, 5: {Class: array.Float, Size: 8}, 12: {Class: array.Uint, Size: 2},
	13: {Class: array.Uint, Size: 4}, 14: {Class: array.Int, Size: 8}, 15: {Class: array.Uint, Size: 8},
}

// The codes of the complex types.
const complexSingle, complexDouble = 6, 9

// Header describes a cube.
type Header struct {
	// Compressed says that the data file is in gzip, whatever its name.
	Compressed bool

	dims       array.Dims // lines, samples, bands
	element    array.Element
	offset     int64
	interleave string
	coding     *array.Coding
	warnings   []string
}

// ReadHeader reads a header file.
func ReadHeader(file *io.SectionReader) (*Header, error) {
	f, err := readFields(file)
	if err != nil {
		return nil, err
	}
	h := &Header{Compressed: slices.Contains(f.numbers("file compression"), 1), interleave: "bip"}
	h.dims, err = array.Sizes([]float64{float64(f.whole("lines")), float64(f.whole("samples")), float64(f.whole("bands"))})
	if err != nil {
		return nil, err
	}
	if h.dims[2] > 1 {
		h.interleave = f.word("interleave")
	}
	if !slices.Contains([]string{"bsq", "bil", "bip"}, h.interleave) {
		f.fail("gives interleave as %s, which is none of bsq, bil and bip", array.Quote(h.interleave))
	}
	if f.has("header offset") {
		h.offset = f.whole("header offset")
	}
	if code := f.whole("data type"); code == complexSingle || code == complexDouble {
		return nil, array.ErrComplex
	}
	h.element = f.element()
	h.coding = f.coding(h.element)
	h.warnings = f.warnings(h.element)
	f.checkLayout()
	return h, f.err
}

func (f *fields) element() array.Element {
	code := f.whole("data type")
	e, known := types[code]
	if !known {
		f.fail("gives the unknown data type %d", code)
	}
	if f.has("byte order") {
		order := f.whole("byte order")
		if e.BigEndian = order == 1; order > 1 {
			f.fail("gives byte order as %d, which is neither 0 nor 1", order)
		}
	}
	return e
}

func (f *fields) coding(e array.Element) *array.Coding {
	const key = "data ignore value"
	if !f.has(key) || f.word(key) == "" {
		return nil
	}
	marks, ok := array.ParseNoData(f.word(key), e)
	if !ok {
		f.fail("gives %s as %s, which is not one number", key, array.Quote(f.word(key)))
	}
	c := array.Identity()
	c.Marks = marks
	return c
}

// gives reports whether the header has another number under a key than the one that changes nothing.
func (f *fields) gives(key string, neutral float64) bool {
	return slices.ContainsFunc(f.numbers(key), func(v float64) bool { return v != neutral })
}

func (f *fields) warnings(e array.Element) (list []string) {
	if !f.has("byte order") && e.Size > 1 {
		list = append(list, "the header gives no byte order, so 0 is taken: the least significant byte first")
	}
	if f.gives("data gain values", 1) || f.gives("data offset values", 0) || f.gives("reflectance scale factor", 1) {
		list = append(list, "the values are as stored: the header's gains, offsets and scale factor are not applied")
	}
	return list
}

// checkLayout refuses a data file that is more than bare numbers.
func (f *fields) checkLayout() {
	const advice = "; use gdal_translate -of ENVI to rewrite the data"
	if f.gives("major frame offsets", 0) || f.gives("minor frame offsets", 0) {
		f.fail("gives frame offsets, which cannot be read" + advice)
	}
	if !f.has("file type") {
		return
	}
	kind := f.word("file type")
	if slices.ContainsFunc([]string{"tiff", "hdf", "jpeg", "nitf", "meta"}, func(other string) bool {
		return strings.Contains(kind, other)
	}) {
		f.fail("is for a file of type %s; give that file's own name", array.Quote(kind))
	}
}

// Variable returns the cube as lines × samples × bands, given its data file.
func (h *Header) Variable(data *io.SectionReader) array.Variable {
	v := array.Variable{Dims: h.dims, Type: h.element.String(), Numeric: true, Coding: h.coding, Warnings: h.warnings}
	section, err := array.Section(data, h.offset, h.dims, h.element)
	if err != nil {
		v.Dense = array.Refused(err)
		return v
	}
	if extra := data.Size() - h.offset - section.Size(); extra > 0 {
		v.Warnings = append(slices.Clip(v.Warnings),
			fmt.Sprintf("the data file has %s more than the header accounts for", memory.Size(float64(extra))))
	}
	if h.interleave == "bip" {
		v.Dense = func() (io.Reader, array.Element, error) { return io.NewSectionReader(section.Outer()), h.element, nil }
	} else {
		v.Blocks = func() (*array.Blocks, error) { return h.lines(section), nil }
	}
	return v
}

// lines returns a cube in which each band of a line is a run of samples. A line at a time keeps its place in the
// result within the cache.
func (h *Header) lines(cube *io.SectionReader) *array.Blocks {
	lines, samples, bands := h.dims[0], h.dims[1], h.dims[2]
	run := int64(samples) * int64(h.element.Size)
	lineStep, bandStep := run*int64(bands), run
	if h.interleave == "bsq" {
		lineStep, bandStep = run, run*int64(lines)
	}
	each := func(place func(array.Block) error) (err error) {
		for i := 0; i < lines && err == nil; i++ {
			err = place(array.Block{
				At: i * samples * bands, Dims: array.Dims{bands, samples}, Strides: []int{1, bands},
				Entries: array.Spaced(cube, int64(i)*lineStep, run, bandStep, int64(bands)),
			})
		}
		return err
	}
	return &array.Blocks{Element: h.element, Each: each}
}
