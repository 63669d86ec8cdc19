package mals_test

import (
	"flag"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line may still override it
	os.Exit(m.Run())
}

func newSolver(t rapid.TB, x *tensor.Dense[float64], model *tensor.Model[float64], threads int) *mals.Solver[float64] {
	engine, err := kernels.NewEngine[float64](kernels.Options{Threads: threads})
	if err != nil {
		t.Fatal(err)
	}
	solver, err := mals.NewSolver(engine, x, model, kernels.PlanOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return solver
}

// The paper's lemma: f(y) − f(y′) ≥ (2λ/γ)‖y′ − y‖² for every sweep.
func TestDescentLemma(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(1, 9)
		shape := tensor.Shape{size.Draw(t, "n1"), size.Draw(t, "n2"), size.Draw(t, "n3")}
		seed := rapid.Uint64Range(0, 1000).Draw(t, "seed")
		x, model := reference.Tensor(shape, seed), reference.Model(rapid.SampledFrom(kinds).Draw(t, "kind"), shape, rapid.IntRange(1, 3).Draw(t, "r"), seed)
		step := mals.Step{Lambda: rapid.Float64Range(1e-3, 100).Draw(t, "λ"), Gamma: rapid.Float64Range(1, 1.999).Draw(t, "γ")}
		f := func() float64 {
			d := floats.Distance(reference.Expand(model).Data(), x.Data(), 2)
			return d * d
		}
		solver := newSolver(t, x, model, 0)
		for range 3 {
			before, y := f(), values(model)
			if _, err := solver.Sweep(t.Context(), step); err != nil {
				t.Fatal(err)
			}
			moved := floats.Distance(y, values(model), 2)
			if fall, bound := before-f(), 2*step.Lambda/step.Gamma*moved*moved; !(fall >= bound-1e-10*(1+before)) {
				t.Fatalf("f fell by %g, less than %g", fall, bound)
			}
		}
	})
}
