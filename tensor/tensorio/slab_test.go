package tensorio

import (
	"archive/zip"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/tripledecomp/triple/internal/collective/goroutines"
	"github.com/tripledecomp/triple/tensor"
)

func picking(mode tensor.Mode, first, end int) func(tensor.Shape, tensor.Mode) (tensor.Mode, int, int) {
	return func(tensor.Shape, tensor.Mode) (tensor.Mode, int, int) { return mode, first, end }
}

func TestReadSlabAlongEveryMode(t *testing.T) {
	fortran := raw(binary.BigEndian, listed[int16](true)...)
	for name, c := range map[string]struct {
		path    string
		opts    ReadOptions
		slowest tensor.Mode
	}{
		"C":        {save(t, "x.npy", usualNPY()), ReadOptions{}, 0},
		"Fortran":  {save(t, "x.npy", npyFile(">i2", true, "4, 3, 5", fortran)), ReadOptions{}, 2},
		"reshaped": {save(t, "x.npy", npyFloats("2, 2, 3, 5", listed[float64](false)...)), ReadOptions{Reshape: tensor.Shape{-1, 3, 5}}, 0},
		"vector":   {save(t, "x.npy", npyFile(">i2", false, "60,", fortran)), ReadOptions{Reshape: usual, ColumnMajor: true}, 2},
		"HDF5":     {container(t, "code-old-contiguous"), ReadOptions{}, 0},
	} {
		for _, mode := range tensor.Modes {
			f, err := ReadSlab[float64](c.path, c.opts, func(whole tensor.Shape, slowest tensor.Mode) (tensor.Mode, int, int) {
				if whole != usual || slowest != c.slowest {
					t.Errorf("%s: told of %v with mode %d slowest", name, whole, slowest)
				}
				return mode, 1, 3
			})
			if err != nil {
				t.Fatal(name, err)
			}
			shape, origin := usual, [3]int{}
			shape[mode], origin[mode] = 2, 1
			same(t, f.Tensor, build(shape, func(i, j, t int) float64 { return code(origin[0]+i, origin[1]+j, origin[2]+t) }))
		}
	}
}

func TestASlabIsMappedOrElseAloneTakesMemory(t *testing.T) {
	shape := tensor.Shape{40, 30, 50}
	path := write(t, "x.npy", build(shape, code), Metadata{})
	for _, mode := range tensor.Modes {
		f := must(ReadSlab[float64](path, ReadOptions{Map: true, MaxEntries: shape.Len() / 2}, picking(mode, 10, 20)))
		if f.Mapped != (mode == 0) || f.Tensor.At(0, 0, 0) != code([]int{10, 0, 0}[mode], []int{0, 10, 0}[mode], []int{0, 0, 10}[mode]) {
			t.Errorf("along mode %d: mapped is %v, and the first entry %v", mode, f.Mapped, f.Tensor.At(0, 0, 0))
		}
		f.Close()
	}
	if f := must(ReadSlab[float64](path, ReadOptions{}, picking(0, 40, 40))); f.Tensor != nil {
		t.Errorf("an empty slab is %v", f.Tensor.Shape())
	}
}

func TestReadSlabRefusals(t *testing.T) {
	for path, opts := range map[string]ReadOptions{
		save(t, "x.npz", npzFile(zip.Store, members{"x": usualNPY()})): {},
		save(t, "x.npy.gz", gzipped(usualNPY())):                       {},
		save(t, "x.csv", "1,2\n3,4\n"):                                 {},
		container(t, "code-tree"):                                      {},
		save(t, "x.npy", usualNPY()):                                   {Reshape: tensor.Shape{2, 6, 5}, ColumnMajor: true},
	} {
		_, err := ReadSlab[float64](path, opts, picking(0, 0, 1))
		if says(t, err, path, "in parts", "convert"); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%v is not ErrUnsupported", err)
		}
	}
	cut := save(t, "x.npy", usualNPY()[:len(usualNPY())-1])
	_, err := ReadSlab[float64](cut, ReadOptions{}, picking(0, 0, 1))
	says(t, err, cut, "missing")
	path := save(t, "x.npy", usualNPY())
	_, err = ReadSlab[float64](path, ReadOptions{}, picking(1, 2, 4))
	says(t, err, path, "no slices 2 to 4")
}

// writeSlabs writes x from three goroutines, each to the path that it is given.
func writeSlabs(x *tensor.Dense[float64], mode tensor.Mode, path string) (errs [3]error) {
	goroutines.Run(len(errs), func(g *goroutines.Group) {
		part, slab, _ := goroutines.Slab(g, x, mode)
		errs[g.Rank()] = WriteSlab(path, part, *slab)
	})
	return errs
}

func TestWriteSlabAlongEveryMode(t *testing.T) {
	path := save(t, "x.npy", "earlier")
	for _, shape := range []tensor.Shape{usual, {5, 4, 3}} {
		for _, mode := range tensor.Modes {
			x := build(shape, code)
			if errs := writeSlabs(x, mode, path); errs != [3]error{} {
				t.Fatal(errs)
			}
			got := reads(t, path, ReadOptions{}, x).Tensor
			if fortran := got.Strides()[0] == 1; fortran != (mode == 2 || mode == 1 && shape != usual) {
				t.Errorf("%v along mode %d has the strides %v", shape, mode, got.Strides())
			}
		}
	}
	if left := must(os.ReadDir(filepath.Dir(path))); len(left) != 1 {
		t.Errorf("the folder holds %v", left)
	}
}

func TestWriteSlabFailsOnEveryProcess(t *testing.T) {
	for path, words := range map[string]string{t.TempDir() + "/absent/x.npy": "is absent", t.TempDir() + "/x.csv": "use .npy"} {
		for _, err := range writeSlabs(build(usual, code), 0, path) {
			says(t, err, path, words)
		}
	}
}
