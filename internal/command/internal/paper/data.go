package paper

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/image/draw"
	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// dataSet is public data, which is not part of the module.
type dataSet struct {
	path, what, address string
	pictures            bool // the path is a folder, and each picture in it counts
}

var (
	abileneData = dataSet{path: "abilene/SAND_TM_Estimation_Data.mat",
		address: "https://math.bu.edu/people/kolaczyk/datasets.html",
		what:    "Abilene flows (Lakhina and others, 2004), in TM-ESTIMATION.zip"}
	orlData = dataSet{path: "orl/s6", address: "https://cam-orl.co.uk/facedatabase.html",
		what: "person 6 of the ORL faces (Olivetti Research Laboratory)"}
	mcgillData = dataSet{path: "mcgill", address: "http://tabby.vision.mcgill.ca", pictures: true,
		what: "up to three pictures of the McGill Calibrated Colour Image Database (Olmos and Kingdom)"}
)

func (d *dataSet) String() string { return fmt.Sprintf("%s: %s, from %s", d.path, d.what, d.address) }

// find returns the paths of the data under a folder, if it is there.
func (d *dataSet) find(folder string) (paths []string) {
	path := filepath.Join(folder, d.path)
	if _, err := os.Stat(path); err != nil || folder == "" {
		return nil
	}
	if !d.pictures {
		return []string{path}
	}
	entries, _ := os.ReadDir(path)
	for _, entry := range entries {
		name := strings.ToLower(entry.Name())
		if slices.Contains([]string{".jpg", ".jpeg", ".png", ".tif", ".tiff"}, filepath.Ext(name)) && name[0] != '.' {
			paths = append(paths, filepath.Join(path, entry.Name()))
		}
	}
	return paths[:min(len(paths), 3)]
}

// flows returns Abilene's 2016×121 table of flows, row-major.
func (r *run) flows() ([]float64, error) {
	table, err := r.matrix("X", 2016, 121)
	return table.Data, err
}

// matrix returns a dense variable of the Abilene file.
func (r *run) matrix(name string, rows, cols int) (m tensor.Matrix[float64], err error) {
	read, err := tensorio.ReadMatrix(r.files[0], name)
	if err != nil {
		return m, err
	}
	if read.Sparse || read.Rows != rows || read.Cols != cols {
		return m, fmt.Errorf("%s: %w: %s should be a full %d×%d matrix", r.files[0], tensor.ErrShape, name, rows, cols)
	}
	return tensor.NewMatrix(rows, cols, read.Values), nil
}

// faces returns the ten faces as a 112×92×10 tensor.
func (r *run) faces() (*tensor.Dense[float64], error) {
	file, err := tensorio.Read[float64](r.files[0], tensorio.ReadOptions{})
	if err != nil {
		return nil, err
	}
	if want := (tensor.Shape{112, 92, 10}); file.Tensor.Shape() != want {
		return nil, fmt.Errorf("%s: %w: the faces are %v, not %v", r.files[0], tensor.ErrShape, file.Tensor.Shape(), want)
	}
	return file.Tensor.RowMajor(), nil
}

// photograph returns a colour picture as a 150×200×3 tensor, resized by bicubic interpolation.
func photograph(path string) (*tensor.Dense[float64], error) {
	file, err := tensorio.Read[float64](path, tensorio.ReadOptions{})
	if err != nil {
		return nil, err
	}
	n, unit := file.Tensor.Shape(), 1.0
	if n[2] != 3 {
		return nil, fmt.Errorf("%s: %w: a colour picture has three slices, and this one is %v", path, tensor.ErrShape, n)
	}
	if file.Type == "uint16" {
		unit = 257
	}
	large, small := image.NewRGBA(image.Rect(0, 0, n[1], n[0])), image.NewRGBA(image.Rect(0, 0, 200, 150))
	for i := range n[0] {
		for j := range n[1] {
			level := func(t int) uint8 { return uint8(math.Round(file.Tensor.At(i, j, t) / unit)) }
			large.SetRGBA(j, i, color.RGBA{level(0), level(1), level(2), 255})
		}
	}
	draw.CatmullRom.Scale(small, small.Rect, large, large.Rect, draw.Src, nil)
	x := tensor.New[float64](tensor.Shape{150, 200, 3})
	for at := range x.Data() {
		x.Data()[at] = float64(small.Pix[at/3*4+at%3])
	}
	return x, nil
}

// hideHalf returns a copy of x in which half of the entries are NaN.
func (r *run) hideHalf(x *tensor.Dense[float64]) *tensor.Dense[float64] {
	y, n := x.Clone(), x.Shape().Len()
	for _, at := range rand.New(rand.NewPCG(r.options.Seed, 1)).Perm(n)[:n/2] {
		y.Data()[at] = math.NaN()
	}
	return y
}

// distance returns ‖got − want‖/‖want‖.
func distance(got, want *tensor.Dense[float64]) float64 {
	difference := floats.Distance(got.RowMajor().Data(), want.RowMajor().Data(), 2)
	if difference == 0 {
		return 0
	}
	return difference / floats.Norm(want.Data(), 2)
}
