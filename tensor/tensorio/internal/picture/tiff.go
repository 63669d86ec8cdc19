package picture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"io"
	"slices"

	"golang.org/x/image/tiff"
)

// maxPages is the most pictures in a TIFF or a folder.
const maxPages = 1_000_000

// Tags of a TIFF directory.
const (
	tagSubfileType     = 254
	tagWidth           = 256
	tagHeight          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagSamplesPerPixel = 277
	tagPlanar          = 284
	tagPredictor       = 317
	tagTileWidth       = 322
	tagExtraSamples    = 338
	tagSampleFormat    = 339
)

// tiffPages follows the chain of directories. Package tiff decodes only the first, so each page is shown to it behind
// a header that points to that page.
func tiffPages(file *io.SectionReader) ([]page, error) {
	var header [8]byte
	if _, err := file.ReadAt(header[:], 0); err != nil {
		return nil, err
	}
	var order binary.ByteOrder = binary.LittleEndian
	if header[0] == 'M' {
		order = binary.BigEndian
	}
	if order.Uint16(header[2:]) != 42 {
		return nil, errors.New("BigTIFF is unsupported")
	}
	var list []page
	seen, room := map[uint32]bool{}, file.Size()
	for offset := order.Uint32(header[4:]); offset != 0; {
		if len(seen) == maxPages {
			return nil, fmt.Errorf("the TIFF has more than the limit of %d pages", maxPages)
		}
		d, err := readDirectory(file, order, int64(offset))
		if err != nil {
			return nil, err
		}
		if room -= int64(len(d.entries)); seen[offset] || room < 0 {
			return nil, errors.New("the TIFF is damaged: its pages overlap or form a loop")
		}
		seen[offset] = true
		order.PutUint32(header[4:], offset)
		if thumbnail := d.value(tagSubfileType, 0)&1 != 0; !thumbnail || len(seen) == 1 && d.next == 0 {
			p, err := tiffPage(overlay{file, header, int64(offset) + 2, nil}, d)
			if err != nil {
				return nil, err
			}
			list = append(list, p)
		}
		offset = d.next
	}
	if len(list) == 0 {
		return nil, errors.New("the TIFF is empty")
	}
	return list, nil
}

// tiffInflation bounds the bytes that one compressed byte yields. Fax coding, at a bit for a blank row, comes nearest.
const tiffInflation = 1 << 13

func tiffPage(view overlay, d directory) (p page, err error) {
	bits, samples := d.value(tagBitsPerSample, 1), d.value(tagSamplesPerPixel, 1)
	switch {
	case d.value(tagPlanar, 1) == 2 && samples > 1:
		return p, errors.New("a TIFF with its channels in separate planes is unsupported")
	case bits > 16 || samples == 2 || d.value(tagSampleFormat, 1) != 1:
		p, err = rawPage(view, d)
	default:
		var config image.Config
		config, err = tiff.DecodeConfig(view.reader())
		p = pageOf(config, float64(bits))
		p.decode = func() (image.Image, error) { return tiff.Decode(view.reader()) }
		if p.grey && bits == 1 {
			p.bilevel, p.FullScale = true, 1
		}
	}
	if d.value(tagCompression, 1) > 1 {
		p.leastBytes /= tiffInflation
	}
	return p, err
}

// directory holds a page's tags, 12 bytes each.
type directory struct {
	file    io.ReaderAt
	order   binary.ByteOrder
	entries []byte
	next    uint32
}

func readDirectory(file *io.SectionReader, order binary.ByteOrder, offset int64) (directory, error) {
	var count [2]byte
	if _, err := file.ReadAt(count[:], offset); err != nil {
		return directory{}, err
	}
	n := 12 * int64(order.Uint16(count[:]))
	if offset+2+n+4 > file.Size() {
		return directory{}, io.ErrUnexpectedEOF
	}
	raw := make([]byte, n+4)
	_, err := file.ReadAt(raw, offset+2)
	return directory{file, order, raw[:n], order.Uint32(raw[n:])}, err
}

// Types of a tag's values.
const typeByte, typeShort, typeLong = 1, 3, 4

// value returns the first integer of a tag.
func (d directory) value(tag uint16, absent uint32) uint32 {
	for e := range slices.Chunk(d.entries, 12) {
		if d.order.Uint16(e) != tag {
			continue
		}
		size := map[uint16]uint64{typeByte: 1, typeShort: 2, typeLong: 4}[d.order.Uint16(e[2:])]
		first := slices.Clone(e[8:])
		if size*uint64(d.order.Uint32(e[4:])) > 4 { // the entry then holds the values' offset
			if _, err := d.file.ReadAt(first, int64(d.order.Uint32(e[8:]))); err != nil {
				return absent
			}
		}
		switch size {
		case 1:
			return uint32(first[0])
		case 2:
			return uint32(d.order.Uint16(first))
		case 4:
			return d.order.Uint32(first)
		}
	}
	return absent
}

// with returns a copy of the entries in which those of the given tags hold one other value.
func (d directory) with(values map[uint16]uint32) []byte {
	entries := slices.Clone(d.entries)
	for e := range slices.Chunk(entries, 12) {
		if v, ok := values[d.order.Uint16(e)]; ok {
			d.order.PutUint16(e[2:], typeLong)
			d.order.PutUint32(e[4:], 1)
			d.order.PutUint32(e[8:], v)
		}
	}
	return entries
}

// overlay is a TIFF with another header and, unless they are nil, other entries in one directory.
type overlay struct {
	file      *io.SectionReader
	header    [8]byte
	entriesAt int64
	entries   []byte
}

func (o overlay) reader() io.Reader { return io.NewSectionReader(o, 0, o.file.Size()) }

func (o overlay) ReadAt(p []byte, offset int64) (int, error) {
	n, err := o.file.ReadAt(p, offset)
	cover := func(at int64, with []byte) {
		if from := max(at, offset); from < min(at+int64(len(with)), offset+int64(n)) {
			copy(p[from-offset:n], with[from-at:])
		}
	}
	cover(0, o.header[:])
	cover(o.entriesAt, o.entries)
	return n, err
}
