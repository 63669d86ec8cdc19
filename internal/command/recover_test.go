package command

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// quick keeps a recovery short where its quality is beside the point.
const quick = " --method mals --rank 2 --iters 30"

func TestDemo(t *testing.T) {
	if testing.Short() {
		t.Skip("the demo takes seconds under emulation")
	}
	t.Chdir(t.TempDir())
	r := ask(t, "demo --plot demo.svg")
	if !r.Synthetic || r.Observed != r.Missing || r.Backend == "" || r.ValidationError == nil ||
		!near(*r.Truth.RMSE, demoNoise, 0.02) {
		t.Errorf("%+v, RMSE %v", r, *r.Truth.RMSE)
	}
	wantWords(t, contents(t, "demo.svg"), ">original<", ">observed<", ">filled<")
}

func TestEveryWayToMarkGapsAgrees(t *testing.T) {
	x := workspace(t)
	store(t, "junk.npy", withGaps(x, 1e300))
	store(t, "inf.npy", withGaps(x, math.Inf(-1)))
	store(t, "mask.npy", withGaps(x, 0))
	for _, precision := range []string{" --precision 64", " --precision 32"} {
		r := ask(t, "recover gaps.npy --out want.npy --model-out m.npz"+quick+precision)
		want, gaps := fetch(t, "want.npy"), 0
		for at, v := range want.Data() {
			if k := want.Index(at); isGap(k[0], k[1], k[2]) {
				gaps++
			} else if v != x.Data()[at] {
				t.Fatalf("%s: the observed entry %v changed", precision, k)
			}
		}
		if r.Missing != gaps || r.Observed != 720-gaps || r.Truth != nil || !(distance(want, x) < 0.5) ||
			!near(distance(fetchModel(t, "m.npz"), x), r.RelativeError, 0.1) {
			t.Errorf("%s: %+v", precision, r)
		}
		for _, way := range []string{"junk.npy --mask mask.npy", "junk.npy --missing 1e300", "inf.npy --missing inf"} {
			succeed(t, "recover --out y.npy "+way+quick+precision)
			if !slices.Equal(fetch(t, "y.npy").Data(), want.Data()) {
				t.Errorf("%s%s differs", way, precision)
			}
		}
	}

	store(t, "single.npy", tensor.Convert[float32](withGaps(x, -999.9)))
	want := ask(t, "info gaps.npy").Missing
	if r := ask(t, "recover single.npy --missing -999.9 --precision 32 --out y.npy"+quick); r.Missing != want ||
		ask(t, "info y.npy").Type != "float32" {
		t.Errorf("a float32 marker: %d gaps, want %d", r.Missing, want)
	}
}

func TestAFlatMaskCoversEverySlice(t *testing.T) {
	t.Chdir(t.TempDir())
	store(t, "x.npy", sample(tensor.Shape{3, 4, 5}, 0))
	must(t, os.WriteFile("mask.csv", []byte("1,1,0,1\n1,0,1,1\n1,1,1,1\n"), 0o666))
	succeed(t, "convert mask.csv mask.npy --reshape 3,4,1")
	for _, mask := range []string{"mask.csv", "mask.npy"} {
		succeed(t, "recover x.npy --min 70 --max 70 --out y.npy --mask "+mask+quick)
		y := fetch(t, "y.npy")
		for at, v := range y.Data() {
			if k := y.Index(at); (v == 70) != (k[0]+k[1] == 2 && k[0] < 2) {
				t.Errorf("%s: entry %v is %v", mask, k, v)
			}
		}
	}
}

func TestBoundsHoldInSinglePrecision(t *testing.T) {
	workspace(t)
	succeed(t, "recover gaps.npy --min -0.1 --max 0.1 --precision 32 --out y.npy"+quick)
	y := fetch(t, "y.npy")
	for at, v := range y.Data() {
		if k := y.Index(at); isGap(k[0], k[1], k[2]) && !(math.Abs(v) <= 0.1) {
			t.Fatalf("the gap %v holds %v", k, v)
		}
	}
}

