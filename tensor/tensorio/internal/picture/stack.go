package picture

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/tiff"
)

// maxPages is the most pictures in a file or a folder.
const maxPages = tiff.MaxPages

var (
	errTooMany = fmt.Errorf("the file has more than the limit of %d pictures", maxPages)
	errBands   = errors.New("it is in colour or has several bands")
)

// Read returns a picture as height×width×bands, and several grey ones in a file as height×width×pages. Several with
// more bands are height×width×pages×bands if the caller takes four modes, and are otherwise refused.
func Read[T tensor.Float](file *io.SectionReader, format string, fourModes bool,
	opts array.Options) (*array.Array[T], Samples, error) {
	list, err := pages(file, format, false)
	if err != nil {
		return nil, Samples{}, err
	}
	if len(list) == 1 {
		list[0].Colour = list[0].rgb
		return stack[T]([]layer{{page: list[0]}}, list[0].bands, opts)
	}
	layers, bands := make([]layer, len(list)), 1
	for k, p := range list {
		layers[k], bands = layer{p, fmt.Sprintf("page %d", k+1)}, max(bands, p.bands)
	}
	a, samples, err := stack[T](layers, 1, opts)
	switch {
	case !errors.Is(err, errBands):
		return a, samples, err
	case slices.ContainsFunc(list, func(p page) bool { return p.bands != bands }):
		return nil, Samples{}, fmt.Errorf("%w, unlike other pages; save each kind in a file of its own", err)
	case !fourModes:
		return nil, Samples{}, fmt.Errorf("%w: its %d pages or frames are in colour or have several bands, which makes "+
			"four modes; merge two with --reshape %d,%d,%d", tensor.ErrShape, len(list), list[0].height, list[0].width,
			len(list)*bands)
	}
	return stack[T](layers, bands, opts)
}

// layer is a page with a name for messages, unless it is the only one.
type layer struct {
	page
	name string
}

func (l layer) about(text string) string {
	if l.name == "" {
		return text
	}
	return l.name + ": " + text
}

// stack reads pictures of one size that have the given number of bands. Colours that are all grey pass for one band.
func stack[T tensor.Float](layers []layer, bands int, opts array.Options) (*array.Array[T], Samples, error) {
	if err := checkSizes(layers); err != nil {
		return nil, Samples{}, err
	}
	depth, decoderBytes := len(layers)*bands, 0
	for _, l := range layers {
		if decoderBytes = max(decoderBytes, l.decoderBytes); l.bands != bands && !l.rgb {
			return nil, Samples{}, fmt.Errorf("%s: %w", l.name, errBands)
		}
	}
	dims := array.Dims{layers[0].height, layers[0].width, len(layers), bands}
	if len(layers) == 1 || bands == 1 {
		dims = append(dims[:2], depth)
	}
	if err := opts.Reserve(dims, array.SizeOf[T]()+decoderBytes/max(depth, 1)); err != nil {
		return nil, Samples{}, err
	}
	a, err := array.New[T](dims, false, opts)
	if err != nil {
		return nil, Samples{}, err
	}
	samples := commonSamples(layers)
	for k, l := range layers {
		warning, err := l.decode(func(r run) error {
			return copyRun(a.Data[(r.y*l.width+r.x)*depth+k*bands:], depth, bands, r, l.bands, opts.Gaps)
		})
		if err != nil {
			return nil, Samples{}, fmt.Errorf("%s%w", l.about(""), explain(err))
		}
		if warning != "" && samples.Warnings == nil { // the next page is likely to give the same
			samples.Warnings = []string{l.about(warning)}
		}
	}
	return a, samples, nil
}

// commonSamples returns a type that holds those of all layers, and each of their warnings once.
func commonSamples(layers []layer) Samples {
	const mostWarnings = 4
	common := layers[0].Samples
	var warnings []string
	for _, l := range layers {
		switch {
		case l.Type != common.Type && (l.FullScale == 0 || common.FullScale == 0):
			common = Samples{Type: "float64"}
		case l.FullScale > common.FullScale:
			common = l.Samples
		}
		for _, warning := range l.Warnings {
			if len(warnings) < mostWarnings && !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	common.Warnings = warnings
	return common
}

// copyRun puts the first bands of the given values of each pixel at every stride-th place of to. The others must
// repeat the first.
func copyRun[T tensor.Float](to []T, stride, bands int, r run, given int, gaps bool) (err error) {
	for x := range len(r.values) / given {
		pixel, clear := r.values[x*given:][:given], r.clear != nil && r.clear[x]
		for _, v := range pixel[bands:] {
			if !clear && v != pixel[0] && (v == v || pixel[0] == pixel[0]) {
				return errBands
			}
		}
		for band, v := range pixel[:bands] {
			if clear && gaps {
				v = math.NaN()
			}
			if to[x*stride+band], err = array.Narrow[T](v); err != nil {
				return err
			}
		}
	}
	return nil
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
