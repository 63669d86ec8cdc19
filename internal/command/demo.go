package command

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

const demoRank, demoNoise = 3, 0.05

const demoPreface = `This tensor is synthetic: a triple model of rank %d with an RMS of 1, plus noise
of RMS %v. Half of its entries are hidden, and recovered from the rest with no
hint of the rank. In the gaps, zeros would give an RMSE of about 1, and no method
can do better than the noise.

`

func (a *app) demoCommand() *cobra.Command {
	f := recoverFlags{hide: 0.5, synthetic: true, solver: solver{method: "auto", precision: "64"}}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Recover a synthetic tensor; needs no file",
		Long: `Demo makes a synthetic tensor of low rank plus noise, hides half of its entries,
recovers them with no tuning, and prints the errors, the time and the back end.`,
		Example: `  tdbench demo
  tdbench demo --plot demo.png`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error { return a.demo(cmd.Context(), &f) },
	}
	fileFlag(cmd, &f.plot, "plot", "draw a few series with their fills in `FILE`, a .png or .svg", "png", "svg")
	seedFlag(cmd, &f.given.Seed)
	engineFlags(cmd, &f.given.Engine)
	return cmd
}

func (a *app) demo(ctx context.Context, f *recoverFlags) error {
	options, err := f.options()
	if err != nil {
		return err
	}
	x, err := synthetic(ctx, tensor.Shape{30, 40, 60}, options.Seed, options.Engine)
	if err != nil {
		return err
	}
	if !a.json {
		fmt.Fprintf(a.stdout, demoPreface, demoRank, demoNoise)
	}
	err = fill(ctx, a, f, &tensorio.File[float64]{Tensor: x}, recovery.Options{Solver: options}, recoverMasked[float64])
	if err == nil && !a.json {
		fmt.Fprintln(a.stdout, "\nFor a file of your own: tdbench recover readings.csv --out filled.csv")
	}
	return err
}

// synthetic returns the demo's tensor. Its factors are random but for the last, which is made of waves, as if in time.
func synthetic(ctx context.Context, shape tensor.Shape, seed uint64,
	options kernels.Options) (*tensor.Dense[float64], error) {
	engine, err := kernels.NewEngine[float64](options)
	if err != nil {
		return nil, err
	}
	const stream = 0x64656d6f // keeps the draw apart from the solver's starts
	random, model := rand.New(rand.NewPCG(seed, stream)), tensor.NewModel[float64](tensor.Triple, shape, demoRank)
	for _, block := range model.Blocks()[:2] {
		for i := range block {
			block[i] = random.NormFloat64()
		}
	}
	for c, waves := 0, model.Factors[2]; c < waves.Cols; c++ {
		phase := random.Float64()
		for t := range waves.Rows {
			waves.Set(t, c, math.Sin(2*math.Pi*(phase+float64((c+2)*t)/float64(2*waves.Rows))))
		}
	}
	x := tensor.New[float64](shape)
	if err := engine.Expand(ctx, x, model); err != nil {
		return nil, err
	}
	rms := engine.RMS(x.Data())
	for i, v := range x.Data() {
		x.Data()[i] = v/rms + demoNoise*random.NormFloat64()
	}
	return x, nil
}
