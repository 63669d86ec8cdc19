package command

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

func (a *app) expandCommand() *cobra.Command {
	var out, precision string
	var engine kernels.Options
	cmd := &cobra.Command{
		Use:   "expand MODEL --out FILE",
		Short: "Write the tensor of a model",
		Long: `Expand writes the tensor that a model stands for. A .npy or .npz output is
written piece by piece, and may be larger than memory.`,
		Example: `  tdbench expand model.npz --out approximation.npy
  tdbench expand model.npz --out faces/`,
		Args: arguments("MODEL"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if out == "" {
				return usagef("expand needs --out, the file for the tensor")
			}
			if precision == "32" {
				return expand[float32](cmd.Context(), a, args[0], out, engine)
			}
			return expand[float64](cmd.Context(), a, args[0], out, engine)
		},
	}
	fileFlag(cmd, &out, "out", "save the tensor to `FILE`, in the format of its extension")
	engineFlags(cmd, &engine)
	precisionFlag(cmd, &precision, "compute and write 32 or 64 `BITS`")
	return cmd
}

func expand[T tensor.Float](ctx context.Context, a *app, path, out string, options kernels.Options) error {
	err := cmp.Or(distinct([]role{{"MODEL", path}}, role{"--out", out}), tensorio.CheckOutput(out, tensor.Shape{}))
	if err != nil {
		return err
	}
	engine, err := kernels.NewEngine[T](options)
	if err != nil {
		return err
	}
	stored, err := tensorio.ReadModel(path)
	if err != nil {
		return err
	}
	model, shape, bar := tensor.ConvertModel[T](stored), stored.Shape(), a.newBar("expand")
	err = tensorio.WriteSlabs(out, shape, tensorio.Metadata{}, func(slab *tensor.Dense[T], first int) error {
		bar.show(float64(first)/float64(shape[0]), "")
		part, rows := *model, model.Factors[0]
		end := first + slab.Shape()[0]
		part.Factors[0] = tensor.NewMatrix(end-first, rows.Cols, rows.Data[first*rows.Cols:end*rows.Cols])
		if err := engine.Expand(ctx, slab, &part); err != nil {
			return err
		}
		if size := engine.RMS(slab.Data()); size-size != 0 {
			return fmt.Errorf("the model's entries are too large for float%d: they would be %w", bits[T](),
				tensor.ErrInfinite)
		}
		warnOfPicture(a, out, slab.Data(), tensorio.Metadata{}) // a picture is one slab
		return nil
	})
	if err != nil {
		return err
	}
	return a.printWritten(out, shape)
}
