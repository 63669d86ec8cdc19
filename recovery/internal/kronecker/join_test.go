package kronecker

import (
	"math"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

// steepest returns the largest step along the last mode in the fill of a slope that rises by 1 an entry, when a band
// is missing round the end of the first window.
func steepest(t *testing.T, rows, halfWidth int) float64 {
	t.Helper()
	const n = MaxBasis + 1
	a := newAxis(n)
	seam := (a.starts[1] + a.Basis.Rows) / 2
	band := func(_, _, t int) bool { return t > seam-halfWidth && t < seam+halfWidth }
	s := open(t, synthetic.New(tensor.Shape{1, rows, n}, func(_, _, t int) float64 { return float64(t) }, band))
	for k := range s.Precisions { // those of harmonic interpolation, in each window
		down, along := float32(k/s.Shape[2])/float32(rows), float32(k%a.Basis.Rows)/float32(a.Basis.Rows)
		s.Precisions[k] = down*down + along*along
	}
	s.Start(s.X)
	s.Solve(s.X, 200)
	z, most := make([]float32, rows*n), 0.0
	s.Fill(s.Worker, z)
	for at := range len(z) - 1 {
		if (at+1)%n > 0 {
			most = max(most, math.Abs(s.View.Restore(at+1, float64(z[at+1]))-s.View.Restore(at, float64(z[at]))))
		}
	}
	return most
}

// The windows' levels differ by some 40.
func TestWindowsOfASeriesFadeIntoEachOther(t *testing.T) {
	if step := steepest(t, 1, 20); !(step < 5) {
		t.Errorf("a step of %v", step)
	}
}

// A fade alone is nearly three times as steep as the slope.
func TestAHoleAcrossWindowsHasNoRamp(t *testing.T) {
	if step := steepest(t, 8, 50); !(step < 1.5) {
		t.Errorf("a step of %v", step)
	}
}
