package tensorio

import (
	"errors"
	"fmt"
	"io"

	"github.com/tripledecomp/triple/internal/atomicfile"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/npy"
)

// modelVersion is the version of the model file that is written, and the newest that can be read.
const modelVersion = 1

var blockNames = [...]string{"A", "B", "C", "core"}

// CheckModelOutput returns the error that [WriteModel] would meet: a name that does not end in .npz, or an absent or
// unwritable folder. Call it before long work. It leaves nothing behind.
func CheckModelOutput(path string) error {
	if err := checkModelName(path); err != nil {
		return err
	}
	return atomicfile.Check(path)
}

func checkModelName(path string) error {
	if extension(path) != ".npz" {
		return fmt.Errorf("cannot write %s: the name of a model file must end in .npz", path)
	}
	return nil
}

// WriteModel saves m as a .npz file that numpy.load opens without pickle. It holds format, an integer version; model,
// the kind's name; and the factors:
//
//	triple  A n1×r×r, B r×n2×r, C r×r×n3     einsum("iqs,pjs,pqt->ijt", A, B, C)
//	cp      A n1×r, B n2×r, C n3×r           einsum("ip,jp,tp->ijt", A, B, C)
//	tucker  the same, and core               einsum("ip,jq,ts,pqs->ijt", A, B, C, core)
//
// The output appears whole or not at all.
func WriteModel(path string, m *tensor.Model[float64]) error {
	if err := checkModelName(path); err != nil {
		return err
	}
	if err := m.Validate(); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		archive := npy.NewArchiveWriter(w)
		for b, block := range storedBlocks(m) {
			shape := block.Shape()
			dims := array.Dims(shape[:])
			if m.Kind != tensor.Triple && b < 3 {
				dims = dims[:2]
			}
			member, err := archive.Add(blockNames[b], array.ElementOf[float64](), dims)
			if err == nil {
				err = array.Encode(member, block)
			}
			if err != nil {
				return err
			}
		}
		if err := archive.AddInt("format", modelVersion); err != nil {
			return err
		}
		if err := archive.AddText("model", m.Kind.String()); err != nil {
			return err
		}
		return archive.Close()
	})
}

// storedBlocks returns views of the factors and core of a well-formed model, indexed as in the file.
func storedBlocks(m *tensor.Model[float64]) []*tensor.Dense[float64] {
	var blocks []*tensor.Dense[float64]
	for mode, f := range m.Factors {
		values := f.Data[:f.Rows*f.Cols]
		if m.Kind != tensor.Triple {
			matrix, _ := tensor.FromSlice(values, f.Rows, f.Cols, 1)
			blocks = append(blocks, matrix)
			continue
		}
		// In memory the factors are [i,q,s], [j,s,p] and [t,p,q]; in the file, [i,q,s], [p,j,s] and [p,q,t].
		ring, _ := tensor.FromSlice(values, f.Rows, m.Rank(), m.Rank())
		order := [3][3]tensor.Mode{{0, 1, 2}, {2, 0, 1}, {1, 2, 0}}[mode]
		blocks = append(blocks, ring.Permute(order[0], order[1], order[2]))
	}
	if m.Core != nil {
		blocks = append(blocks, m.Core)
	}
	return blocks
}

// ReadModel returns the model in a file that [WriteModel] wrote, in this or any earlier version. It also takes a .npz
// with only the factors, of any numeric type and order, and tells the kind from their shapes.
func ReadModel(path string) (*tensor.Model[float64], error) {
	src, err := open(path)
	if err != nil {
		return nil, named(path, err)
	}
	defer src.close()
	m, err := readModel(src)
	return m, named(path, err)
}

