package command

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/internal/command/internal/plot"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

type fitFlags struct {
	decomposition
	out string
}

func (a *app) fitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit IN --rank R",
		Short: "Decompose a tensor",
		Long: `Fit finds the model of a given rank that is nearest to a tensor.
With --target-error and no --rank, it finds the smallest rank that reaches that error.

An interrupt ends the run and saves the best model so far.`,
		Example: `  tdbench fit faces.npy --rank 10 --out model.npz
  tdbench fit faces.npy --target-error 0.05 --out model.npz
  tdbench fit flows.mat --var X --reshape 2016,11,11 --rank 7 --starts 8
  tdbench fit spectra.npy --model cp --rank 3 --nonnegative --gaps --out model.npz
  tdbench fit huge.npy --init model.npz --checkpoint model.npz`,
		Args: arguments("IN"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if f.in.path = args[0]; f.precision == "32" {
				return fit[float32](cmd.Context(), a, &f)
			}
			return fit[float64](cmd.Context(), a, &f)
		},
	}
	countFlag(cmd, &f.given.Rank, "rank", "the rank `R`; a triple model takes up to the middle one of the three sizes")
	fileFlag(cmd, &f.out, "out", "save the model to `MODEL`, a .npz", "npz")
	f.addRunFlags(cmd)
	f.addFlags(cmd, "the error in each sweep")
	return cmd
}

func (f *fitFlags) check() error {
	if f.given.Rank == 0 && f.init == "" && f.given.TargetError == 0 {
		return usagef("fit needs --rank, --target-error or --init. To see what each rank gives, use: tdbench ranks %v",
			f.in)
	}
	return cmp.Or(f.decomposition.check(), distinct(f.inputs(), role{"--out", f.out}, role{"--plot", f.plot}),
		distinct(f.inputs(), role{"--checkpoint", f.checkpoint}),
		ifGiven(f.out, tensorio.CheckModelOutput))
}

func fit[T tensor.Float](ctx context.Context, a *app, f *fitFlags) error {
	if err := f.check(); err != nil {
		return err
	}
	file, options, err := load[T](a, &f.decomposition)
	if err != nil {
		return err
	}
	defer file.Close()

	observed := 0
	if options.Observed != nil {
		observed = a.cut.Count(options.Observed.Count())
	}
	var history convergence
	var record func(mals.Progress)
	if f.plot != "" {
		record = history.record
	}
	options.Progress = f.watch(a, "fit", record)
	solve, search := mals.Fit[T], options.Rank == 0 && options.Init == nil
	if search {
		solve = mals.FitSmallest[T]
	}
	a.saveOnInterrupt()
	start := time.Now()
	result, stopped := solve(ctx, file.Tensor, options)
	if result == nil {
		return f.explain("fit", stopped)
	} else if !a.leads() {
		return stopped
	}
	report := f.report(a, result, time.Since(start))
	if err := saveModel(result.Model, f.out, f.checkpoint); err != nil {
		return err
	}
	if err := ifGiven(f.plot, func(path string) error {
		return plot.Write(path, history.panel(result, options.TargetError, search))
	}); err != nil {
		return err
	}
	return cmp.Or(a.print(report, func(t *table) {
		t.row("shape", report.Shape.String())
		report.modelRows(t, search)
		if options.Observed == nil {
			t.row("relative error", figure(result.RelativeError))
		} else {
			t.row("gaps", share(report.Shape.Len()-observed, report.Shape.Len()))
			t.row("relative error", figure(result.RelativeError)+", on what was observed")
		}
		report.runRows(t)
	}), interrupted(stopped, cmp.Or(f.out, f.checkpoint)))
}
