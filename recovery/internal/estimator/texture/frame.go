package texture

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// frame is the Fourier transforms of square windows under Hann's taper, which overlap by half. Unlike cosines alone,
// they tell stripes that slant one way from those that slant the other.
type frame struct {
	side int
	// Row k of analysis is the taper times a cosine of k periods, and row side/2 + k has the sine. In place of the sine
	// of 0 periods is the cosine of side/2. The columns of synthesis undo the rows, when the windows are summed.
	analysis, synthesis tensor.Matrix[float32]
	// analysisT and synthesisT are their transposes, with contiguous rows.
	analysisT, synthesisT tensor.Matrix[float32]
}

// newFrame returns a frame in which the coefficients of white noise have its variance.
func newFrame(side int) frame {
	square := func() tensor.Matrix[float32] { return tensor.NewMatrix[float32](side, side, nil) }
	f := frame{side, square(), square(), square(), square()}
	const meanSquare = 3.0 / 8 // of the taper
	for k := range side {
		for i := range side {
			taper := math.Pow(math.Sin(math.Pi*(float64(i)+0.5)/float64(side)), 2)
			dual := taper / (taper*taper + (1-taper)*(1-taper)) // the overlapping window has 1 − taper
			analysis := float32(wave(side, k, i) * taper / math.Sqrt(meanSquare))
			synthesis := float32(wave(side, k, i) * dual * math.Sqrt(meanSquare))
			f.analysis.Set(k, i, analysis)
			f.analysisT.Set(i, k, analysis)
			f.synthesis.Set(i, k, synthesis)
			f.synthesisT.Set(k, i, synthesis)
		}
	}
	return f
}

// wave returns entry i of vector k of the orthonormal real Fourier basis of length n.
func wave(n, k, i int) float64 {
	angle := 2 * math.Pi * float64(i) / float64(n)
	switch half := n / 2; {
	case k == 0 || k == half:
		return math.Cos(angle*float64(k)) / math.Sqrt(float64(n))
	case k < half:
		return math.Cos(angle*float64(k)) / math.Sqrt(float64(half))
	default:
		return math.Sin(angle*float64(k-half)) / math.Sqrt(float64(half))
	}
}

// shrink replaces a row-major picture by the sum of its windows with their spectra shrunk. The windows begin so many
// rows and columns, each below half a side, before the picture, which is mirrored at its ends.
func (f frame) shrink(w *workers.Worker, picture tensor.Matrix[float32], shift [2]int, threshold float32) {
	side, half := f.side, f.side/2
	top, left := half+shift[0], half+shift[1]
	width := (left + picture.Cols + half + side - 1) / side * side
	bands := (top + picture.Rows + half - 1) / half
	padded, sum, room := w.Borrow((bands+1)*half*width), w.Borrow((bands+1)*half*width), w.Borrow(3*side*width+2*half)
	defer w.Release(padded, sum, room)

	for i := range (bands + 1) * half {
		from, to := picture.Data[mirror(i-top, picture.Rows)*picture.Cols:][:picture.Cols], padded[i*width:][:width]
		copy(to[left:], from)
		for j := range left {
			to[j] = from[mirror(j-left, len(from))]
		}
		for j := left + len(from); j < width; j++ {
			to[j] = from[mirror(j-left, len(from))]
		}
	}
	clear(sum)
	for band := range bands {
		f.shrinkBand(w, sum[band*half*width:][:side*width], padded[band*half*width:][:side*width], room, threshold)
	}
	for i := range picture.Rows {
		copy(picture.Data[i*picture.Cols:][:picture.Cols], sum[(top+i)*width+left:])
	}
}

// mirror returns the index below n that an index has when a mode is reflected at its ends.
func mirror(i, n int) int {
	for i < 0 || i >= n {
		i = -1 - i
		if i < 0 {
			i += 2 * n
		}
	}
	return i
}

// shrinkBand adds the shrunk windows of a band, which is as high as one, to sum. Its first and last half windows get
// no proper value.
func (f frame) shrinkBand(w *workers.Worker, sum, band, room []float32, threshold float32) {
	n, half := len(band), f.side/2
	columns, shrunk, spectra := room[:n+half], room[n+half:][:n+half], room[2*(n+half):][:n]
	wide := func(x []float32) tensor.Matrix[float32] { return tensor.NewMatrix(f.side, n/f.side, x[:n]) }
	tall := func(x []float32) tensor.Matrix[float32] { return tensor.NewMatrix(n/f.side, f.side, x[:n]) }

	w.Gemm(1, f.analysis, wide(band), 0, wide(columns))
	clear(columns[n:])
	clear(shrunk)
	for _, first := range []int{0, half} { // every other window at a time, since those lie end to end
		w.Gemm(1, tall(columns[first:]), f.analysisT, 0, tall(spectra))
		shrinkSpectra(spectra, f.side, threshold)
		w.Gemm(1, tall(spectra), f.synthesisT, 1, tall(shrunk[first:]))
	}
	w.Gemm(1, f.synthesis, wide(shrunk), 1, wide(sum))
}
