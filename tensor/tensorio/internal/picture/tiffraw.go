package picture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"math"
	"slices"

	"golang.org/x/image/tiff"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// rawImage holds the samples of a TIFF that package image has no type for: signed, floating-point or 32-bit ones, or
// grey with transparency. Each pixel of the embedded image is one byte of them.
type rawImage struct {
	*image.Gray
	element array.Element
	samples int
}

// rawPage has package tiff undo the strips, tiles and compression, by showing it the page as wider and of 8-bit grey.
func rawPage(view overlay, d directory) (page, error) {
	const blackIsZero, rgb, straightAlpha, horizontal = 1, 2, 2, 2
	bits, samples := d.value(tagBitsPerSample, 1), int(d.value(tagSamplesPerPixel, 1))
	e := array.Element{Size: int(bits / 8), BigEndian: d.order == binary.BigEndian}
	e.Class = map[uint32]array.Class{1: array.Uint, 2: array.Int, 3: array.Float}[d.value(tagSampleFormat, 1)]
	channels := map[uint32]int{blackIsZero: 1, rgb: 3}[d.value(tagPhotometric, 0)]
	alpha := samples == channels+1 && d.value(tagExtraSamples, 0) == straightAlpha
	predictor := d.value(tagPredictor, 1)
	if bits%8 != 0 || !e.Readable() || channels == 0 || samples != channels && !alpha || predictor > horizontal {
		return page{}, errors.New("this TIFF's kind of samples is unsupported")
	}
	pixelSize := uint32(e.Size * samples)
	width, height, tileWidth := d.value(tagWidth, 0), d.value(tagHeight, 0), d.value(tagTileWidth, 0)
	if max(width, height, tileWidth) > math.MaxInt32/pixelSize {
		return page{}, errors.New("the TIFF is damaged, or too large")
	}
	p := page{width: int(width), height: int(height), grey: channels == 1, Samples: Samples{Type: e.String()}}
	if e.Class == array.Uint && e.Size <= 2 {
		p.FullScale = 1<<bits - 1
	}
	p.leastBytes = p.pixels() * float64(pixelSize)
	view.entries = d.with(map[uint16]uint32{tagWidth: width * pixelSize, tagTileWidth: tileWidth * pixelSize,
		tagBitsPerSample: 8, tagSampleFormat: 1, tagPhotometric: blackIsZero, tagPredictor: 1})
	p.decode = func() (image.Image, error) {
		img, err := tiff.Decode(view.reader())
		if err != nil {
			return nil, err
		}
		grey, ok := img.(*image.Gray)
		if !ok || grey.Rect != image.Rect(0, 0, p.width*int(pixelSize), p.height) {
			return nil, errSizes
		}
		raw := rawImage{grey, e, samples}
		if tileWidth == 0 {
			tileWidth = width
		}
		if predictor == horizontal {
			raw.accumulate(int(tileWidth))
		}
		return raw, nil
	}
	return p, nil
}

// accumulate undoes the predictor, which stores each sample of a row of a tile less the one on its left.
func (r rawImage) accumulate(tileWidth int) {
	size, step := r.element.Size, r.element.Size*r.samples
	for row := range slices.Chunk(r.Pix, r.Stride) {
		for run := range slices.Chunk(row, tileWidth*step) {
			for at := step; at < len(run); at += size {
				carry := 0
				for k := range size {
					if r.element.BigEndian {
						k = size - 1 - k
					}
					carry += int(run[at+k]) + int(run[at+k-step])
					run[at+k], carry = byte(carry), carry>>8
				}
			}
		}
	}
}

func copyRaw[T tensor.Float](to []T, stride, channels int, img rawImage, gaps bool) error {
	if img.samples > 2 && channels == 1 {
		return errColour
	}
	values, at := make([]T, img.Stride/img.element.Size), 0
	for row := range slices.Chunk(img.Pix, img.Stride) {
		if err := array.Decode(bytes.NewReader(row), img.element, values); err != nil {
			return err
		}
		for pixel := range slices.Chunk(values, img.samples) {
			for c, v := range pixel[:channels] {
				if gaps && img.samples > channels && pixel[channels] == 0 {
					v = T(math.NaN())
				}
				to[at+c] = v
			}
			at += stride
		}
	}
	return nil
}
