// Package picture reads PNG, JPEG, TIFF, BMP, PGM and PPM files and folders of them as arrays, and writes PNG.
package picture

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"io"
	"slices"
	"strings"

	"golang.org/x/image/bmp"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Detect returns the format of the picture that starts with head: "png", "jpeg", "tiff", "bmp", "netpbm" or nothing.
func Detect(head []byte) string {
	switch s := string(head); {
	case strings.HasPrefix(s, "\x89PNG"):
		return "png"
	case strings.HasPrefix(s, "\xff\xd8\xff"):
		return "jpeg"
	case len(s) >= 4 && slices.Contains([]string{"II*\x00", "MM\x00*", "II+\x00", "MM\x00+"}, s[:4]):
		return "tiff"
	case len(s) >= 18 && s[:2] == "BM" && binary.LittleEndian.Uint32(head[14:]) < 256:
		return "bmp"
	case isNetpbm(s):
		return "netpbm"
	}
	return ""
}

// Samples describes the values in a picture.
type Samples struct {
	// Type is NumPy's name for their stored type.
	Type string
	// FullScale is the value of white, or 0 for types that have none.
	FullScale int
}

func unsigned(fullScale int) Samples {
	if fullScale > 255 {
		return Samples{"uint16", fullScale}
	}
	return Samples{"uint8", fullScale}
}

// page is one picture of a file, known so far from its header.
type page struct {
	Samples
	width, height int
	// leastBytes is the least room that so many pixels can take in the file.
	leastBytes float64
	// grey says that the file stores one channel, whatever type of image its decoder returns.
	grey bool
	// bilevel says that the decoder widens one bit to 0 or 255.
	bilevel bool
	decode  func() (image.Image, error)
}

func (p page) pixels() float64 { return float64(p.width) * float64(p.height) }

// decoderBytes bounds what a decoder holds for each pixel. A progressive JPEG keeps four 32-bit coefficients, and a
// TIFF may hold four 64-bit samples.
const decoderBytes = 32

// pages reads the headers in a file. It refuses more pixels than a file of that size and format can hold.
func pages(file *io.SectionReader, format string) ([]page, error) {
	list := make([]page, 1)
	var err error
	switch format {
	case "png":
		list[0], err = pngPage(file)
	case "jpeg":
		const bitsPerPixel = 1.0 / 128 // a block of 64 takes at least one bit; half that leaves room for subsampling
		list[0], err = plainPage(file, bitsPerPixel, jpeg.DecodeConfig, jpeg.Decode)
	case "bmp":
		list[0], err = plainPage(file, 1, bmp.DecodeConfig, bmp.Decode)
	case "tiff":
		list, err = tiffPages(file)
	default:
		list[0], err = netpbmPage(file)
	}
	if err != nil {
		return nil, explain(err)
	}
	pixels, need := 0.0, 0.0
	for _, p := range list {
		pixels, need = pixels+p.pixels(), need+p.leastBytes
	}
	if need > float64(file.Size()) {
		return nil, array.Truncated("%d bytes cannot hold the %.0f pixels that its header claims", file.Size(), pixels)
	}
	return list, nil
}

// explain puts a decoder's error in plain words.
func explain(err error) error {
	switch text := err.Error(); {
	case strings.Contains(text, "not enough pixel data"), strings.Contains(text, "short Huffman data"),
		strings.HasSuffix(text, "format: unexpected EOF"):
		return array.Truncated("it ends inside the picture")
	case strings.Contains(text, "unsupported"):
		return fmt.Errorf("%w; save the picture as PNG, or the array as .npy", err)
	}
	return array.Cut(err, "the picture")
}

func fromStart(file *io.SectionReader) *bufio.Reader {
	return bufio.NewReader(io.NewSectionReader(file, 0, file.Size()))
}

func plainPage(file *io.SectionReader, bitsPerPixel float64, configure func(io.Reader) (image.Config, error),
	decode func(io.Reader) (image.Image, error)) (page, error) {
	config, err := configure(fromStart(file))
	p := pageOf(config, bitsPerPixel)
	p.decode = func() (image.Image, error) { return decode(fromStart(file)) }
	if palette, ok := config.ColorModel.(color.Palette); ok { // BMP has no other way to store grey
		p.bilevel = len(palette) == 2 && palette[0] == color.RGBA{A: 255} &&
			palette[1] == color.RGBA{255, 255, 255, 255}
		p.grey = true
		for i, c := range palette {
			p.grey = p.grey && (p.bilevel || c == color.RGBA{uint8(i), uint8(i), uint8(i), 255})
		}
	}
	if p.bilevel {
		p.FullScale = 1
	}
	return p, err
}

