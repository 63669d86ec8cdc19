package tiff

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"golang.org/x/image/tiff/lzw"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Compressions.
const (
	uncompressed = 1
	huffmanRuns  = 2
	faxGroup3    = 3
	faxGroup4    = 4
	lzwCoded     = 5
	jpegCoded    = 7
	deflated     = 8
	packBits     = 32773
	oldDeflated  = 32946
)

// foreignCompressions names those in common use that cannot be read.
var foreignCompressions = map[uint64]string{
	6: "old-style JPEG", 33003: "JPEG 2000", 33005: "JPEG 2000", 34712: "JPEG 2000", 34887: "LERC", 34925: "LZMA",
	50000: "Zstandard", 50001: "WebP", 50002: "JPEG XL", 52546: "JPEG XL",
}

// Predictors.
const noPredictor, horizontal, floatingPoint = 1, 2, 3

// codec says how a page's blocks are coded.
type codec struct {
	compression, predictor uint64
	// reversed says that the first bit of each stored byte is its lowest.
	reversed bool
	// twoDimensional says that a row of Group 3 may refer to the one above.
	twoDimensional bool
	// jpegHead goes before each block of JPEG, in place of its first marker.
	jpegHead []byte
}

func (p *Page) readCodec(d *directory) error {
	c := &p.codec
	c.compression, c.predictor = max(d.value(tagCompression, 0), uncompressed), max(d.value(tagPredictor, 0), noPredictor)
	c.reversed = d.value(tagFillOrder, 1) == 2
	switch c.compression {
	case uncompressed, lzwCoded, deflated, packBits:
	case oldDeflated:
		c.compression = deflated
	case huffmanRuns, faxGroup3, faxGroup4:
		c.twoDimensional = d.value(tagT4Options, 0)&1 != 0
		if p.Bits != 1 || p.Samples != p.planes() {
			return damaged("fax coding holds one bit for a pixel, not %d", p.Bits*p.Samples)
		}
	case jpegCoded:
		if n := p.Samples / p.planes(); p.Bits != 8 || n != 1 && n != 3 {
			return unsupported("JPEG compression of %d samples of %d bits", n, p.Bits)
		}
		c.reversed, c.jpegHead = false, jpegHead(d.list(tagJPEGTables).raw, p.Photometric)
	default:
		if name, known := foreignCompressions[c.compression]; known {
			return fmt.Errorf("%w, or to keep a GeoTIFF's bands and gaps: gdal_translate -co COMPRESS=DEFLATE x.tif y.tif",
				unsupported("%s compression", name))
		}
		return unsupported("the compression %d", c.compression)
	}
	if c.predictor > floatingPoint || c.predictor != noPredictor && p.packed() {
		return unsupported("the predictor %d on samples of %d bits", c.predictor, p.Bits)
	}
	return nil
}

// settlePredictor drops one that was not applied. Libtiff applies it with LZW and deflate only, and tifffile always.
func (c *codec) settlePredictor(byTifffile bool) {
	if c.compression != lzwCoded && c.compression != deflated && !byTifffile {
		c.predictor = noPredictor
	}
}

const jpegStart, jpegEnd = "\xff\xd8", "\xff\xd9"

// jpegHead returns the start of a JPEG with the tables that all blocks share.
func jpegHead(tables []byte, colours Photometric) []byte {
	const adobeNoTransform = "\xff\xee\x00\x0eAdobe\x00\x64\x00\x00\x00\x00\x00" // or a decoder would assume YCbCr
	const longest = 64 << 10                                                     // all possible tables take 3 KiB
	head := []byte(jpegStart)
	if colours != yCbCr {
		head = append(head, adobeNoTransform...)
	}
	tables = bytes.TrimPrefix(tables[:min(len(tables), longest)], []byte(jpegStart))
	return append(head, bytes.TrimSuffix(tables, []byte(jpegEnd))...)
}

// JPEG decodes a picture of the given width and samples in a pixel, and of at most the given height, to its rows.
type JPEG func(content *io.SectionReader, width, height, samples int) ([]byte, error)

// blockReader yields the rows of one block after another, with their predictor still on.
type blockReader struct {
	io.Reader // nil for a block that the file leaves out
	stored    *bufio.Reader
	inflater  io.ReadCloser
}

// blockReaderBytes bounds the memory of a blockReader: a buffer, and the tables of deflate or LZW.
const blockReaderBytes = 64 << 10

