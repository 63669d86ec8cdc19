package texture

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

// transform applies a transform to the rows and then the columns of a square.
func transform(square []complex128, side int, apply func(dst, src []complex128) []complex128) []complex128 {
	for range 2 {
		turned := make([]complex128, len(square))
		for i := range side {
			for j, v := range apply(nil, square[i*side:][:side]) {
				turned[j*side+i] = v
			}
		}
		square = turned
	}
	return square
}

// shrinkByFFT is [frame.shrink], one window at a time.
func shrinkByFFT(picture tensor.Matrix[float32], side int, shift [2]int, threshold float64) []float64 {
	reflect := func(i, n int) int {
		i = (i + 8*n) % (2 * n)
		return min(i, 2*n-1-i)
	}
	hann := func(i int) float64 { return (1 - math.Cos(math.Pi*float64(2*i+1)/float64(side))) / 2 }
	fft, n := fourier.NewCmplxFFT(side), float64(side*side)
	sums, weights := make([]float64, len(picture.Data)), make([]float64, len(picture.Data))
	for top := -side/2 - shift[0]; top < picture.Rows; top += side / 2 {
		for left := -side/2 - shift[1]; left < picture.Cols; left += side / 2 {
			window, energy := make([]complex128, side*side), 0.0
			for k := range window {
				taper := hann(k/side) * hann(k%side)
				window[k] = complex(taper*float64(picture.At(reflect(top+k/side, picture.Rows), reflect(left+k%side, picture.Cols))), 0)
				energy += taper * taper
			}
			spectrum := transform(window, side, fft.Coefficients)
			for k, c := range spectrum {
				if min(k/side, side-k/side) > 1 || min(k%side, side-k%side) > 1 {
					spectrum[k] *= complex(max(1-energy*math.Pow(threshold/cmplx.Abs(c), 2), 0), 0)
				}
			}
			for k, v := range transform(spectrum, side, fft.Sequence) {
				if i, j := top+k/side, left+k%side; i >= 0 && i < picture.Rows && j >= 0 && j < picture.Cols {
					taper := hann(k/side) * hann(k%side)
					sums[i*picture.Cols+j] += taper * real(v) / n
					weights[i*picture.Cols+j] += taper * taper
				}
			}
		}
	}
	for at := range sums {
		sums[at] /= weights[at]
	}
	return sums
}

func TestShrinkAgreesWithAComplexFFT(t *testing.T) {
	w := synthetic.Pool(t).Caller()
	for _, side := range []int{smallSide, largeSide} {
		for step, size := range [][2]int{{32, 32}, {33, 47}, {49, 64}, {40, 35}} {
			picture := tensor.NewMatrix[float32](size[0], size[1], nil)
			for at := range picture.Data {
				picture.Data[at] = float32(3 + synthetic.Normal(1, step, 0, at))
			}
			shift, threshold := shiftAt(step, side/2), 0.01+0.4*float64(step)
			want := shrinkByFFT(picture, side, shift, threshold)
			newFrame(side).shrink(w, picture, shift, float32(threshold))
			for at, got := range picture.Data {
				if !(math.Abs(float64(got)-want[at]) < 1e-4) {
					t.Fatalf("%v in windows of %d: entry %d is %v, want %v", size, side, at, got, want[at])
				}
			}
		}
	}
}
