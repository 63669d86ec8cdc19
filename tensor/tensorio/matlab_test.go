package tensorio

import (
	"archive/zip"
	"errors"
	"math"
	"testing"

	"github.com/tripledecomp/triple/internal/publicdata"
	"github.com/tripledecomp/triple/tensor"
)

func TestMAT(t *testing.T) {
	want, dims := build(usual, code), []int32{4, 3, 5}
	for form, m := range matForms() {
		t.Run(form, func(t *testing.T) {
			opaque := m.element(14, append(m.element(6, raw[uint32](m.order, 17, 0)), m.element(1, []byte("when"))...))
			path := save(t, "x.mat", m.file(
				m.text("note"), opaque, m.usual("plain"), m.toolbox("boxed"), m.sparse("sparse"), m.sptensor("listed"),
				m.array("packed", 6, dims, m.element(4, raw(m.order, listed[uint16](true)...))),
				m.array("flags", 9|0x200, []int32{1, 3}, m.element(2, []byte{1, 0, 1})),
				m.array("links", 5|0x200, []int32{2, 1}, m.ints(1), m.ints(0, 1), m.element(9, []byte{1})),
				m.array("waves", 6|0x800, []int32{1, 1}, m.element(2, []byte{1}), m.element(2, []byte{1})),
				m.object("run", "", members{"a": m.text(""), "b": m.element(14, nil),
					"inner": m.object("", "", members{"counts": m.usual("")}), "z": m.doubles("", []int32{1, 1}, 7)}),
				m.array("", 9, dims, m.element(2, listed[uint8](true)))))
			for _, name := range []string{"plain", "packed", "boxed", "boxed.data", "run.inner.counts", "run"} {
				reads(t, path, ReadOptions{Var: name}, want)
			}
			reads(t, path, ReadOptions{Var: "run.z"}, values(1, 1, 1, 7))
			reads(t, path, ReadOptions{Var: "flags"}, values(1, 3, 1, 1, 0, 1))
			reads(t, path, ReadOptions{Var: "links"}, values(2, 1, 1, 0, 1))
			reads(t, path, ReadOptions{Var: "sparse", Gaps: true}, values(2, 3, 1, 0, 5, 0, 6, 0, 7))
			reads(t, path, ReadOptions{Var: "listed"}, values(2, 1, 2, 0, 8, 9, 0))
			reads(t, path, ReadOptions{Var: "listed", Gaps: true}, values(2, 1, 2, nan, 8, 9, nan))
			refuses(t, path, ReadOptions{Var: "waves"}, "complex")
			refuses(t, path, ReadOptions{Var: "when"}, "object")
			refuses(t, path, ReadOptions{}, "--var", "plain", "run.inner.counts")
			reads(t, save(t, "x.mat", m.file(m.toolbox("X"), m.sparse("A"))), ReadOptions{}, want)
		})
	}
}

func TestMATRefusals(t *testing.T) {
	m, z := mat{little, false}, mat{little, true}
	nested := m.usual("")
	for range 32 {
		nested = m.object("", "", members{"f": nested})
	}
	hdf5 := m.file()
	hdf5[125] = 2
	flipped := z.file(z.usual("x"))
	flipped[len(flipped)-1] ^= 1
	claim := m.array("x", 6, []int32{1000, 1000, 100}, raw[uint32](little, 9, 8e8))
	for word, content := range map[string][]byte{
		"superblock":   hdf5,
		"use save -v7": []byte("# Created by Octave 9\n"),
		"empty":        m.file(),
		"limit of 32":  m.file(m.object("s", "", members{"f": nested})),
		"checksum":     flipped,
		"claims":       z.file(claim),
		"has 8 bytes":  m.file(m.doubles("x", []int32{1000, 1000, 100}, 1)),
		"index 2":      m.file(m.array("x", 5, []int32{2, 1}, m.ints(2), m.ints(0, 1), m.element(2, []byte{1}))),
		"pointers":     m.file(m.array("x", 5, []int32{2, 2}, m.ints(0), m.ints(0, 1, 0), m.element(2, []byte{1}))),
	} {
		refuses(t, save(t, "x.mat", content), ReadOptions{}, word)
	}
}