func (b *blockReader) open(p *Page, k int, decodeJPEG JPEG) (err error) {
	at := p.block(k)
	if at == (extent{}) {
		b.Reader = nil
		return nil
	}
	var stored io.Reader = io.NewSectionReader(p.file, int64(at.offset), int64(min(at.size, uint64(p.file.Size()))))
	if p.codec.reversed {
		stored = reversedBits{stored}
	}
	if b.stored == nil {
		b.stored = bufio.NewReader(stored)
	}
	b.stored.Reset(stored)
	switch p.codec.compression {
	case uncompressed:
		b.Reader = b.stored
	case lzwCoded:
		b.Reader = lzw.NewReader(b.stored, lzw.MSB, 8)
	case packBits:
		b.Reader = &packBitsReader{stored: b.stored}
	case deflated:
		if b.inflater == nil {
			b.inflater, err = zlib.NewReader(b.stored)
		} else {
			err = b.inflater.(zlib.Resetter).Reset(b.stored, nil)
		}
		b.Reader = b.inflater
	case jpegCoded:
		b.Reader, err = p.jpegRows(b.stored, at.size, decodeJPEG)
	default:
		b.Reader = newFaxReader(b.stored, p.codec, p.blockWidth)
	}
	return err
}

// finish reads on to deflate's checksum, past the rows that pad a tile.
func (b *blockReader) finish(p *Page) error {
	if b.Reader == nil || p.codec.compression != deflated {
		return nil
	}
	_, err := io.CopyN(io.Discard, b, int64(p.rowBytes())*int64(p.blockHeight))
	if err == io.EOF {
		return nil
	}
	return err
}

func (p *Page) jpegRows(stored io.Reader, size uint64, decode JPEG) (io.Reader, error) {
	if err := reserve("a TIFF's block of JPEG", 2*float64(size)); err != nil {
		return nil, err
	}
	content := make([]byte, size)
	if _, err := io.ReadFull(stored, content); err != nil {
		return nil, err
	}
	content = slices.Concat(p.codec.jpegHead, bytes.TrimPrefix(content, []byte(jpegStart)))
	whole := io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
	rows, err := decode(whole, p.blockWidth, p.blockHeight, p.Samples/p.planes())
	return bytes.NewReader(rows), err
}

type reversedBits struct{ io.Reader }

func (r reversedBits) Read(to []byte) (int, error) {
	n, err := r.Reader.Read(to)
	for k, b := range to[:n] {
		to[k] = bits.Reverse8(b)
	}
	return n, err
}

// packBitsReader undoes the run-length coding of TIFF 6.0, section 9.
type packBitsReader struct {
	stored  *bufio.Reader
	buffer  [128]byte
	pending []byte
}

func (r *packBitsReader) Read(to []byte) (int, error) {
	for len(r.pending) == 0 {
		header, err := r.stored.ReadByte()
		switch n := int(int8(header)); {
		case err != nil, n == -128:
		case n >= 0:
			r.pending = r.buffer[:n+1]
			_, err = io.ReadFull(r.stored, r.pending)
		default:
			r.pending = r.buffer[:1-n]
			r.pending[0], err = r.stored.ReadByte()
			for k := range r.pending {
				r.pending[k] = r.pending[0]
			}
		}
		if err != nil {
			return 0, err
		}
	}
	n := copy(to, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}

// addLeft undoes the horizontal predictor, which stores each sample less that of the pixel on its left.
func addLeft(row []byte, size, samples int, order binary.ByteOrder) {
	step := size * samples
	for at := step; at < len(row); at += size {
		switch here, left := row[at:], row[at-step:]; size {
		case 1:
			here[0] += left[0]
		case 2:
			order.PutUint16(here, order.Uint16(here)+order.Uint16(left))
		case 4:
			order.PutUint32(here, order.Uint32(here)+order.Uint32(left))
		default:
			order.PutUint64(here, order.Uint64(here)+order.Uint64(left))
		}
	}
}

// gatherBytes undoes the last step of the floating-point predictor, which stores the highest byte of every sample in a
// row, then the next byte of each, and so on.
func gatherBytes(to, from []byte, e array.Element) {
	n := len(from) / e.Size
	for rank := range e.Size {
		place := rank
		if !e.BigEndian {
			place = e.Size - 1 - rank
		}
		for k, b := range from[rank*n:][:n] {
			to[k*e.Size+place] = b
		}
	}
}