// A float64 file takes another way to float32 than a narrower one does.
func TestSinglePrecisionReportsAndWarnsOfAllThatDoubleDoes(t *testing.T) {
	x := withGaps(workspace(t), math.NaN())
	for j := range 9 {
		for k := range 10 {
			x.Set(3, j, k, math.NaN())
		}
	}
	store(t, "double.npy", x)
	store(t, "single.npy", tensor.Convert[float32](x))
	run := func(line string) (keys []string, warnings string) {
		stdout, stderr := succeed(t, "recover --truth x.npy --rank 2 --iters 5 --json "+line)
		var report map[string]json.RawMessage
		must(t, json.Unmarshal([]byte(stdout), &report))
		return slices.Sorted(maps.Keys(report)), stderr
	}
	wantKeys, wantWarnings := run("double.npy")
	wantWords(t, strings.Join(wantKeys, " "), "tuning", "validation_error", "empty_slices", "truth")
	wantWords(t, wantWarnings, "no use of --iters", "no entry is observed")
	for _, file := range []string{"double.npy", "single.npy"} {
		if keys, warnings := run(file + " --precision 32"); !slices.Equal(keys, wantKeys) || warnings != wantWarnings {
			t.Errorf("%s has the keys %v and the warnings %q", file, keys, warnings)
		}
	}
}

func TestTheStopAndThePrecisionAreThoseThatMadeTheFill(t *testing.T) {
	x := workspace(t)
	store(t, "exact.npy", withGaps(sample(x.Shape(), 0), math.NaN()))
	for _, c := range []struct {
		line, stop string
		precision  int
	}{
		{"gaps.npy", "validation", 32},
		{"gaps.npy --precision 32", "validation", 32},
		{"exact.npy", "exact", 64},
		{"exact.npy --precision 32", "exact", 32},
		{"gaps.npy --method mals --iters 3", "iterations", 64},
	} {
		if r := ask(t, "recover --rank 2 --out y.npy "+c.line); r.Stop != c.stop || r.Precision != c.precision {
			t.Errorf("%s: stop %q in %d bits", c.line, r.Stop, r.Precision)
		}
	}
}

func TestScores(t *testing.T) {
	x := workspace(t)
	r := ask(t, "recover gaps.npy --truth x.npy --out y.npy"+quick)
	want := distance(fetch(t, "y.npy"), x)
	rmse := want * math.Sqrt(720/float64(r.Missing)) * rootMeanSquare(x.Data())
	if !near(r.Truth.RelativeError, want, 1e-12) ||
		!near(*r.Truth.RMSE, rmse, 1e-12) || r.Truth.MAPE == nil || r.Truth.PSNR == nil {
		t.Errorf("%+v, want %v and RMSE %v", r.Truth, want, rmse)
	}

	store(t, "marked.npy", withGaps(x, -999))
	hidden := ask(t, "recover marked.npy --missing -999 --hide 0.25"+quick)
	if want := r.Observed - int(math.Round(float64(r.Observed)/4)); hidden.Observed != want ||
		!(*hidden.Truth.RMSE < 10) {
		t.Errorf("--hide leaves %d, want %d; RMSE %v", hidden.Observed, want, *hidden.Truth.RMSE)
	}

	stdout, stderr := succeed(t, "recover x.npy --truth x.npy --json"+quick)
	wantWords(t, stdout, `"truth":{"relative_error":0,"rmse":null,"mape":null,"psnr":null}`)
	wantWords(t, stderr, "nothing to score")
}

func rootMeanSquare(values []float64) (norm float64) {
	for _, v := range values {
		norm = math.Hypot(norm, v)
	}
	return norm / math.Sqrt(float64(len(values)))
}

