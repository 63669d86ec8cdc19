package paper

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

const equalSizes = "CP has rank r², and so exactly as many parameters as the triple model of rank r. Tucker has the " +
	"largest k×k×min(k, 10) core that gives it no more. "

// equalSize returns the options for a model of a kind with no more parameters than the triple model of a rank.
func (r *run) equalSize(method mals.Method, kind tensor.Kind, x *tensor.Dense[float64], rank int) mals.Options {
	switch kind {
	case tensor.Triple:
		return r.solver(method, kind, rank)
	case tensor.CP:
		return r.solver(method, kind, rank*rank)
	}
	// An r×r×r core would waste parameters on a short mode. Only a start can give the core another shape.
	options := r.solver(mals.Paper, kind, 0)
	options.Init = randomTucker(x, largestCore(x.Shape(), tensor.Triple.Parameters(x.Shape(), rank)), r.options.Seed)
	return options
}

// largestCore returns the largest k×k×k core, cut to the shape, whose Tucker model has at most so many parameters.
func largestCore(shape tensor.Shape, parameters int) tensor.Shape {
	core := tensor.Shape{1, 1, 1}
	for k := 2; core != shape; k++ {
		next := tensor.Shape{min(k, shape[0]), min(k, shape[1]), min(k, shape[2])}
		if next.Len()+next[0]*shape[0]+next[1]*shape[1]+next[2]*shape[2] > parameters {
			break
		}
		core = next
	}
	return core
}

// randomTucker returns a Gaussian model whose entries are about as large as those of x.
func randomTucker(x *tensor.Dense[float64], core tensor.Shape, seed uint64) *tensor.Model[float64] {
	m := &tensor.Model[float64]{Kind: tensor.Tucker, Core: tensor.New[float64](core)}
	for mode, n := range x.Shape() {
		m.Factors[mode] = tensor.NewMatrix[float64](n, core[mode], nil)
	}
	rms, random := floats.Norm(x.Data(), 2)/math.Sqrt(float64(x.Shape().Len())), rand.New(rand.NewPCG(seed, 2))
	deviation := math.Pow(rms/math.Sqrt(float64(core.Len())), 0.25)
	for _, block := range m.Blocks() {
		for i := range block {
			block[i] = deviation * random.NormFloat64()
		}
	}
	return m
}

func sizeCase(shape tensor.Shape, rank int) string {
	return fmt.Sprintf("%d parameters (r = %d)", tensor.Triple.Parameters(shape, rank), rank)
}

func (r *run) equalSizeFit() error {
	r.Title = "ORL faces, fitted at equal sizes"
	r.Note = equalSizes + "Each fit has one start; Tucker's is by Algorithm 1, the others' by the default."
	x, err := r.faces()
	if err != nil {
		return err
	}
	for _, rank := range []int{2, 3, 4, 5, 7, 10} {
		for _, kind := range kinds {
			fit, err := mals.Fit(r.ctx, x, r.equalSize(mals.Auto, kind, x, rank))
			if err != nil {
				return err
			}
			r.add(sizeCase(x.Shape(), rank), kindNames[kind], fit.Model, fit.RelativeError)
		}
	}
	return nil
}

func (r *run) equalSizeRecovery() error {
	r.Title = "ORL faces with half of the entries hidden, at equal sizes"
	r.Note = equalSizes + "Each recovery is by Algorithm 2, as in Table 1."
	x, err := r.faces()
	if err != nil {
		return err
	}
	observed := r.hideHalf(x)
	for rank := 2; rank <= 7; rank++ {
		for _, kind := range kinds {
			options := r.equalSize(mals.Paper, kind, x, rank)
			if _, _, err := r.fill(sizeCase(x.Shape(), rank), kindNames[kind], x, observed, options); err != nil {
				return err
			}
		}
	}
	return nil
}