func readModel(src *source) (*tensor.Model[float64], error) {
	if src.format != "npz" {
		return nil, errors.New("not a model: that is a .npz file with the arrays A, B and C, as tdbench fit writes")
	}
	archive, err := npy.OpenArchive(src.content)
	if err != nil {
		return nil, err
	}
	kind, err := modelKind(archive)
	if err != nil {
		return nil, err
	}
	names := blockNames[:3]
	if kind == tensor.Tucker {
		names = blockNames[:]
	}
	var stored []*tensor.Dense[float64]
	for _, name := range names {
		v, _ := archive.Lookup(name)
		if !v.Numeric {
			return nil, fmt.Errorf("not a model: it has no numeric array %s; tdbench fit writes models", name)
		}
		a, err := array.Load[float64](v, array.Options{})
		if err != nil {
			return nil, fmt.Errorf("array %s: %w", name, err)
		}
		block, err := arrange(a, ReadOptions{})
		if err != nil || len(v.Dims) > 3 {
			return nil, fmt.Errorf("%w: array %s is %v, and has too many modes", tensor.ErrShape, name, v.Dims)
		}
		stored = append(stored, block)
	}
	return assemble(kind, stored)
}

// modelKind checks the version, and returns the kind that the file names or that its arrays suggest.
func modelKind(archive *npy.Archive) (tensor.Kind, error) {
	if v, ok := archive.Lookup("format"); ok {
		if v.Dims.Len() != 1 || !v.Numeric {
			return 0, errors.New("not a model: its format is not a version number")
		}
		version, err := array.Values(v)
		switch {
		case err != nil:
			return 0, err
		case version[0] > modelVersion:
			return 0, fmt.Errorf("the model file has format version %v, and this release reads up to version %d; "+
				"use a newer release", version[0], modelVersion)
		case version[0] != modelVersion:
			return 0, fmt.Errorf("not a model: there is no format version %v", version[0])
		}
	}
	if _, ok := archive.Lookup("model"); ok {
		name, _ := archive.Text("model")
		return tensor.ParseKind(name)
	}
	if _, ok := archive.Lookup("core"); ok {
		return tensor.Tucker, nil
	}
	if a, _ := archive.Lookup("A"); len(a.Dims) == 2 {
		return tensor.CP, nil
	}
	return tensor.Triple, nil
}

// assemble copies the file's arrays into a model, if their shapes agree.
func assemble(kind tensor.Kind, stored []*tensor.Dense[float64]) (*tensor.Model[float64], error) {
	a, b, c := stored[0].Shape(), stored[1].Shape(), stored[2].Shape()
	r, rows := a[1], [3]int{a[0], b[0], c[0]}
	want := [3]tensor.Shape{{a[0], r, 1}, {b[0], r, 1}, {c[0], r, 1}}
	rule := "n1×r, n2×r and n3×r"
	m := &tensor.Model[float64]{Kind: kind}
	switch kind {
	case tensor.Triple:
		rows, rule = [3]int{a[0], b[1], c[2]}, "n1×r×r, r×n2×r and r×r×n3"
		want = [3]tensor.Shape{{a[0], r, r}, {r, b[1], r}, {r, r, c[2]}}
	case tensor.Tucker:
		m.Core = stored[3].RowMajor()
		rule = fmt.Sprintf("matrices whose columns fit the %v core", m.Core.Shape())
		for mode := range want {
			want[mode][1] = m.Core.Shape()[mode]
		}
	}
	if want != [3]tensor.Shape{a, b, c} {
		return nil, fmt.Errorf("%w: A, B and C are %v, %v and %v; in a %v model they are %s",
			tensor.ErrShape, a, b, c, kind, rule)
	}
	for mode, n := range rows {
		factor, err := array.New[float64](array.Dims{n, want[mode].Len() / n}, false, array.Options{})
		if err != nil {
			return nil, err
		}
		m.Factors[mode] = tensor.NewMatrix(n, factor.Dims[1], factor.Data)
	}
	for mode, block := range storedBlocks(m)[:3] {
		block.CopyFrom(stored[mode])
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return m, nil
}
