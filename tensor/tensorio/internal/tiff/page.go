package tiff

import (
	"math"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Photometric says what the first samples of a pixel stand for.
type Photometric uint64

// The meanings that need more than the samples as they are.
const (
	WhiteIsZero Photometric = 0
	BlackIsZero Photometric = 1
	RGB         Photometric = 2
	Palette     Photometric = 3
	yCbCr       Photometric = 6
)

// Opacity says whether the last sample of a pixel is one, and of which kind.
type Opacity uint64

// The kinds of opacity.
const (
	Opaque        Opacity = 0
	Premultiplied Opacity = 1
	Straight      Opacity = 2
)

// Page is one picture, known so far from its directory.
type Page struct {
	Width, Height int
	// Samples is the number of them in a pixel, and Bits the size of each.
	Samples, Bits int
	// Element is the least type that holds a sample.
	Element     array.Element
	Photometric Photometric
	Opacity     Opacity
	// Planar says that each sample has a plane of its own.
	Planar bool
	// ColourMap holds all the reds of a [Palette], then the greens and the blues, each in two bytes. Pages may share it.
	ColourMap []byte
	// Mask, unless it is nil, is a page of the same size that is 0 where this one is transparent.
	Mask *Page

	file   *file
	noData noData
	codec  codec
	// The samples are stored in blocks, which are strips or tiles: by rows, and one plane after another.
	blockWidth, blockHeight int
	tiled                   bool
	offsets, counts         list
	// shift is added to the offsets, for a frame that has no directory of its own.
	shift uint64
}

func (d *directory) page() (*Page, error) {
	width, height, samples := d.value(tagWidth, 0), d.value(tagHeight, 0), d.value(tagSamplesPerPixel, 1)
	p := &Page{
		Width: int(width), Height: int(height), Samples: int(samples), file: d.file,
		Photometric: Photometric(d.value(tagPhotometric, uint64(BlackIsZero))),
		Planar:      d.value(tagPlanar, 1) == 2 && samples > 1,
	}
	var err error
	switch {
	case min(width, height, samples) == 0 || max(width, height) > math.MaxInt32 || samples > math.MaxUint16:
		err = damaged("a page is %d wide and %d high, with %d samples in a pixel", width, height, samples)
	case d.value(tagDepth, 1) > 1:
		err = unsupported("a volume in one page")
	}
	for _, read := range []func(*directory) error{p.readType, p.readCodec, p.readMeaning, p.readBlocks} {
		if err == nil {
			err = read(d)
		}
	}
	if d.err != nil { // which explains any other
		return nil, d.err
	}
	return p, err
}

func (p *Page) readType(d *directory) error {
	for _, tag := range []uint16{tagBitsPerSample, tagSampleFormat} {
		for l, k := d.list(tag), 1; k < min(l.len(), p.Samples); k++ {
			if l.at(k) != l.at(0) {
				return unsupported("bands of different types")
			}
		}
	}
	const unsigned, signed, float, untyped = 1, 2, 3, 4
	classes := map[uint64]array.Class{unsigned: array.Uint, signed: array.Int, float: array.Float, untyped: array.Uint}
	bits := d.value(tagBitsPerSample, 1)
	class, real := classes[d.value(tagSampleFormat, unsigned)]
	if !real {
		return unsupported("complex samples")
	}
	p.Bits = int(min(bits, 65))
	p.Element = array.Element{Class: class, Size: (p.Bits + 7) / 8, BigEndian: d.order.Uint16([]byte{0, 1}) == 1}
	if !p.Element.Readable() || p.packed() && (class != array.Uint || bits > 16) {
		return unsupported("samples of %d bits", bits)
	}
	return nil
}

// packed reports whether samples do not fill whole bytes.
func (p *Page) packed() bool { return p.Bits%8 != 0 }

func (p *Page) readMeaning(d *directory) error {
	const mask, inks, filterArray, linearRaw = 4, 5, 32803, 34892
	switch p.Photometric {
	case WhiteIsZero, BlackIsZero, mask, inks, filterArray, linearRaw:
	case RGB:
		if p.Samples < 3 {
			p.Photometric = BlackIsZero
		}
	case Palette:
		l := d.list(tagColourMap)
		if p.Bits > 8 {
			break
		}
		if l.size != 2 || l.len()%3 != 0 || l.len() == 0 {
			return damaged("a page lacks its colour table")
		}
		p.ColourMap = l.raw
	case yCbCr:
		if p.codec.compression != jpegCoded || p.Samples != 3 || p.Planar {
			return unsupported("YCbCr colours outside JPEG")
		}
		p.Photometric = RGB
	default:
		return unsupported("the colour model %d", p.Photometric)
	}
	if extra := d.list(tagExtraSamples); extra.len() > 0 && p.Samples > 1 {
		if last := Opacity(extra.at(extra.len() - 1)); last == Premultiplied || last == Straight {
			p.Opacity = last
		}
	}
	return nil
}

// Colours returns the [Page.ColourMap] as red, green and blue from 0 to 255.
func (p *Page) Colours() [][3]uint8 {
	l := list{p.file, p.ColourMap, 2}
	n := l.len() / 3
	colours := make([][3]uint8, min(n, 256))
	for k := range colours {
		colours[k] = [3]uint8{uint8(l.at(k) >> 8), uint8(l.at(n+k) >> 8), uint8(l.at(2*n+k) >> 8)}
	}
	return colours
}

func (p *Page) readBlocks(d *directory) error {
	width, height := uint64(p.Width), uint64(p.Height)
	p.offsets, p.counts = d.list(tagTileOffsets), d.list(tagTileByteCounts)
	if p.offsets.len() == 0 { // some writers use these for tiles too
		p.offsets, p.counts = d.list(tagStripOffsets), d.list(tagStripByteCounts)
	}
	if p.tiled = d.value(tagTileWidth, 0) > 0; p.tiled {
		width, height = d.value(tagTileWidth, 0), d.value(tagTileHeight, 0)
	} else if rows := d.value(tagRowsPerStrip, 0); rows > 0 {
		height = min(height, rows)
	}
	if height == 0 || height > math.MaxInt32 || float64(width)*float64(p.Samples*p.Element.Size) > math.MaxInt32/8 {
		return damaged("its strips or tiles are %d wide and %d high", width, height)
	}
	p.blockWidth, p.blockHeight = int(width), int(height)
	need := float64(p.across()) * float64(p.down()) * float64(p.planes())
	uncounted := p.counts.len() == 0 && p.codec.compression == uncompressed
	if float64(p.offsets.len()) < need || float64(p.counts.len()) < need && !uncounted {
		return damaged("a page lists fewer than its %.0f strips or tiles", need)
	}
	return nil
}

func (p *Page) across() int { return (p.Width-1)/p.blockWidth + 1 }
func (p *Page) down() int   { return (p.Height-1)/p.blockHeight + 1 }
func (p *Page) blocks() int { return p.across() * p.down() * p.planes() }

func (p *Page) planes() int {
	if p.Planar {
		return p.Samples
	}
	return 1
}

// rowBytes returns the size of a block's row when it is not compressed.
func (p *Page) rowBytes() int { return (p.blockWidth*(p.Samples/p.planes())*p.Bits + 7) / 8 }

// rows returns the number of the k-th block's rows that lie within the page.
func (p *Page) rows(k int) int {
	return min(p.blockHeight, p.Height-k/p.across()%p.down()*p.blockHeight)
}

// block returns where the k-th block is stored. One of no size is left out of a sparse file.
func (p *Page) block(k int) extent {
	if p.counts.len() == 0 {
		return extent{p.offsets.at(k) + p.shift, uint64(p.rowBytes()) * uint64(p.rows(k))}
	}
	return extent{p.offsets.at(k) + p.shift, p.counts.at(k)}
}

// noData holds the samples that stand for no value. The zero value holds none.
type noData []float64