func TestATableKeepsItsLabels(t *testing.T) {
	t.Chdir(t.TempDir())
	const header = "station,day,hour,load\n"
	var all, some []string
	for i, station := range []string{"Zürich", "<Basel>", "Aarau"} {
		for day := 1; day <= 4; day++ {
			for hour := range 6 {
				key := fmt.Sprintf("%s,2024-03-0%d,%d,", station, day, hour)
				if all = append(all, fmt.Sprintln(key+fmt.Sprint((i+1)*(day+5)*(hour+3)))); station == "Aarau" {
					some = append(some, key+"NA\n")
				} else if !isGap(i, day, hour) {
					some = append(some, all[len(all)-1])
				}
			}
		}
	}
	slices.Reverse(all) // which gives the stations another order
	must(t, os.WriteFile("in.csv", []byte(header+strings.Join(some, "")), 0o666))
	must(t, os.WriteFile("truth.csv", []byte(header+strings.Join(all, "")), 0o666))

	stdout, stderr := succeed(t, "recover in.csv --out out.csv --plot p.svg --gamma 1.5")
	wantWords(t, stdout, "(chosen from the data)", "blend", "ordered modes")
	wantWords(t, stderr, "slice", "station", "Aarau", "no use of --gamma")
	out := contents(t, "out.csv")
	wantWords(t, out, header, some[0], "\nAarau,2024-03-04,5,")
	if lines := strings.Count(out, "\n"); lines != 73 || strings.Contains(out, "NaN") || strings.Contains(out, ",\n") {
		t.Errorf("%d lines:\n%s", lines, out)
	}
	wantWords(t, contents(t, "p.svg"), "&lt;Basel&gt;", ">hour<", ">load<")

	r := ask(t, "recover in.csv --truth truth.csv --out y.npy"+quick)
	want := distance(fetch(t, "y.npy"),
		tabulate(r.Shape, func(i, j, t int) float64 { return float64((i + 1) * (j + 6) * (t + 3)) }))
	if !near(r.Truth.RelativeError, want, 1e-12) || !slices.Equal(r.EmptySlices[0], []int{2}) {
		t.Errorf("error %v, want %v; empty slices %v", r.Truth.RelativeError, want, r.EmptySlices)
	}
}

func TestTransparentHolesAreFilled(t *testing.T) {
	t.Chdir(t.TempDir())
	full := tabulate(tensor.Shape{12, 14, 3}, func(i, j, t int) float64 { return float64(40 + 5*i + 3*j + 20*t) })
	holed := full.Clone()
	for channel := range 3 {
		holed.Set(5, 6, channel, math.NaN())
	}
	must(t, tensorio.Write("holed.png", holed, tensorio.Metadata{FullScale: 255}))
	store(t, "full.npy", full)
	r := ask(t, "recover holed.png --out filled.png --truth full.npy --plot p.svg")
	if got := fetch(t, "filled.png").At(5, 6, 1); r.Missing != 3 || !near(got, full.At(5, 6, 1), 5) ||
		!near(*r.Truth.PSNR, 20*math.Log10(255 / *r.Truth.RMSE), 1e-9) {
		t.Errorf("the hole holds %v; %+v", got, r)
	}
	wantWords(t, contents(t, "p.svg"), ">original<", ">observed<", ">recovered<", "<image")
	if r := ask(t, "info holed.png --gaps"); r.Missing != 3 {
		t.Errorf("info --gaps counts %d", r.Missing)
	}
}

func TestOperator(t *testing.T) {
	t.Chdir(t.TempDir())
	x, random := sample(tensor.Shape{3, 5, 4}, 0), rand.New(rand.NewPCG(3, 4))
	store(t, "x.npy", x)
	for _, columns := range []int{60, 15} {
		p := tabulate(tensor.Shape{11, columns, 1}, func(_, _, _ int) float64 { return random.NormFloat64() })
		measure := func(x *tensor.Dense[float64]) *tensor.Dense[float64] {
			return tabulate(tensor.Shape{11, 60 / columns, 1}, func(row, slice, _ int) (sum float64) {
				for c := range columns {
					sum += p.At(row, c, 0) * x.At(c%3, c/3%5, slice+c/15)
				}
				return sum
			})
		}
		store(t, "p.npy", p)
		store(t, "d.npy", measure(x))
		r := ask(t, "recover d.npy --operator p.npy --shape 3,5,4 --truth x.npy --out y.npy --plot p.svg"+quick)
		y := fetch(t, "y.npy")
		if off := distance(measure(y), measure(x)); !(off < 1e-10) || r.Observed != 11*60/columns ||
			!near(r.Truth.RelativeError, distance(y, x), 1e-12) {
			t.Errorf("%d columns: the measurements are off by %v; %+v", columns, off, r)
		}
	}
	code, _, stderr := tdbench(t, strings.Fields("recover d.npy --operator p.npy --shape 3,4,4 --out y.npy")...)
	if code != 1 {
		t.Errorf("a shape that does not fit: exit %d: %s", code, stderr)
	}
}
