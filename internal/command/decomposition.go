package command

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// decomposition holds the flags that fit and ranks share: what to fit, and how.
type decomposition struct {
	in input
	solver
	gapFlags
}

func (d *decomposition) addFlags(cmd *cobra.Command, plotted string) {
	cmd.Flags().BoolVar(&d.given.Nonnegative, "nonnegative", false, "keep every entry of the model's factors at 0 or above")
	cmd.Flags().BoolVar(&d.in.gaps, "gaps", false, "fit the observed entries only; gaps are what they are for recover")
	d.gapFlags.addFlags(cmd)
	d.solver.addFlags(cmd, plotted)
	d.in.addFlags(cmd)
}

func (d *decomposition) check() error {
	switch {
	case !d.in.gaps && (d.mask != "" || d.missing != nil):
		return usagef("--mask and --missing mark gaps; to fit the other entries only, add --gaps")
	case d.maskVar != "" && d.mask == "":
		return usagef("--mask-var needs --mask")
	case d.method == "mals" && d.given.Nonnegative:
		return usagef("--nonnegative needs --method auto: the paper's method has no constraint on the factors")
	case d.method == "mals" && d.in.gaps:
		return usagef("--gaps needs --method auto: the paper's fit needs every entry. "+
			"For its Algorithm 2, use: tdbench recover %v --method mals --model-out model.npz", d.in)
	}
	return nil
}

// inputs returns the files that no output may replace.
func (d *decomposition) inputs() []role { return []role{{"IN", d.in.path}, {"--mask", d.mask}} }

// load reads the start and the input, and returns the input with the options for it.
func load[T tensor.Float](a *app, d *decomposition) (*tensorio.File[T], mals.Options, error) {
	options, err := d.options()
	if err != nil {
		return nil, options, err
	}
	file, err := readInput[T](a, d.in)
	if a.spread(&options); err != nil || !d.in.gaps {
		return file, options, err
	}
	if options.Observed, err = observedIn(a, &d.gapFlags, d.in, file); err != nil {
		file.Close()
		return nil, options, err
	}
	if a.cut.Count(options.Observed.Count()) > 0 {
		for mode, empty := range a.cut.EmptySlices(options.Observed.EmptySlices()) {
			a.warnOfEmptySlices(file.Metadata, tensor.Mode(mode), empty, "the factor's rows there mean nothing")
		}
	}
	return file, options, nil
}

// explain words a solver's refusal of the input's entries.
func (d *decomposition) explain(command string, err error) error {
	switch {
	case errors.Is(err, tensor.ErrMissing) && d.in.gaps:
		return fmt.Errorf("%s: %w", d.in.path, err)
	case errors.Is(err, tensor.ErrMissing):
		return fmt.Errorf("%s: %w; %s needs all of them, unless you add --gaps. To fill them, use: tdbench recover %v --out filled.npy",
			d.in.path, err, command, d.in)
	case errors.Is(err, tensor.ErrInfinite):
		return fmt.Errorf("%s: %w. To leave them out, add --gaps --missing inf. To replace them, use: "+
			"tdbench recover %v --missing inf --out filled.npy", d.in.path, err, d.in)
	}
	return err
}
