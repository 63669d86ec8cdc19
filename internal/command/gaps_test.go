package command

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

func TestMissingTakesAList(t *testing.T) {
	x := workspace(t)
	store(t, "marked.npy", tabulate(x.Shape(), func(i, j, t int) float64 {
		if isGap(i, j, t) {
			return []float64{-999, -9999}[t%2]
		}
		return x.At(i, j, t)
	}))
	succeed(t, "recover gaps.npy --out want.npy"+quick)
	_, stderr := succeed(t, "recover marked.npy --missing=-999,-9999 --out y.npy"+quick)
	if stderr != "" || contents(t, "y.npy") != contents(t, "want.npy") {
		t.Errorf("two marks differ from NaNs: %s", stderr)
	}
	const fit = "fit --gaps --rank 2 --iters 5 "
	if ask(t, fit+"marked.npy --missing -9999,-999").RelativeError != ask(t, fit+"gaps.npy").RelativeError {
		t.Error("fit takes a mark for data")
	}
	for _, command := range []string{fit, "ranks --gaps --max-rank 1 --iters 2 ", "recover --out y.npy" + quick + " "} {
		_, stderr := succeed(t, command+"marked.npy --missing -999 --missing -9999")
		wantWords(t, stderr, "only the last", "--missing=-999,-9999\n", "holds -999,", "--missing=-9999,-999\n")
	}
	if code, _, stderr := tdbench(t, "recover", "marked.npy", "--missing=-999,", "--out", "y.npy"); code != exitUsage {
		t.Errorf("an empty item: exit %d: %s", code, stderr)
	}
}

func TestMarksAreJudgedBySeries(t *testing.T) {
	station := func(hour, column, _ int) float64 {
		wave := float64(hour * 7 % 41)
		return []float64{2013, 979 + wave, wave - 10, 100 * wave}[column] // a year, a pressure that meets 999, and so on
	}
	shape := tensor.Shape{200, 4, 1}
	for _, c := range []struct {
		column int
		value  float64
		want   []float64
	}{{1, 999, nil}, {3, 999, nil}, {2, 999, []float64{999}}, {1, 0, []float64{0}}, {2, 0, nil}} {
		x := tabulate(shape, station)
		for hour := 50; hour < 53; hour++ {
			x.Set(hour, c.column, 0, c.value)
		}
		for _, view := range []*tensor.Dense[float64]{x, x.Permute(2, 0, 1), x.Permute(1, 2, 0)} {
			if got := undeclaredMarks(view, tensor.MaskOf(view)); !slices.Equal(got, c.want) {
				t.Errorf("%v in column %d of %v: %v, want %v", c.value, c.column, view.Shape(), got, c.want)
			}
		}
	}
	calendar := tabulate(tensor.Shape{200, 2, 1}, func(hour, column, _ int) float64 { return station(hour, 2*column, 0) })
	if got := undeclaredMarks(calendar, tensor.MaskOf(calendar)); got != nil {
		t.Errorf("a constant column: %v", got)
	}
}

func TestTheAdviceOnAMarkWorks(t *testing.T) {
	x := workspace(t)
	store(t, "single.npy", tensor.Convert[float32](withGaps(x, -999.9)))
	store(t, "widened.npy", withGaps(x, float64(float32(9.96921e36))))
	for _, name := range []string{"single.npy", "widened.npy"} {
		line := "recover --out y.npy " + name + quick
		_, stderr := succeed(t, line)
		wantWords(t, stderr, "far from all other values", "nothing to fill")
		_, list, _ := strings.Cut(stderr, "use --missing=")
		list, _, _ = strings.Cut(list, "\n")
		if _, stderr := succeed(t, line+" --missing="+list); stderr != "" {
			t.Errorf("%s with %s: %s", name, list, stderr)
		}
	}
}

func TestSkippedGapsStayEmpty(t *testing.T) {
	x := workspace(t)
	isLand := func(i, j int) bool { return i == 0 || j < 2 }
	isEmpty := func(i, j, t int) bool { return i == 0 || isLand(i, j) && isGap(i, j, t) }
	store(t, "land.npy", tabulate(tensor.Shape{8, 9, 1}, func(i, j, _ int) float64 {
		if isLand(i, j) {
			return 1
		}
		return 0
	}))
	sea := tabulate(x.Shape(), func(i, j, t int) float64 {
		if i == 0 || isGap(i, j, t) {
			return -999
		}
		return 100 + x.At(i, j, t)
	})
	store(t, "sea.npy", sea)
	store(t, "truth.npy", tabulate(x.Shape(), func(i, j, t int) float64 { return 100 + x.At(i, j, t) }))
	const line = "recover sea.npy --missing -999 --skip land.npy" + quick
	for _, rest := range []string{"y.npy --truth truth.npy", "y.npy --hide 0.3 --plot p.png", "y.npy --precision 32",
		"y.csv", "y.tns", "y.mat", "y/"} {
		stdout, stderr := succeed(t, line+" --json --out "+rest)
		if stderr != "" || strings.Contains(stdout, "null") {
			t.Errorf("%s: %s%s", rest, stdout, stderr)
		}
		y := fetch(t, strings.Fields(rest)[0])
		for at, v := range y.Data() {
			if k := y.Index(at); math.IsNaN(v) != isEmpty(k[0], k[1], k[2]) {
				t.Fatalf("%s: entry %v is %v", rest, k, v)
			}
		}
	}
	must(t, tensorio.Write("none.png", tensor.New[float64](tensor.Shape{8, 9, 1}), tensorio.Metadata{}))
	store(t, "small.npy", tensor.New[float64](tensor.Shape{2, 3, 1}))
	for flags, word := range map[string]string{
		"--skip none.png": "leaves nothing empty", "--skip x.npy": "nothing to fill", "--skip small.npy": "--skip: ",
		"--skip y.npy": "would be lost", "--skip-var land": "needs --skip",
	} {
		_, _, stderr := tdbench(t, strings.Fields("recover gaps.npy --out y.npy "+flags+quick)...)
		wantWords(t, stderr, word)
	}
}

func TestAMaskOfThreePagesIsNotInColour(t *testing.T) {
	workspace(t)
	x := tabulate(tensor.Shape{1, 2, 3}, func(_, j, t int) float64 { return float64(1 + j + t) })
	file := &tensorio.File[float64]{Tensor: x}
	for content, want := range map[string]int{
		"P2 2 1 9 0 9\nP2 2 1 9 9 9\nP2 2 1 9 9 0\n": 4,
		"P3 2 1 9 0 9 9 9 9 0\n":                     6,
		"P3 2 1 9 0 0 0 9 0 0\n":                     3,
	} {
		must(t, os.WriteFile("mask.pnm", []byte(content), 0o666))
		mask, err := observedIn(&app{}, &gapFlags{mask: "mask.pnm"}, input{}, file)
		if must(t, err); mask.Count() != want {
			t.Errorf("%d entries are observed under %q, want %d", mask.Count(), content, want)
		}
	}
}
