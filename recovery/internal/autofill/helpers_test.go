package autofill

import (
	"math"
	"testing"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

var unbounded = Options{Min: math.Inf(-1), Max: math.Inf(1), Engine: kernels.Options{Threads: 1}}

// fill returns a problem's X with its gaps filled, in tiles with cores of at most so many entries.
func fill(t *testing.T, p synthetic.Problem, limit int, options Options) ([]float64, *Report) {
	t.Helper()
	dst := p.X.Clone()
	report, err := fillInTiles(t.Context(), newSource(dst, p.X, tensor.MaskOf(p.X), nil), limit, options)
	if err != nil {
		t.Fatal(err)
	}
	return dst.RowMajor().Data(), report
}

// untiled is a limit that cuts nothing.
const untiled = math.MaxInt
