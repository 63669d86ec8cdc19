package picture

import (
	"errors"
	"image"
	"image/color"
)

var errSizes = errors.New("the picture is damaged: its headers disagree about its size")

// decodedBy returns the page with a decoder of package image. Call it once the page is described.
func (p page) decodedBy(decode func() (image.Image, error)) page {
	p.decode = func(put func(run) error) (string, error) {
		img, err := decode()
		if err != nil {
			return "", err
		}
		if img.Bounds() != image.Rect(0, 0, p.width, p.height) {
			return "", errSizes
		}
		return "", p.putRows(sampler(img), put)
	}
	return p
}

// putRows passes on the page's pixels, as at gives them.
func (p page) putRows(at func(x, y int) sample, put func(run) error) error {
	r := run{values: make([]float64, p.width*p.bands), clear: make([]bool, p.width)}
	for r.y = range p.height {
		for x := range p.width {
			c := at(x, r.y)
			if p.bilevel {
				c.R = min(c.R, 1)
			}
			pixel := [3]float64{float64(c.R), float64(c.G), float64(c.B)}
			copy(r.values[x*p.bands:], pixel[:p.bands])
			r.clear[x] = c.A == 0
		}
		if err := put(r); err != nil {
			return err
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
