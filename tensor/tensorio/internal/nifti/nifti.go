// Package nifti reads NIfTI-1 and NIfTI-2 images, after the headers nifti1.h and nifti2.h of the NIfTI Data Format
// Working Group.
package nifti

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// field is a number in a header.
type field struct {
	at    int
	class array.Class
	size  int
}

// version gives the places of a header's fields.
type version struct {
	size, magicAt int
	// single and paired are the magic of a header that is followed by its voxels, and of one that is a file of its own.
	single, paired string
	// dim is the number of modes, which their sizes follow.
	dim, datatype, voxOffset, slope, intercept field
}

var versions = [...]version{{
	size: 348, magicAt: 344, single: "n+1\x00", paired: "ni1\x00",
	dim: field{40, array.Int, 2}, datatype: field{70, array.Int, 2}, voxOffset: field{108, array.Float, 4},
	slope: field{112, array.Float, 4}, intercept: field{116, array.Float, 4},
}, {
	size: 540, magicAt: 4, single: "n+2\x00", paired: "ni2\x00",
	dim: field{16, array.Int, 8}, datatype: field{12, array.Int, 2}, voxOffset: field{168, array.Int, 8},
	slope: field{176, array.Float, 8}, intercept: field{184, array.Float, 8},
}}

// maxModes is the number of sizes that a header has room for.
const maxModes = 7

// extenderSize is the size of the flag for extensions that follows a header.
const extenderSize = 4

// types holds the types of voxel by their codes.
var types = map[float64]array.Element{
	2: {Class: array.Uint, Size: 1}, 4: {Class: array.Int, Size: 2}, 8: {Class: array.Int, Size: 4},
	16: {Class: array.Float, Size: 4}, 64: {Class: array.Float, Size: 8}, 256: {Class: array.Int, Size: 1},
	512: {Class: array.Uint, Size: 2}, 768: {Class: array.Uint, Size: 4}, 1024: {Class: array.Int, Size: 8},
	1280: {Class: array.Uint, Size: 8},
}

var errDamaged = errors.New("the NIfTI header is damaged")

// Header describes an image.
type Header struct {
	// Paired says that the voxels are in a file of their own, named .img.
	Paired bool

	dims    array.Dims
	element array.Element
	offset  int64
	coding  *array.Coding
}

// header is one of a known version and byte order.
type header struct {
	version
	content   []byte
	bigEndian bool
}

// recognise tells the version and the byte order from the size with which a header starts.
func recognise(content []byte) (header, bool) {
	for _, v := range versions {
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			if len(content) >= 4 && order.Uint32(content) == uint32(v.size) {
				return header{v, content, order == binary.BigEndian}, true
			}
		}
	}
	return header{}, false
}

// Detect reports whether head starts a NIfTI header, or the Analyze 7.5 header on which that is built.
func Detect(head []byte) bool {
	_, found := recognise(head)
	return found
}

func (h header) number(f field) float64 {
	var value [1]float64
	e := array.Element{Class: f.class, Size: f.size, BigEndian: h.bigEndian}
	array.Decode(bytes.NewReader(h.content[f.at:]), e, value[:]) // cannot fail: the header is whole
	return value[0]
}

// ReadHeader reads the header at the start of a file.
func ReadHeader(file *io.SectionReader) (*Header, error) {
	content := make([]byte, min(file.Size(), int64(versions[1].size)))
	if _, err := file.ReadAt(content, 0); err != nil {
		return nil, array.Cut(err, "the header")
	}
	h, found := recognise(content)
	if !found || len(content) < h.size {
		return nil, array.TruncatedOr("has no NIfTI header")
	}
	magic := string(content[h.magicAt:][:len(h.single)])
	if magic != h.single && magic != h.paired {
		return nil, errors.New("the header is damaged, or of Analyze 7.5, which cannot be read; in Python, use " +
			"nibabel.save(nibabel.load(FILE), 'x.nii')")
	}
	dims, dimsErr := h.dims()
	element, elementErr := h.element()
	coding, codingErr := h.coding()
	if err := cmp.Or(dimsErr, elementErr, codingErr); err != nil {
		return nil, err
	}
	offset := h.number(h.voxOffset)
	if !(offset >= 0 && offset < 1<<53) {
		return nil, fmt.Errorf("%w: the voxels start at byte %v", errDamaged, offset)
	}
	if magic == h.single {
		offset = max(offset, float64(h.size+extenderSize))
	}
	return &Header{magic == h.paired, dims, element, int64(offset), coding}, nil
}

func (h header) dims() (array.Dims, error) {
	rank := h.number(h.dim)
	if rank < 1 || rank > maxModes {
		return nil, fmt.Errorf("%w: it gives %v modes", errDamaged, rank)
	}
	sizes, f := make([]float64, int(rank)), h.dim
	for m := range sizes {
		f.at += f.size
		sizes[m] = h.number(f)
	}
	return array.Sizes(sizes)
}

func (h header) element() (array.Element, error) {
	const advice = " cannot be read; in Python, save a plain array of nibabel.load(FILE).dataobj with numpy.save"
	code := h.number(h.datatype)
	e, known := types[code]
	e.BigEndian = h.bigEndian
	switch {
	case known:
		return e, nil
	case code == 32, code == 1792, code == 2048:
		return e, array.ErrComplex
	case code == 128, code == 2304:
		return e, errors.New("NIfTI's RGB voxels" + advice)
	}
	return e, fmt.Errorf("NIfTI's type %v"+advice, code)
}

// coding returns nil for a slope that is 0 or not finite, which means that the voxels are not scaled.
func (h header) coding() (*array.Coding, error) {
	c := array.Identity()
	c.Scale, c.Offset = h.number(h.slope), h.number(h.intercept)
	finite := func(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
	switch {
	case c.Scale == 0, !finite(c.Scale), !c.Scales():
		return nil, nil
	case !finite(c.Offset):
		return nil, fmt.Errorf("%w: it has a slope, and the intercept %v", errDamaged, c.Offset)
	}
	return c, nil
}

// Variable returns the image, given the file that holds its voxels.
func (h *Header) Variable(voxels *io.SectionReader) array.Variable {
	return array.Variable{
		Dims: h.dims, Type: h.coding.Type(h.element), Numeric: true, ColumnMajor: true, Coding: h.coding,
		Dense: func() (io.Reader, array.Element, error) {
			section, err := array.Section(voxels, h.offset, h.dims, h.element)
			return section, h.element, err
		},
	}
}