// pageOf describes a picture whose pixels take at least the given number of bits in its file.
func pageOf(config image.Config, bitsPerPixel float64) page {
	p := page{width: config.Width, height: config.Height, Samples: unsigned(255)}
	p.leastBytes = p.pixels() * bitsPerPixel / 8
	if _, ok := config.ColorModel.(color.Palette); ok {
		return p
	}
	switch config.ColorModel {
	case color.GrayModel:
		p.grey = true
	case color.Gray16Model:
		p.grey, p.Samples = true, unsigned(65535)
	case color.RGBA64Model, color.NRGBA64Model:
		p.Samples = unsigned(65535)
	}
	return p
}

func pngPage(file *io.SectionReader) (page, error) {
	var head [33]byte // the signature and the IHDR chunk
	if _, err := file.ReadAt(head[:], 0); err != nil {
		return page{}, err
	}
	if !bytes.Equal(head[12:16], []byte("IHDR")) {
		return page{}, errors.New("the PNG is damaged: it does not start with a header")
	}
	config, err := png.DecodeConfig(fromStart(file))
	p := pageOf(config, float64(head[24])/array.MaxInflation)
	p.decode = func() (image.Image, error) { return png.Decode(fromStart(file)) }
	p.grey = head[25]&pngColour == 0
	if p.grey && head[24] == 1 {
		p.bilevel, p.FullScale = true, 1
	}
	return p, err
}

// Read returns a picture as height×width×channels, or the pages of a TIFF as height×width×pages.
func Read[T tensor.Float](file *io.SectionReader, format string,
	opts array.Options) (*array.Array[T], Samples, error) {
	list, err := pages(file, format)
	if err != nil {
		return nil, Samples{}, err
	}
	if len(list) > 1 {
		layers := make([]layer, len(list))
		for k, p := range list {
			layers[k] = layer{p, fmt.Sprintf("page %d", k+1)}
		}
		return stack[T](layers, opts)
	}
	p, channels := list[0], 3
	if p.grey {
		channels = 1
	}
	dims := array.Dims{p.height, p.width, channels}
	if err := opts.Reserve(dims, array.SizeOf[T]()+decoderBytes/channels); err != nil {
		return nil, Samples{}, err
	}
	img, err := p.decode()
	if err != nil {
		return nil, Samples{}, explain(err)
	}
	a, err := array.New[T](dims, false, opts)
	if err != nil {
		return nil, Samples{}, err
	}
	return a, p.Samples, copyPixels(a.Data, channels, channels, p, img, opts.Gaps)
}

// layer is a page with a name for messages.
type layer struct {
	page
	name string
}

// stack reads grey pictures of one size.
func stack[T tensor.Float](layers []layer, opts array.Options) (*array.Array[T], Samples, error) {
	if err := checkSizes(layers); err != nil {
		return nil, Samples{}, err
	}
	dims := array.Dims{layers[0].height, layers[0].width, len(layers)}
	if err := opts.Reserve(dims, array.SizeOf[T]()+decoderBytes/len(layers)); err != nil {
		return nil, Samples{}, err
	}
	a, err := array.New[T](dims, false, opts)
	if err != nil {
		return nil, Samples{}, err
	}
	samples := layers[0].Samples
	for k, l := range layers {
		img, err := l.decode()
		if err == nil {
			err = copyPixels(a.Data[k:], len(layers), 1, l.page, img, opts.Gaps)
		}
		if err != nil {
			return nil, Samples{}, fmt.Errorf("%s: %w", l.name, explain(err))
		}
		if l.FullScale > samples.FullScale {
			samples = l.Samples
		}
	}
	return a, samples, nil
}

// checkSizes names a picture whose size is not the commonest.
func checkSizes(layers []layer) error {
	counts, usual := map[[2]int]int{}, layers[0]
	size := func(l layer) [2]int { return [2]int{l.height, l.width} }
	for _, l := range layers {
		if counts[size(l)]++; counts[size(l)] > counts[size(usual)] {
			usual = l
		}
	}
	for _, l := range layers {
		if size(l) != size(usual) {
			return fmt.Errorf("%w: %s is %d wide and %d high, but %s is %d by %d; the pictures must have one size",
				tensor.ErrShape, l.name, l.width, l.height, usual.name, usual.width, usual.height)
		}
	}
	return nil
}
