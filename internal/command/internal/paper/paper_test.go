package paper

import (
	"context"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/internal/publicdata"
	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

func TestWithoutDataItSaysWhereEachSetIs(t *testing.T) {
	_, err := Run(t.Context(), Options{Data: t.TempDir()})
	if !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	for _, set := range []dataSet{abileneData, orlData, mcgillData} {
		if strings.Count(err.Error(), set.address) != 1 || !strings.Contains(err.Error(), set.path) {
			t.Errorf("%s is not named once in: %v", set.path, err)
		}
	}
	if _, err := Run(t.Context(), Options{Only: []string{"table-9"}}); !errors.Is(err, mals.ErrOption) {
		t.Errorf("an unknown experiment gave %v", err)
	}
}

func TestEqualSizesAreEqual(t *testing.T) {
	x := reference.Tensor(tensor.Shape{112, 92, 10}, 1)
	for rank, core := range map[int]tensor.Shape{2: {3, 3, 3}, 4: {10, 10, 10}, 7: {23, 23, 10}} {
		budget := rank * rank * 214
		if cp := new(run).equalSize(mals.Auto, tensor.CP, x, rank); tensor.CP.Parameters(x.Shape(), cp.Rank) != budget {
			t.Errorf("r = %d: CP has rank %d", rank, cp.Rank)
		}
		tucker := new(run).equalSize(mals.Auto, tensor.Tucker, x, rank).Init
		if tucker.Validate() != nil || tucker.Core.Shape() != core || tucker.Parameters() > budget {
			t.Errorf("r = %d: the core is %v, want %v", rank, tucker.Core.Shape(), core)
		}
	}
}

func TestPhotographsAreResizedAndHalfHidden(t *testing.T) {
	picture := image.NewRGBA(image.Rect(0, 0, 40, 30))
	for at := range 1200 {
		picture.SetRGBA(at%40, at/40, color.RGBA{uint8(at % 40 / 20 * 200), uint8(at / 600 * 100), 7, 255})
	}
	path := filepath.Join(t.TempDir(), "quarters.png")
	file, err := os.Create(path)
	if err != nil || errors.Join(png.Encode(file, picture), file.Close()) != nil {
		t.Fatal("the picture could not be written: ", err)
	}
	x, err := photograph(path)
	if err != nil {
		t.Fatal(err)
	}
	if x.Shape() != (tensor.Shape{150, 200, 3}) || x.At(9, 190, 0) != 200 || x.At(9, 190, 1) != 0 || x.At(140, 9,
		1) != 100 || x.At(70, 70, 2) != 7 {
		t.Errorf("the %v tensor is not the picture", x.Shape())
	}
	if n := tensor.MaskOf(new(run).hideHalf(x)).Count(); n != 45000 || tensor.MaskOf(x).Count() != 90000 {
		t.Errorf("%d entries are left", n)
	}
}

func TestTable1IsReproduced(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes some seconds")
	}
	report, err := Run(t.Context(), Options{Data: publicdata.Path(t), Only: []string{"orl-recovery"}})
	if err != nil {
		t.Fatal(err)
	}
	compared := 0
	for _, row := range report.Experiments[0].Rows {
		if row.Paper == nil {
			continue
		}
		if compared++; math.Abs(row.RelativeError-*row.Paper) > 0.002 {
			t.Errorf("%s, %s: %.4f, and the paper has %.4f", row.Method, row.Case, row.RelativeError, *row.Paper)
		}
	}
	if compared != 21 {
		t.Errorf("%d figures were compared", compared)
	}
}

func TestInterruptionEndsEachExperiment(t *testing.T) {
	for _, name := range Names() {
		ctx, cancel := context.WithCancel(t.Context())
		report, err := Run(ctx, Options{Data: publicdata.Path(t), Only: []string{name},
			Progress: func(float64, string) { cancel() }})
		if cancel(); !errors.Is(err, context.Canceled) || len(report.Experiments) != 0 {
			t.Errorf("%s: %v, %v", name, report, err)
		}
	}
}
