package tensorio

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func TestRoundTripInEveryStorageOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	exact := build(tensor.Shape{23, 19, 21}, func(int, int, int) float64 {
		return random.NormFloat64() * math.Pow(10, float64(random.IntN(40)-20))
	})
	copy(exact.Data(), []float64{nan, math.Inf(1), math.Inf(-1), 0, 1.234, 980})
	for _, order := range [][3]tensor.Mode{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
		x := exact.Permute(order[0], order[1], order[2])
		for _, name := range []string{"x.npy", "x.NPZ", "x.mat", "x.tns", "x.csv", "x.txt"} {
			reads(t, write(t, name, x, Metadata{}), ReadOptions{}, x)
			if single := tensor.Convert[float32](x); order[0] == 1 {
				same(t, must(Read[float32](write(t, name, single, Metadata{}), ReadOptions{})).Tensor, single)
			}
		}
		pixels := build(tensor.Shape{3, 3, 3}, code).Permute(order[0], order[1], order[2])
		for _, name := range []string{"x.png", "frames/"} {
			reads(t, write(t, name, pixels, Metadata{}), ReadOptions{}, pixels)
		}
	}
}

func TestWrittenTextIsNeverAmbiguous(t *testing.T) {
	x := values(2, 1, 1, 1.234, 980)
	for _, name := range []string{"x.csv", "x.tsv"} {
		reads(t, write(t, name, x, Metadata{}), ReadOptions{}, x)
	}
}

func TestWrittenBytes(t *testing.T) {
	x, m := build(usual, code).Permute(2, 1, 0).RowMajor().Permute(2, 1, 0), mat{little, false}
	if got := must(os.ReadFile(write(t, "x.npy", x, Metadata{}))); string(got) != string(usualNPY()) {
		t.Errorf("the .npy is %q", got)
	}
	got, want := must(os.ReadFile(write(t, "x.mat", x, Metadata{Var: "run.counts"}))), m.file(m.usual("counts"))
	if string(got[124:]) != string(want[124:]) {
		t.Errorf("the .mat is %q", got)
	}
	if f := reads(t, write(t, "x.npz", x, Metadata{Var: "../2 a"}), ReadOptions{}, x); f.Var != "X" {
		t.Errorf("the array is named %q", f.Var)
	}
}

func TestCheckOutput(t *testing.T) {
	dir := t.TempDir()
	for name, word := range map[string]string{"x.xlsx": ".npy", "x": "/ for a folder", "x.png": "1 or 3",
		"gone/x.npy": "absent", "gone/frames/": "absent"} {
		path := dir + "/" + name
		says(t, CheckOutput(path, usual), path, word)
		says(t, Write(path, build(usual, code), Metadata{}), path, word)
	}
	says(t, CheckOutput(dir+"/x.mat", tensor.Shape{1000, 1000, 300}), "x.mat", "2 GiB")
	says(t, CheckModelOutput(dir+"/m.npy"), "m.npy", ".npz")
	says(t, Write(dir+"/x.csv", build(usual, code), Metadata{Labels: [3][]string{{"a"}}}), "x.csv", "labels")
	err := errors.Join(CheckOutput(dir+"/x.png", tensor.Shape{}), CheckOutput(dir+"/new/", usual),
		CheckModelOutput(dir+"/m.npz"))
	if left := must(os.ReadDir(dir)); err != nil || len(left) > 0 {
		t.Errorf("error %v; left behind %v", err, left)
	}
}

func TestFolderReplacesOnlyItsOwn(t *testing.T) {
	dir := write(t, "frames/", build(tensor.Shape{4, 3, 12}, code), Metadata{})
	must(0, Write(dir, build(usual, code), Metadata{}))
	reads(t, dir, ReadOptions{}, build(usual, code))
	must(0, os.WriteFile(filepath.Join(dir, "notes.txt"), nil, 0o666))
	says(t, CheckOutput(dir, usual), dir, "notes.txt")
	says(t, Write(dir, values(1, 1, 1, 0), Metadata{}), dir, "notes.txt")
	reads(t, dir, ReadOptions{}, build(usual, code))
}

func TestWriteSlabs(t *testing.T) {
	shape := tensor.Shape{7, 600, 600}
	for name, wantCalls := range map[string]int{"x.npy": 4, "x.npz": 4, "x.mat": 1} {
		path, calls := filepath.Join(t.TempDir(), name), 0
		must(0, WriteSlabs(path, shape, Metadata{}, func(slab *tensor.Dense[float64], first int) error {
			calls++
			for at := range slab.Data() {
				slab.Data()[at] = float64(first*600*600 + at)
			}
			return nil
		}))
		stop := errors.New("stop")
		err := WriteSlabs(path, shape, Metadata{}, func(slab *tensor.Dense[float64], first int) error {
			if first+slab.Shape()[0] == shape[0] {
				return stop
			}
			return nil
		})
		if calls != wantCalls || !errors.Is(err, stop) {
			t.Errorf("%s: %d slabs, then %v", name, calls, err)
		}
		reads(t, path, ReadOptions{}, build(shape, func(i, j, t int) float64 { return float64((i*600+j)*600 + t) }))
	}
}

func TestMap(t *testing.T) {
	if runtime.GOARCH == "wasm" {
		t.Skip("no mappings here")
	}
	x := build(tensor.Shape{20, 30, 40}, code)
	c := write(t, "c.npy", x, Metadata{})
	fortran := save(t, "f.npy", npyFile("<f8", true, "20, 30, 40",
		raw(little, x.Permute(2, 1, 0).RowMajor().Data()...)))
	unaligned := save(t, "u.npy", npyWithHeader(1, "{'descr':'<f8','fortran_order':False,'shape':(20,30,40)} ",
		raw(little, x.Data()...)))
	turned := tensor.Shape{40, 30, 20}
	for k, c := range []struct {
		path   string
		opts   ReadOptions
		want   *tensor.Dense[float64]
		mapped bool
	}{
		{c, ReadOptions{}, x, false},
		{c, ReadOptions{Map: true}, x, true},
		{fortran, ReadOptions{Map: true}, x, true},
		{unaligned, ReadOptions{Map: true}, x, loadsUnaligned},
		{c, ReadOptions{Map: true, Reshape: turned}, values(40, 30, 20, x.Data()...), true},
		{fortran, ReadOptions{Map: true, Reshape: turned}, values(40, 30, 20, x.Data()...), false},
	} {
		f := reads(t, c.path, c.opts, c.want)
		if err := errors.Join(f.Close(), f.Close()); f.Mapped != c.mapped || err != nil {
			t.Errorf("case %d: Mapped is %v, and closing gives %v", k, f.Mapped, err)
		}
		if !f.Mapped {
			same(t, f.Tensor, c.want)
		}
	}
	if must(Read[float32](c, ReadOptions{Map: true})).Mapped {
		t.Error("float64 was mapped as float32")
	}
}
