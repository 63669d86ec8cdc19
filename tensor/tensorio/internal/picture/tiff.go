package picture

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/tiff"
)

// tiffPages gives a TIFF's samples their meaning. Where programs differ, it is that of the one that wrote the file:
// tifffile and ImageJ store an array as it is, and Pillow and others store how a picture looks.
func tiffPages(file *io.SectionReader, inFolder bool) ([]page, error) {
	s, err := tiff.Open(file)
	if err != nil {
		return nil, err
	}
	first := s.Pages[0]
	oneTable := !slices.ContainsFunc(s.Pages, func(p *tiff.Page) bool { return !bytes.Equal(p.ColourMap, first.ColourMap) })
	inColour := first.ColourMap != nil &&
		slices.ContainsFunc(first.Colours(), func(c [3]uint8) bool { return c[0] != c[1] || c[0] != c[2] })
	// A table that only tints a stack is ignored.
	tinted := s.OfArray && (inFolder || len(s.Pages) > 1) || len(s.Pages) > 1 && oneTable && inColour
	list := make([]page, len(s.Pages))
	for k, stored := range s.Pages {
		list[k] = newTIFFPage(stored, s.OfArray, tinted)
	}
	list[0].Warnings = append(list[0].Warnings, s.Warnings...)
	return list, nil
}

// tiffPage turns a page's samples into pixels.
type tiffPage struct {
	*tiff.Page
	// colours is the number of samples in a pixel that are not opacity.
	colours int
	// white is the largest unsigned sample of up to 16 bits, or 0 for other types.
	white             float64
	inverted, indexed bool
}

func newTIFFPage(stored *tiff.Page, ofArray, tinted bool) page {
	t := tiffPage{Page: stored, colours: stored.Samples}
	p := page{width: t.Width, height: t.Height, Samples: Samples{Type: t.Element.String()}}
	if t.Element.Class == array.Uint && t.Bits <= 16 {
		p.FullScale = 1<<t.Bits - 1
		t.white = float64(p.FullScale)
	}
	// Unless told otherwise, tifffile calls any four bands or planes red, green, blue and opacity.
	byDefault := ofArray && t.Photometric == tiff.RGB && (t.Planar || t.white == 0)
	usual := t.Samples == 2 && t.Photometric != tiff.RGB || t.Samples == 4 && t.Photometric == tiff.RGB
	if t.Opacity != tiff.Opaque && usual && !byDefault {
		t.colours--
	}
	p.bands, p.rgb = t.colours, t.Photometric == tiff.RGB && t.colours == 3
	if t.indexed = t.ColourMap != nil && t.colours == 1 && t.white > 0 && !tinted; t.indexed {
		p.Samples = unsigned(255)
		p.setColour(true)
	}
	if t.Photometric == tiff.WhiteIsZero && t.white > 0 && t.Bits <= 8 && t.colours == 1 {
		t.inverted = !ofArray
		p.Warnings = []string{"the TIFF stores white as 0; its samples are kept, as in tifffile and ImageJ, " +
			"so 0 is what a viewer shows as white"}
		if t.inverted {
			p.Warnings[0] = "the TIFF stores white as 0; it is read as it looks, as in Pillow, so 0 is black"
		}
	}
	if t.Mask != nil {
		p.decoderBytes = 1
	}
	p.decode = t.decode
	return p
}

func (t tiffPage) decode(put func(run) error) (warning string, err error) {
	masked, err := t.maskedPixels()
	if err != nil {
		return "", err
	}
	var table [][3]uint8
	if t.indexed {
		table = t.Colours()
	}
	var clear []bool
	var colours []float64
	err = t.Rows(decodeJPEGBlock, func(y, x int, samples []float64) (err error) {
		r, n := run{y: y, x: x, values: samples}, len(samples)/t.Samples
		if masked != nil {
			r.clear = masked[y*t.Width+x:][:n]
		}
		if t.colours < t.Samples {
			if r.clear == nil {
				clear = append(clear[:0], make([]bool, n)...)
				r.clear = clear
			}
			var partly bool
			if r.values, partly = t.dropOpacity(samples, r.clear); partly {
				warning = "the last band is declared as opacity, and is left out; if it holds data, save the array as .npy"
			}
		}
		for k := 0; t.inverted && k < n; k++ {
			r.values[k] = t.white - r.values[k]
		}
		if t.indexed {
			if colours, err = lookUp(colours[:0], r.values, table); err != nil {
				return err
			}
			r.values = colours
		}
		return put(r)
	})
	return warning, err
}

// maskedPixels returns, row after row, whether each pixel is transparent by the page's mask, or nil if it has none.
func (t tiffPage) maskedPixels() ([]bool, error) {
	if t.Mask == nil {
		return nil, nil
	}
	masked := make([]bool, t.Width*t.Height)
	return masked, t.Mask.Rows(decodeJPEGBlock, func(y, x int, samples []float64) error {
		for k, v := range samples {
			masked[y*t.Width+x+k] = v == 0
		}
		return nil
	})
}

// dropOpacity returns the other samples, in the same memory, and marks the pixels that are clear. Partly says that
// some are neither clear nor opaque, as if the band held data.
func (t tiffPage) dropOpacity(samples []float64, clear []bool) (values []float64, partly bool) {
	values = samples[:0]
	for x := range clear {
		pixel := samples[x*t.Samples:][:t.Samples]
		opacity := pixel[t.colours]
		clear[x] = clear[x] || opacity == 0
		between := opacity != 0 && opacity == opacity && opacity != max(t.white, 1)
		partly = partly || between
		for _, v := range pixel[:t.colours] {
			if between && t.Opacity == tiff.Premultiplied && t.white > 0 {
				v = min(t.white, math.Floor(v*t.white/opacity))
			}
			values = append(values, v)
		}
	}
	return values, partly
}

// lookUp appends the colour of each index.
func lookUp(to, indices []float64, table [][3]uint8) ([]float64, error) {
	for _, index := range indices {
		switch {
		case index != index:
			to = append(to, index, index, index)
		case int(index) >= len(table):
			return nil, errors.New("the TIFF is damaged: a pixel lies outside its colour table")
		default:
			c := table[int(index)]
			to = append(to, float64(c[0]), float64(c[1]), float64(c[2]))
		}
	}
	return to, nil
}

// decodeJPEGBlock is a [tiff.JPEG].
func decodeJPEGBlock(content *io.SectionReader, width, height, samples int) ([]byte, error) {
	list, err := pages(content, "jpeg", false)
	if err != nil {
		return nil, err
	}
	const padding = 16 // a last strip may be coded to the end of its blocks
	p := list[0]
	if p.width != width || p.height-padding >= height || p.bands != samples {
		return nil, errSizes
	}
	if err := (array.Options{}).Reserve(array.Dims{p.height, p.width}, imageBytes+samples); err != nil {
		return nil, err
	}
	rows := make([]byte, 0, p.width*p.height*samples)
	_, err = p.decode(func(r run) error {
		for _, v := range r.values {
			rows = append(rows, byte(v))
		}
		return nil
	})
	return rows, err
}
