package mals

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// After the two passes of the compression, a paged tensor may be read at most twice more, to measure an error.
func TestAPagedTensorIsNotSweptOn(t *testing.T) {
	shape := tensor.Shape{150, 160, 140}
	truth, exact := reference.Model(tensor.Triple, shape, 2, 1), tensor.New[float64](shape)
	engine, _ := kernels.NewEngine[float64](kernels.Options{})
	if err := engine.Expand(t.Context(), exact, truth); err != nil {
		t.Fatal(err)
	}
	noise := reference.Tensor(shape, 2)
	for _, c := range []struct{ noise, target, passes float64 }{{3, 0, 0}, {3, 0.01, 0}, {0.2, 0.3, 0.1}, {0, 0, 1}, {1e-13, 0, 1}, {1e-9, 3e-10, 2}} {
		x := exact.Clone()
		floats.AddScaled(x.Data(), c.noise, noise.Data())
		sweeps := 0.0
		p, err := newProblem(collective.Cut{Shape: x.Shape()}, x, Options{Rank: 2, TargetError: c.target, Iterations: 300, Progress: func(Progress) { sweeps++ }})
		if err != nil {
			t.Fatal(err)
		}
		p.paged = true
		// The engine of the problem does all that touches the tensor, and the sweeps on the core in float64.
		got, err := p.fit(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		pass, sweep := 2*4*float64(shape.Len()), 2*p.sweepWork(p.core.Shape())
		if most := c.passes*pass + 1.5*sweeps*sweep; p.engine.Flops() > most || got.RelativeError > 1.5*c.noise+1e-13 {
			t.Errorf("%+v: error %g, for the operations of %.1f passes", c, got.RelativeError, p.engine.Flops()/pass)
		}
		if want, _ := engine.RelativeError(t.Context(), x, got.Model); math.Abs(got.RelativeError-want) > 1e-14 || (got.Stop == StopExact) != (c.noise == 0) {
			t.Errorf("%+v: reported %g with the stop %q, and the error is %g", c, got.RelativeError, got.Stop, want)
		}
	}
}

func TestTheCoreSuitsTheRun(t *testing.T) {
	x := tensor.New[float64](tensor.Shape{300, 280, 50})
	for _, c := range []struct {
		target float64
		paged  bool
		want   tensor.Shape
	}{{0, false, tensor.Shape{48, 48, 50}}, {0.1, false, tensor.Shape{40, 40, 50}}, {0.1, true, tensor.Shape{112, 112, 50}}} {
		p, err := newProblem(collective.Cut{Shape: x.Shape()}, x, Options{Rank: 6, TargetError: c.target})
		if err != nil {
			t.Fatal(err)
		}
		p.paged = c.paged
		if options, pays := p.compression(); !pays || options.Core != c.want {
			t.Errorf("%+v: the core is %v", c, options.Core)
		}
	}
}
