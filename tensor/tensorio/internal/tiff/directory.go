// Package tiff reads the samples of TIFF and BigTIFF files as they are stored, in any number of bands.
//
// It follows TIFF 6.0, Adobe's technical notes on deflate, JPEG and the floating-point predictor, and the BigTIFF
// design. What the samples mean, as colours or opacity, is left to the caller.
package tiff

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// The tags in use.
const (
	tagNewSubfileType  = 254
	tagSubfileType     = 255
	tagWidth           = 256
	tagHeight          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagFillOrder       = 266
	tagDescription     = 270
	tagStripOffsets    = 273
	tagSamplesPerPixel = 277
	tagRowsPerStrip    = 278
	tagStripByteCounts = 279
	tagPlanar          = 284
	tagT4Options       = 292
	tagSoftware        = 305
	tagPredictor       = 317
	tagColourMap       = 320
	tagTileWidth       = 322
	tagTileHeight      = 323
	tagTileOffsets     = 324
	tagTileByteCounts  = 325
	tagExtraSamples    = 338
	tagSampleFormat    = 339
	tagJPEGTables      = 347
	tagDepth           = 32997 // SGI's volumes
	tagMetaMorphPlanes = 33629 // UIC2, with a value for each plane of a .stk file
	tagNoData          = 42113 // GDAL's
)

// typeSizes gives the bytes in a value of each type that holds text or whole numbers.
var typeSizes = map[uint16]uint64{1: 1, 2: 1, 3: 2, 4: 4, 6: 1, 7: 1, 8: 2, 9: 4, 13: 4, 16: 8, 17: 8, 18: 8}

func damaged(format string, args ...any) error {
	return fmt.Errorf("the TIFF is damaged: "+format, args...)
}

func unsupported(format string, args ...any) error {
	return fmt.Errorf("a TIFF with %s cannot be read; convert it in Python: "+
		`numpy.save("x.npy", tifffile.imread("x.tif"))`, fmt.Sprintf(format, args...))
}

// file is a TIFF whose directories are being read.
type file struct {
	*io.SectionReader
	order binary.ByteOrder
	// word is the size of an offset: 4, or 8 in a BigTIFF.
	word int
	// read holds the directories and values so far, which pages may share. In a sound file they do not overlap, and so
	// take no more than the room that is left.
	read map[extent][]byte
	room uint64
}

type extent struct{ offset, size uint64 }

// openFile reads the header, and returns the offset of the first directory.
func openFile(content *io.SectionReader) (*file, uint64, error) {
	f := &file{content, binary.LittleEndian, 4, map[extent][]byte{}, uint64(content.Size())}
	header, err := f.bytes(extent{0, 8})
	if err != nil {
		return nil, 0, err
	}
	if header[0] == 'M' {
		f.order = binary.BigEndian
	}
	const classic, big = 42, 43
	switch version := f.order.Uint16(header[2:]); {
	case version == classic:
		return f, f.number(header[4:]), nil
	case version != big || f.order.Uint16(header[4:]) != 8:
		return nil, 0, damaged("its header is neither a TIFF's nor a BigTIFF's")
	}
	f.word = 8
	first, err := f.bytes(extent{8, 8})
	return f, f.number(first), err
}

func (f *file) holds(e extent) bool {
	return e.offset <= uint64(f.Size()) && e.size <= uint64(f.Size())-e.offset
}

var errOverlap = errors.New("the TIFF is damaged: its pages overlap or form a loop")

// bytes returns a part of the file, which the caller must not change.
func (f *file) bytes(e extent) ([]byte, error) {
	switch raw, shared := f.read[e]; {
	case shared:
		return raw, nil
	case !f.holds(e):
		return nil, array.Truncated("it ends inside or before a page's directory")
	case e.size > f.room:
		return nil, errOverlap
	}
	if err := reserve("a TIFF's directory", float64(e.size)); err != nil {
		return nil, err
	}
	raw := make([]byte, e.size)
	if _, err := f.ReadAt(raw, int64(e.offset)); err != nil && e.size > 0 {
		return nil, array.Cut(err, "a page's directory")
	}
	f.read[e], f.room = raw, f.room-e.size
	return raw, nil
}

// reserve is [memory.Check] for sizes that are worth the system calls.
func reserve(what string, bytes float64) error {
	if bytes < 4<<20 {
		return nil
	}
	return memory.Check(what, bytes)
}

// number returns the unsigned number that fills raw.
func (f *file) number(raw []byte) uint64 {
	switch len(raw) {
	case 1:
		return uint64(raw[0])
	case 2:
		return uint64(f.order.Uint16(raw))
	case 4:
		return uint64(f.order.Uint32(raw))
	case 8:
		return f.order.Uint64(raw)
	}
	return 0
}

// directory holds the tags of a page. They may be out of order or repeated. It keeps the first error in reading one.
type directory struct {
	*file
	offset, next uint64
	entries      []byte
	err          error
}

func (f *file) directoryAt(offset uint64) (*directory, error) {
	countSize := uint64(2)
	if f.word == 8 {
		countSize = 8
	}
	raw, err := f.bytes(extent{offset, countSize})
	if err != nil {
		return nil, err
	}
	size := min(f.number(raw), uint64(f.Size())) * uint64(4+2*f.word)
	if raw, err = f.bytes(extent{offset + countSize, size + uint64(f.word)}); err != nil {
		return nil, err
	}
	return &directory{file: f, offset: offset, next: f.number(raw[size:]), entries: raw[:size]}, nil
}

// find returns the entries of a tag: its number, a type, a count, and the values or their offset.
func (d *directory) find(tag uint16) (entries [][]byte) {
	for entry := range slices.Chunk(d.entries, 4+2*d.word) {
		if d.order.Uint16(entry) == tag {
			entries = append(entries, entry)
		}
	}
	return entries
}

func (d *directory) count(entry []byte) uint64 { return d.number(entry[4 : 4+d.word]) }

// list is the values of a tag.
type list struct {
	file *file
	raw  []byte
	size int
}

func (l list) len() int        { return len(l.raw) / max(l.size, 1) }
func (l list) at(k int) uint64 { return l.file.number(l.raw[k*l.size:][:l.size]) }

func (d *directory) values(entry []byte) list {
	size, field := typeSizes[d.order.Uint16(entry[2:])], entry[4+d.word:]
	total := size * min(d.count(entry), uint64(d.Size())+1)
	switch {
	case d.err != nil:
		return list{}
	case size == 0:
		d.err = damaged("the tag %d has values of the wrong type", d.order.Uint16(entry))
		return list{}
	case total <= uint64(d.word):
		return list{d.file, field[:total], int(size)}
	}
	var raw []byte
	raw, d.err = d.bytes(extent{d.number(field), total})
	return list{d.file, raw, int(size)}
}

// list returns the values of a tag, of which an absent one has none.
func (d *directory) list(tag uint16) list {
	if entries := d.find(tag); entries != nil {
		return d.values(entries[0])
	}
	return list{}
}

// value returns the first value of a tag.
func (d *directory) value(tag uint16, absent uint64) uint64 {
	if l := d.list(tag); l.len() > 0 {
		return l.at(0)
	}
	return absent
}

// texts returns the text of each entry of a tag. One that is damaged, or too long to be of use, is left out.
func (d *directory) texts(tag uint16) (texts []string) {
	const most, longest = 4, 64 << 10
	entries := d.find(tag)
	for _, entry := range entries[:min(len(entries), most)] {
		if trial := *d; d.count(entry) <= longest {
			text, _, _ := strings.Cut(string(trial.values(entry).raw), "\x00")
			texts = append(texts, text)
		}
	}
	return texts
}
