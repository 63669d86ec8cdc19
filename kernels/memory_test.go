package kernels

import (
	"runtime"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

// sweepOnce makes a plan that takes nothing for speed alone, and asks it for all that a sweep does.
func sweepOnce(t *testing.T, e *Engine[float64], x *tensor.Dense[float64], model *tensor.Model[float64]) {
	plan, err := NewPlan(e, x, model, PlanOptions{Changing: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, mode := range tensor.Modes {
		plan.routes[mode].keep = false
		if _, _, err := plan.NormalEquations(t.Context(), mode); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := plan.Residual(t.Context()); err != nil {
		t.Fatal(err)
	}
}

func TestPlanMemoryCoversAPlan(t *testing.T) {
	for _, c := range []struct {
		shape         tensor.Shape
		rank, threads int
	}{{tensor.Shape{60, 60, 60}, 8, 16}, {tensor.Shape{600, 40, 30}, 2, 2}, {tensor.Shape{4, 500, 600}, 3, 64}} {
		e := newEngine[float64](t, Options{Threads: c.threads})
		x, model := tensor.New[float64](c.shape), tensor.NewModel[float64](tensor.Triple, c.shape, c.rank)
		promised := e.PlanMemory(tensor.Triple, c.shape, c.rank)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		sweepOnce(t, e, x, model)
		runtime.ReadMemStats(&after)
		if taken := float64(after.TotalAlloc - before.TotalAlloc); taken > promised {
			t.Errorf("%+v took %.0f bytes of %.0f", c, taken, promised)
		}
		if next := e.PlanMemory(tensor.Triple, c.shape, c.rank); next >= promised {
			t.Errorf("%+v: a second plan is charged for the engine's scratch space again", c)
		}
	}
}
