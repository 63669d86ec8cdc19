package paper

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
)

// linkLoads estimates the 121 flows of each time slot from the 30 loads of the links, and from some of the flows.
func (r *run) linkLoads() error {
	r.Title = "Abilene's 121 flows from its 30 link loads"
	r.Note = "Not in the paper. The routing matrix acts on each of the 2016 frontal slices. No link carries the 11 " +
		"flows from a router to itself, so they are the first to be measured; the other 25 are picked at random. " +
		"Bounded means that no flow may be negative. Algorithm 2 has 300 sweeps at r = 2, and auto chooses its rank."
	flows, err := r.matrix("X", 2016, 121)
	if err != nil {
		return err
	}
	routing, err := r.matrix("A", 30, 121)
	if err != nil {
		return err
	}
	engine, err := kernels.NewEngine[float64](r.options.Engine)
	if err != nil {
		return err
	}
	// An operator counts entries with the first index fastest, which in the file is the destination.
	x, _ := tensor.FromSlice(flows.Data, 2016, 11, 11)
	x = x.Permute(2, 1, 0)
	order := rand.New(rand.NewPCG(r.options.Seed, 3)).Perm(121)
	slices.SortStableFunc(order, func(a, b int) int { return min(a%12, 1) - min(b%12, 1) }) // the diagonal first
	for _, known := range []int{0, 11, 36} {
		p, name := tensor.NewMatrix[float64](30+known, 121, nil), "links alone"
		copy(p.Data, routing.Data)
		for i, flow := range order[:known] {
			p.Set(30+i, flow, 1)
			name = fmt.Sprintf("links and %d flows", known)
		}
		d := tensor.NewMatrix[float64](p.Rows, 2016, nil)
		engine.Gemm(1, p, flows.T(), 0, d)
		op, err := recovery.Measured[float64](r.ctx, x.Shape(), p, d, r.options.Engine)
		if err != nil {
			return err
		}
		if err := r.estimateFlows(name, x, op); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) estimateFlows(name string, x *tensor.Dense[float64], op recovery.Operator[float64]) error {
	least := tensor.New[float64](x.Shape())
	if err := op.Project(least); err != nil {
		return err
	}
	r.add(name, "least norm", nil, distance(least, x))

	// Under a huge λ, X stays at the solution of least norm, which shows what the bound does with no model.
	still := r.solver(mals.Paper, tensor.Triple, 1)
	still.Lambda, still.Iterations = 1e15, 1
	plain := r.solver(mals.Paper, tensor.Triple, 2)
	plain.Iterations = 300
	for _, way := range []struct {
		method  string
		options recovery.Options
	}{
		{"least norm, bounded", recovery.Options{Solver: still, Min: new(0.0)}},
		{"Algorithm 2", recovery.Options{Solver: plain}},
		{"auto, bounded", recovery.Options{Solver: r.solver(mals.Auto, tensor.Triple, 0), Min: new(0.0)}},
	} {
		result, err := recovery.Recover(r.ctx, op, way.options)
		if err != nil {
			return err
		}
		if way.options.Solver.Lambda > 0 {
			result.Model = nil
		}
		r.add(name, way.method, result.Model, distance(result.Tensor, x))
	}
	return nil
}
