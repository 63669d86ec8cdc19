package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/internal/command/internal/score"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

type recoverFlags struct {
	in input
	solver
	gapFlags
	out, modelOut         string
	skip, skipVar         string
	truth, truthVar       string
	operator, operatorVar string
	shape                 tensor.Shape
	min, max              *float64
	hide                  float64
	synthetic             bool // the run is the demo
}

func (a *app) recoverCommand() *cobra.Command {
	f := recoverFlags{in: input{gaps: true}}
	cmd := &cobra.Command{
		Use:   "recover IN --out FILE",
		Short: "Fill the gaps of a tensor",
		Long: `Recover fills the gaps of a tensor: NaNs, a table's absent rows and empty cells,
a picture's transparent pixels. It needs no flag but --out, and tunes itself on the
observed entries, which come back unchanged.

An interrupt ends the run and saves the result so far.`,
		Example: `  tdbench recover readings.csv --out filled.csv
  tdbench recover counts.mat --missing 0 --min 0 --out filled.mat --plot filled.png
  tdbench recover sea.npy --missing=-999,-9999 --skip land.png --out filled.npy
  tdbench recover faces.npy --hide 0.5
  tdbench recover loads.npy --operator routing.npy --shape 11,11,2016 --out flows.npy`,
		Args: arguments("IN"),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.in.path = args[0]
			return a.recover(cmd.Context(), &f)
		},
	}
	fileFlag(cmd, &f.out, "out", "save the filled tensor to `FILE`, in the format of its extension")
	fileFlag(cmd, &f.modelOut, "model-out", "save the model to `MODEL`, a .npz", "npz")
	f.gapFlags.addFlags(cmd)
	fileFlag(cmd, &f.skip, "skip", "gaps where `FILE` is not 0 stay gaps, as land does in a map of the sea")
	optionalFlag(cmd, &f.min, finiteValue, "min", "fill no gap with less than `V`")
	optionalFlag(cmd, &f.max, finiteValue, "max", "fill no gap with more than `V`")
	numberFlag(cmd, &f.hide, fraction, "hide", "hide a share `P` of the known entries, and score the result on them")
	fileFlag(cmd, &f.truth, "truth", "score the result against the full tensor in `FILE`")
	fileFlag(cmd, &f.operator, "operator", "IN holds the measurements P·vec(X) by the matrix in `FILE`")
	shapeFlag(cmd, &f.shape, false, "shape", "with --operator, X is `n1,n2,n3`")
	countFlag(cmd, &f.given.Rank, "rank", "the rank `R` (default: chosen from the data)")
	f.addRunFlags(cmd)
	f.solver.addFlags(cmd, "the original, observed and recovered data")
	f.in.addFlags(cmd)
	cmd.Flags().StringVar(&f.skipVar, "skip-var", "", "read the array `NAME` of the --skip file")
	cmd.Flags().StringVar(&f.truthVar, "truth-var", "", "read the array `NAME` of the --truth file")
	cmd.Flags().StringVar(&f.operatorVar, "operator-var", "", "read the array `NAME` of the --operator file")
	return cmd
}

func (f *recoverFlags) check() error {
	switch {
	case f.out == "" && f.modelOut == "" && f.plot == "" && f.truth == "" && f.hide == 0:
		return usagef("recover needs --out, the file for the filled tensor")
	case f.min != nil && f.max != nil && *f.min > *f.max:
		return usagef("--min %v is above --max %v", *f.min, *f.max)
	case (f.operator == "") != (f.shape == tensor.Shape{}):
		return usagef("--operator and --shape go together; to give IN another shape, use --reshape")
	case f.operator != "" && (f.mask != "" || f.missing != nil || f.skip != "" || f.hide > 0):
		return usagef("--mask, --missing, --skip and --hide do not go with --operator, where IN holds measurements")
	case f.skipVar != "" && f.skip == "":
		return usagef("--skip-var needs --skip")
	case f.maskVar != "" && f.mask == "", f.truthVar != "" && f.truth == "", f.operatorVar != "" && f.operator == "":
		return usagef("--mask-var, --truth-var and --operator-var need --mask, --truth and --operator")
	}
	out, in := role{"--out", f.out}, role{"IN", f.in.path}
	others := []role{{"--mask", f.mask}, {"--skip", f.skip}, {"--truth", f.truth}, {"--operator", f.operator}}
	return cmp.Or(
		distinct(append(others, role{"--init", f.init}), out),
		distinct(append(others, in, out), role{"--model-out", f.modelOut}, role{"--plot", f.plot}),
		distinct(append(others, in, out), role{"--checkpoint", f.checkpoint}),
		checkRewrite(f.in.path, f.out),
		ifGiven(f.modelOut, tensorio.CheckModelOutput),
		f.checkOut(f.shape))
}

func (f *recoverFlags) checkOut(shape tensor.Shape) error {
	return ifGiven(f.out, func(path string) error { return tensorio.CheckOutput(path, shape) })
}

func (a *app) recover(ctx context.Context, f *recoverFlags) error {
	if a.member != nil {
		if err := f.checkForCluster(); err != nil {
			return err
		}
	}
	if err := f.check(); err != nil {
		return err
	}
	solver, err := f.options()
	if err != nil {
		return err
	}
	options := recovery.Options{Solver: solver, Min: f.min, Max: f.max}
	if f.precision == "32" && (f.min == nil || f.max == nil || *inward(f.min, 1) <= *inward(f.max, -1)) {
		options.Min, options.Max = inward(f.min, 1), inward(f.max, -1)
	}
	switch {
	case f.operator != "" && f.precision == "32":
		return recoverMeasured[float32](ctx, a, f, options)
	case f.operator != "":
		return recoverMeasured[float64](ctx, a, f, options)
	}
	file, err := readInput[float64](a, f.in)
	if err != nil {
		return err
	}
	a.spread(&options.Solver)
	switch {
	case f.precision == "64":
		return fill(ctx, a, f, file, options, recoverMasked[float64])
	case !slices.Contains([]string{"bool", "int8", "uint8", "int16", "uint16", "float16", "float32"}, file.Type):
		return fill(ctx, a, f, file, options, a.recoverInSingle)
	}
	narrow := &tensorio.File[float32]{
		Tensor: tensor.Convert[float32](file.Tensor), Metadata: file.Metadata, Format: file.Format, Type: file.Type,
	}
	releaseMemory(8 * narrow.Tensor.Shape().Len())
	return fill(ctx, a, f, narrow, options, recoverMasked[float32])
}

