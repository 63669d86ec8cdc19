package command

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

func (a *app) convertCommand() *cobra.Command {
	var in input
	var precision string
	cmd := &cobra.Command{
		Use:   "convert IN OUT",
		Short: "Save a tensor in another format",
		Long: `Convert reads any tensor file and writes the format that OUT's extension names:
.npy, .npz, .mat, .png, .tns, .csv, .tsv or .txt. A name that ends in / is a folder of PNGs.`,
		Example: `  tdbench convert readings.csv readings.npy
  tdbench convert flows.mat flows.npy --var X --reshape 2016,11,11
  tdbench convert stack.tif frames/`,
		Args: arguments("IN", "OUT"),
		RunE: func(_ *cobra.Command, args []string) error {
			if in.path = args[0]; precision == "32" {
				return convert[float32](a, in, args[1])
			}
			return convert[float64](a, in, args[1])
		},
	}
	in.addFlags(cmd)
	in.addGapsFlag(cmd)
	precisionFlag(cmd, &precision, "write 32 or 64 `BITS`")
	return cmd
}

func convert[T tensor.Float](a *app, in input, out string) error {
	if err := cmp.Or(tensorio.CheckOutput(out, tensor.Shape{}), checkRewrite(in.path, out)); err != nil {
		return err
	}
	file, err := read[T](a, in)
	if err != nil {
		return err
	}
	defer file.Close()
	warnOfPicture(a, out, file.Tensor.Data(), file.Metadata)
	if file.Mapped && sameFile(in.path, out) {
		err = rewrite(out, file)
	} else {
		err = tensorio.Write(out, file.Tensor, file.Metadata)
	}
	if err != nil {
		return err
	}
	return a.printWritten(out, file.Tensor.Shape())
}

// rewrite writes a mapped tensor over its own file, and closes it before the file is replaced, as Windows requires.
// It goes a slab at a time, since the tensor may be larger than memory.
func rewrite[T tensor.Float](path string, file *tensorio.File[T]) error {
	x := file.Tensor
	return tensorio.WriteSlabs(path, x.Shape(), file.Metadata, func(slab *tensor.Dense[T], first int) error {
		n, values := slab.Shape(), slab.Data()
		for i := range n[0] {
			for j := range n[1] {
				for t := range n[2] {
					values[(i*n[1]+j)*n[2]+t] = x.At(first+i, j, t)
				}
			}
		}
		if first+n[0] < x.Shape()[0] {
			return nil
		}
		return file.Close()
	})
}

// printWritten reports a tensor file.
func (a *app) printWritten(out string, shape tensor.Shape) error {
	report := struct {
		Out   string       `json:"out"`
		Shape tensor.Shape `json:"shape"`
	}{out, shape}
	return a.print(report, func(t *table) { t.row("wrote a " + shape.String() + " tensor to " + out) })
}
