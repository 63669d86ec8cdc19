package autofill

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

var unbounded = Options{Min: math.Inf(-1), Max: math.Inf(1)}

// build returns the tensor of a formula.
func build(shape tensor.Shape, f func(i, j, t int) float64) *tensor.Dense[float64] {
	x := tensor.New[float64](shape)
	for at := range x.Data() {
		i := indexOf(shape, at)
		x.Data()[at] = f(i[0], i[1], i[2])
	}
	return x
}

// waves is smooth along every mode.
func waves(i, j, t int) float64 {
	return math.Sin(0.3*float64(i)+0.2*float64(j)) + math.Cos(0.15*float64(t)-0.25*float64(j))
}

// scattered hides a share of the entries of a formula.
func scattered(share float64, f func(i, j, t int) float64) func(i, j, t int) float64 {
	random := rand.New(rand.NewPCG(1, 2))
	return func(i, j, t int) float64 {
		if random.Float64() < share {
			return math.NaN()
		}
		return f(i, j, t)
	}
}

// blockOf returns the block of a formula. The shape must rise, so that the block keeps its order of modes.
func blockOf(shape tensor.Shape, f func(i, j, t int) float64) *block {
	x := build(shape, f)
	return newSource(x.Clone(), x, tensor.MaskOf(x)).read(cut(shape, math.MaxInt)[0], unbounded)
}

func oneWorker(t *testing.T) *worker {
	t.Helper()
	c, err := newCrew(t.Context(), kernels.Options{Threads: 1}, false)
	if err != nil {
		t.Fatal(err)
	}
	return c.workers[0]
}