// inward returns the nearest float32 at or past a bound in the given direction, so that no fill is rounded across it.
func inward(bound *float64, direction float64) *float64 {
	if bound == nil || math.Abs(*bound) > math.MaxFloat32 {
		return bound
	}
	single := float32(*bound)
	if direction*(float64(single)-*bound) < 0 {
		single = math.Nextafter32(single, float32(direction*math.MaxFloat32))
	}
	return new(float64(single))
}

// A filler recovers x from the entries that are not NaN and that the mask, unless it is nil, marks.
type filler[T tensor.Float] func(context.Context, *tensor.Dense[T], *tensor.Mask,
	recovery.Options) (*recovery.Result[T], error)

func recoverMasked[T tensor.Float](ctx context.Context, x *tensor.Dense[T], mask *tensor.Mask,
	options recovery.Options) (*recovery.Result[T], error) {
	return recovery.Recover(ctx, recovery.Masked(x, mask), options)
}

// recoverInSingle computes in float32, and still returns the observed entries bit for bit.
func (a *app) recoverInSingle(ctx context.Context, x *tensor.Dense[float64], mask *tensor.Mask,
	options recovery.Options) (*recovery.Result[float64], error) {
	// Project puts back the observed entries alone, so that what a gap holds is out of the question here too.
	observed, answer := recovery.Masked(x, mask), tensor.New[float64](x.Shape())
	if err := observed.Project(answer); err != nil {
		return nil, err
	}
	e := extentOf(answer.Data())
	if err := fitsSingle(a.cut.Max(max(-e.low, e.high))); err != nil {
		return nil, err
	}
	releaseMemory(8 * x.Shape().Len())
	result, stopped := recoverMasked(ctx, tensor.Convert[float32](x), mask, options)
	if result == nil {
		return nil, stopped
	}
	releaseMemory(8 * x.Shape().Len())
	wide := &recovery.Result[float64]{
		Tensor: tensor.Convert[float64](result.Tensor), Result: result.Result,
		ValidationError: result.ValidationError, SliceErrors: result.SliceErrors, Unmatched: result.Unmatched,
		EmptySlices: result.EmptySlices, Tuning: result.Tuning,
	}
	return wide, cmp.Or(observed.Project(wide.Tensor), stopped)
}

// fitsSingle refuses a largest magnitude that float32 cannot hold to its full precision.
func fitsSingle(largest float64) error {
	if largest > math.MaxFloat32 || largest > 0 && largest < 0x1p-126 {
		return fmt.Errorf("values of magnitude %.3g are beyond float32; use --precision 64", largest)
	}
	return nil
}

// fill recovers the gaps of a file.
func fill[T tensor.Float](ctx context.Context, a *app, f *recoverFlags, file *tensorio.File[T],
	options recovery.Options, solve filler[T]) error {
	defer file.Close()
	x, shape := file.Tensor, file.Tensor.Shape()
	if err := cmp.Or(f.checkOut(shape), options.Solver.Validate(shape)); err != nil {
		return err
	}
	truthFile, err := f.readTruth(a, shape, file.Metadata)
	if err != nil {
		return err
	}
	if truthFile != nil {
		defer truthFile.Close()
	}
	known, err := observedIn(a, &f.gapFlags, f.in, file)
	if err != nil {
		return err
	}
	skipped, err := f.skippedIn(a, known, file.Metadata)
	if err != nil {
		return err
	}
	observed := known
	if f.hide > 0 {
		observed = score.Hide(known, f.hide, options.Solver.Seed+uint64(a.cut.Rank())<<32)
	} else {
		f.warnIfComplete(a, known, skipped)
	}
	releaseMemory(8 * shape.Len())

	options.Skip, options.Solver.Progress = skipped, f.watch(a, "recover", nil)
	a.saveOnInterrupt()
	start := time.Now()
	result, stopped := solve(ctx, x, observed, options)
	if errors.Is(stopped, tensor.ErrInfinite) {
		return fmt.Errorf("%s: %w, with --missing inf", f.in.path, stopped)
	} else if errors.Is(stopped, recovery.ErrUnobserved) {
		return fmt.Errorf("%s: %w", f.in.path, stopped)
	} else if result == nil {
		return stopped
	}
	o := outcome[T]{
		Result: result, elapsed: time.Since(start), stopped: stopped, meta: file.Metadata, observed: observed,
	}
	o.colour = file.FullScale > 0 && shape[2] == 3 && file.Format != "folder"
	releaseMemory(8 * shape.Len())
	if o.measurements = a.cut.Count(observed.Count()); truthFile != nil {
		peak := cmp.Or(truthFile.FullScale, file.FullScale)
		holdAgainst(&o, score.Truth[float64]{Tensor: truthFile.Tensor, Known: complement(skipped), Peak: peak, Team: a.cut.Team})
	} else if f.hide > 0 {
		holdAgainst(&o, score.Truth[T]{Tensor: x, Known: known, Peak: file.FullScale, Team: a.cut.Team})
	}
	return o.deliver(a, f)
}
