// Package picture reads PNG, JPEG, TIFF, BMP, PGM and PPM files and folders of them as arrays, and writes PNG.
package picture

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"io"
	"slices"
	"strings"

	"golang.org/x/image/bmp"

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
	// Colour says that the array is one picture in red, green and blue.
	Colour bool
	// Warnings tell of what was left out, and of what another program would read otherwise.
	Warnings []string
}

func unsigned(fullScale int) Samples {
	if fullScale > 255 {
		return Samples{Type: "uint16", FullScale: fullScale}
	}
	return Samples{Type: "uint8", FullScale: fullScale}
}

// page is one picture of a file, known so far from its header.
type page struct {
	Samples
	width, height int
	// leastBytes is the least room that so many pixels can take in the file.
	leastBytes float64
	// bands is the number of values in a pixel, without opacity, and rgb says that they are red, green and blue.
	bands int
	rgb   bool
	// bilevel says that the decoder widens one bit to 0 or 255.
	bilevel bool
	// decoderBytes bounds what the decoder holds for each pixel.
	decoderBytes int
	// decode passes every pixel to put once. The pages of a file must be decoded in order, from the first.
	decode func(put func(run) error) (warning string, err error)
}

// run is some pixels of a row.
type run struct {
	y, x int
	// values holds the bands of one pixel after another.
	values []float64
	// clear, unless it is nil, says which pixels are wholly transparent.
	clear []bool
}

func (p page) pixels() float64 { return float64(p.width) * float64(p.height) }

func (p *page) setColour(rgb bool) {
	if p.bands, p.rgb = 1, rgb; rgb {
		p.bands = 3
	}
}

// imageBytes bounds what the decoders of package image hold for each pixel. A progressive JPEG keeps four 32-bit
// coefficients, and an animation three pictures of 16-bit colours.
const imageBytes = 32

// pages reads the headers in a file. It refuses more pixels than a file of that size and format can hold. InFolder says
// that the pages are to be stacked, even if there is only one.
func pages(file *io.SectionReader, format string, inFolder bool) ([]page, error) {
	list := make([]page, 1)
	var err error
	switch format {
	case "png":
		list, err = pngPages(file)
	case "jpeg":
		list[0], err = jpegPage(file)
	case "bmp":
		list[0], err = plainPage(file, 1, bmp.DecodeConfig, bmp.Decode)
	case "tiff":
		list, err = tiffPages(file, inFolder)
	default:
		list, err = netpbmPages(file)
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

func jpegPage(file *io.SectionReader) (page, error) {
	const bitsPerPixel = 1.0 / 128 // a block of 64 takes at least one bit; half that leaves room for subsampling
	return plainPage(file, bitsPerPixel, jpeg.DecodeConfig, jpeg.Decode)
}

func plainPage(file *io.SectionReader, bitsPerPixel float64, configure func(io.Reader) (image.Config, error),
	decode func(io.Reader) (image.Image, error)) (page, error) {
	config, err := configure(fromStart(file))
	p := pageOf(config, bitsPerPixel)
	if palette, ok := config.ColorModel.(color.Palette); ok { // BMP has no other way to store grey
		p.bilevel = len(palette) == 2 && palette[0] == color.RGBA{A: 255} &&
			palette[1] == color.RGBA{255, 255, 255, 255}
		grey := true
		for i, c := range palette {
			grey = grey && (p.bilevel || c == color.RGBA{uint8(i), uint8(i), uint8(i), 255})
		}
		p.setColour(!grey)
	}
	if p.bilevel {
		p.FullScale = 1
	}
	return p.decodedBy(func() (image.Image, error) { return decode(fromStart(file)) }), err
}

// pageOf describes a picture whose pixels take at least the given number of bits in its file.
func pageOf(config image.Config, bitsPerPixel float64) page {
	p := page{width: config.Width, height: config.Height, Samples: unsigned(255), decoderBytes: imageBytes}
	p.leastBytes = p.pixels() * bitsPerPixel / 8
	p.setColour(true)
	if _, ok := config.ColorModel.(color.Palette); ok {
		return p
	}
	switch config.ColorModel {
	case color.GrayModel:
		p.setColour(false)
	case color.Gray16Model:
		p.setColour(false)
		p.Samples = unsigned(65535)
	case color.RGBA64Model, color.NRGBA64Model:
		p.Samples = unsigned(65535)
	}
	return p
}