func TestReadMatrix(t *testing.T) {
	m := mat{little, true}
	for _, c := range []struct {
		name    string
		content []byte
		sparse  bool
	}{
		{"x.mat", m.file(m.usual("X"), m.sparse("P"), m.doubles("n", []int32{1, 1}, 3)), true},
		{"x.mat", m.file(m.doubles("P", []int32{2, 3}, 0, 6, 5, 0, 0, 7)), false},
		{"csr.npz", npzFile(zip.Deflate, scipySparse("csr")), true},
		{"csc.npz", npzFile(zip.Deflate, scipySparse("csc")), true},
		{"coo.npz", npzFile(zip.Deflate, scipySparse("coo")), true},
		{"x.npy", npyFloats("2, 3, 1", 0, 5, 0, 6, 0, 7), false},
		{"x.tns", []byte("1 2 5\n2 1 6\n2 3 3\n2 3 4\n"), true},
		{"x.tns", []byte("tensor\n2\n2 3\n0 6 5 0 0 7\n"), false},
		{"x.csv", []byte("0,5,0\n6,0,7\n"), false},
	} {
		got := must(ReadMatrix(save(t, c.name, c.content), ""))
		if got.Sparse != c.sparse {
			t.Errorf("%s: Sparse is %v", c.name, got.Sparse)
		}
		dense := got.Values
		if got.Sparse {
			dense = make([]float64, got.Rows*got.Cols)
			for k, v := range got.Values {
				dense[got.RowIndex[k]*got.Cols+got.ColIndex[k]] += v
			}
		}
		same(t, values(got.Rows, got.Cols, 1, dense...), values(2, 3, 1, 0, 5, 0, 6, 0, 7))
	}
	if got := must(ReadMatrix(save(t, "x.csv", "1,2,3,4\n"), "")); got.Rows != 1 || got.Cols != 4 {
		t.Errorf("a row of four is %d×%d", got.Rows, got.Cols)
	}
	if got := must(ReadMatrix(save(t, "x.npy", npyFloats("2,", 1, 2)), "")); got.Rows != 2 || got.Cols != 1 {
		t.Errorf("a vector is %d×%d", got.Rows, got.Cols)
	}
	path := save(t, "x.npy", usualNPY())
	_, err := ReadMatrix(path, "")
	says(t, err, path, "not a matrix")
}

func TestHugeSparseMatrixStaysSparse(t *testing.T) {
	m, starts := mat{little, true}, make([]int32, 100_001)
	starts[100_000] = 1
	path := save(t, "p.mat", m.file(m.array("P", 5, []int32{math.MaxInt32, 100_000}, m.ints(7), m.ints(starts...),
		m.element(2, []byte{3}))))
	if p := must(ReadMatrix(path, "P")); p.RowIndex[0] != 7 || p.ColIndex[0] != 99_999 || len(p.Values) != 1 {
		t.Errorf("got %v", p)
	}
	if err := refuses(t, path, ReadOptions{}, "memory", "1.53 PiB", "available"); !errors.Is(err, tensor.ErrMemory) {
		t.Errorf("%v is no ErrMemory", err)
	}
}

// TestPublicData holds files that other programs wrote against what SciPy, NumPy and Pillow read in them.
func TestPublicData(t *testing.T) {
	for _, c := range []struct {
		path, variable string
		shape          tensor.Shape
		at120, sum     float64
	}{
		{"traffic/hangzhou.mat", "", tensor.Shape{80, 25, 108}, 13.0, 29248681.0},
		{"aminoacids/aminoacids.mat", "X", tensor.Shape{5, 201, 61}, 0.9869999999999992, 6896373.007},
		{"formats/scipy/test3dmatrix_6.1_SOL2.mat", "", tensor.Shape{2, 3, 4}, 6.0, 300.0},
		{"abilene2004/AbileneTM", "", tensor.Shape{2016, 144, 1}, 325537.0, 2729859014782.5},
		{"orl/s6", "", tensor.Shape{112, 92, 10}, 144.0, 14244154.0},
	} {
		x := must(Read[float64](publicdata.Path(t, c.path), ReadOptions{Var: c.variable})).Tensor
		sum := 0.0
		for _, v := range x.Data() {
			sum += v
		}
		if x.Shape() != c.shape || x.At(1, 2, 0) != c.at120 || math.Abs(sum-c.sum) > 1e-9*c.sum {
			t.Errorf("%s is %v with %v at [1,2,0] and sum %v", c.path, x.Shape(), x.At(1, 2, 0), sum)
		}
	}
}
