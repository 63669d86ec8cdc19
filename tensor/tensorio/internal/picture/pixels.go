package picture

import (
	"errors"
	"image"
	"image/color"
	"math"

	"github.com/tripledecomp/triple/tensor"
)

var (
	errSizes  = errors.New("the picture is damaged: its headers disagree about its size")
	errColour = errors.New("it is in colour, and only grey pictures can be stacked; give colour pictures one by one")
)

// copyPixels puts the channels of each pixel, row after row, at every stride-th place of to.
func copyPixels[T tensor.Float](to []T, stride, channels int, p page, img image.Image, gaps bool) error {
	if raw, ok := img.(rawImage); ok {
		return copyRaw(to, stride, channels, raw, gaps)
	}
	if img.Bounds() != image.Rect(0, 0, p.width, p.height) {
		return errSizes
	}
	at := sampler(img)
	for y := range p.height {
		for x := range p.width {
			c := at(x, y)
			if channels == 1 && c.A != 0 && (c.R != c.G || c.R != c.B) {
				return errColour
			}
			if p.bilevel {
				c.R = min(c.R, 1)
			}
			pixel := [3]T{T(c.R), T(c.G), T(c.B)}
			if gaps && c.A == 0 {
				nan := T(math.NaN())
				pixel = [3]T{nan, nan, nan}
			}
			copy(to[(y*p.width+x)*stride:], pixel[:channels])
		}
	}
	return nil
}

// sample holds a pixel in the file's own units, 8 bits or 16, and not multiplied by its opacity.
type sample = color.NRGBA64

func sampler(img image.Image) func(x, y int) sample {
	switch img := img.(type) {
	case *image.Gray:
		return func(x, y int) sample { v := uint16(img.GrayAt(x, y).Y); return sample{R: v, G: v, B: v, A: 1} }
	case *image.Gray16:
		return func(x, y int) sample { v := img.Gray16At(x, y).Y; return sample{R: v, G: v, B: v, A: 1} }
	case *image.NRGBA:
		return func(x, y int) sample { return widen(img.NRGBAAt(x, y)) }
	case *image.NRGBA64:
		return img.NRGBA64At
	case *image.RGBA:
		return func(x, y int) sample { return straight(widen(color.NRGBA(img.RGBAAt(x, y))), 255) }
	case *image.RGBA64:
		return func(x, y int) sample { return straight(sample(img.RGBA64At(x, y)), 65535) }
	case *image.Paletted:
		var palette [256]sample
		for i, c := range img.Palette[:min(256, len(img.Palette))] {
			palette[i] = widen(color.NRGBAModel.Convert(c).(color.NRGBA))
		}
		return func(x, y int) sample { return palette[img.ColorIndexAt(x, y)] }
	case *image.YCbCr:
		return chromaSampler(img)
	}
	return func(x, y int) sample { return widen(color.NRGBAModel.Convert(img.At(x, y)).(color.NRGBA)) }
}

func widen(c color.NRGBA) sample {
	return sample{R: uint16(c.R), G: uint16(c.G), B: uint16(c.B), A: uint16(c.A)}
}

// straight undoes the multiplication of a pixel by its opacity.
func straight(c sample, opaque uint32) sample {
	if c.A == 0 || uint32(c.A) == opaque {
		return c
	}
	undo := func(v uint16) uint16 { return uint16(min(opaque, uint32(v)*opaque/uint32(c.A))) }
	return sample{R: undo(c.R), G: undo(c.G), B: undo(c.B), A: c.A}
}

// chromaSampler interpolates halved chroma linearly, as libjpeg and so Pillow and MATLAB do. Package image repeats it.
func chromaSampler(img *image.YCbCr) func(x, y int) sample {
	ratio := img.SubsampleRatio
	halfX := ratio == image.YCbCrSubsampleRatio420 || ratio == image.YCbCrSubsampleRatio422
	halfY := ratio == image.YCbCrSubsampleRatio420 || ratio == image.YCbCrSubsampleRatio440
	// beside returns a position that lies under the second nearest chroma sample.
	beside := func(i, n int, halved bool) int {
		if !halved {
			return i
		}
		return min(max(i-1+2*(i&1), 0), n-1)
	}
	return func(x, y int) sample {
		x2, y2 := beside(x, img.Rect.Dx(), halfX), beside(y, img.Rect.Dy(), halfY)
		near, across, down, far := img.COffset(x, y), img.COffset(x2, y), img.COffset(x, y2), img.COffset(x2, y2)
		blend := func(c []uint8) float64 {
			return float64((9*int(c[near])+3*int(c[across])+3*int(c[down])+int(c[far])+8-x&1)/16 - 128)
		}
		luma, cb, cr := float64(img.Y[img.YOffset(x, y)]), blend(img.Cb), blend(img.Cr)
		level := func(v float64) uint16 { return uint16(min(max(luma+v, 0), 255) + 0.5) }
		return sample{R: level(1.402 * cr), G: level(-0.344136*cb - 0.714136*cr), B: level(1.772 * cb), A: 1}
	}
}
