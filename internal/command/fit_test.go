package command

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

func TestFitReportsItsModelTrulyAndExpandWritesIt(t *testing.T) {
	x := workspace(t)
	for kind, parameters := range map[string]int{"triple": 9 * 27, "cp": 3 * 27, "tucker": 3*27 + 27} {
		for precision, tolerance := range map[int]float64{32: 1e-5, 64: 1e-12} {
			r := ask(t, fmt.Sprintf("fit x.npy --rank 3 --model %s --precision %d --method mals --iters 9 --tol 0 "+
				"--backend portable --threads 3 --out m.npz", kind, precision))
			if r.Model != kind || r.Rank != 3 || r.Shape != x.Shape() || r.Parameters != parameters ||
				r.Iterations != 9 ||
				r.Stop != "iterations" || r.Backend != "portable" || r.Threads != 3 || r.Precision != precision {
				t.Errorf("%s: %+v", kind, r)
			}
			model := fetchModel(t, "m.npz")
			if got := distance(model, x); !near(got, r.RelativeError, tolerance) {
				t.Errorf("%s: error %v, reported %v", kind, got, r.RelativeError)
			}
			succeed(t, fmt.Sprintf("expand m.npz --precision %d --out y.mat", precision))
			if got := distance(fetch(t, "y.mat"), model); !(got < tolerance) {
				t.Errorf("%s: the expansion is off by %v", kind, got)
			}
		}
	}
}

func TestSolverFlagsReachTheLibrary(t *testing.T) {
	x := workspace(t)
	succeed(t, "fit x.npy --rank 2 --method mals --lambda 0.3 --gamma 1.2 --iters 500 --tol 0.01 "+
		"--seed 7 --starts 3 --out m.npz")
	want, err := mals.Fit(t.Context(), x, mals.Options{
		Rank: 2, Method: mals.Paper, Lambda: 0.3, Gamma: 1.2, Iterations: 500, Tolerance: 0.01, Seed: 7, Starts: 3,
	})
	must(t, err)
	if got := distance(fetchModel(t, "m.npz"), tabulate(x.Shape(), want.Model.At)); !(got < 1e-12) {
		t.Errorf("the models differ by %v", got)
	}
	if r := ask(t, "fit x.npy --rank 1 --method mals --tol 0 --iters 700"); r.Iterations != 700 {
		t.Errorf("--tol 0 stopped after %d sweeps", r.Iterations)
	}
}

func TestTargetError(t *testing.T) {
	workspace(t)
	if r := ask(t, "fit x.npy --target-error 0.05 --starts 3 --plot p.svg"); r.Rank != 2 || r.Stop != "target" ||
		r.RelativeError > 0.05 {
		t.Errorf("%+v", r)
	}
	wantWords(t, contents(t, "p.svg"), ">sweep<", ">relative error<", ">target<", "rank 2")
	stdout, stderr := succeed(t, "fit x.npy --rank 1 --target-error 0.05 --iters 20")
	wantWords(t, stdout, "target missed")
	wantWords(t, stderr, "warning", "0.05")
}

func TestRaisedLambdaIsReported(t *testing.T) {
	t.Chdir(t.TempDir())
	store(t, "ones.npy", tabulate(tensor.Shape{4, 4, 4}, func(_, _, _ int) float64 { return 1 }))
	const line = "fit ones.npy --rank 3 --method mals --lambda 1e-300 --iters 20 --tol 0"
	if r := ask(t, line); r.LambdaRaises == 0 {
		t.Errorf("%+v", r)
	}
	stdout, stderr := succeed(t, line)
	wantWords(t, stdout, "lambda raised")
	wantWords(t, stderr, "lambda was raised")
}

// untilFile returns a context that ends once a file exists.
func untilFile(t *testing.T, path string) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	go func() {
		defer cancel()
		for _, err := os.Stat(path); err != nil && ctx.Err() == nil; _, err = os.Stat(path) {
			time.Sleep(time.Millisecond)
		}
	}()
	return ctx
}

func TestInterruptSavesAndInitResumes(t *testing.T) {
	x := workspace(t)
	const endless = " --rank 2 --method mals --tol 0 --iters 1000000000 --checkpoint-every 20ms --json --checkpoint "
	code, stdout, stderr := tdbenchUntil(untilFile(t, "c.npz"),
		strings.Fields("fit x.npy --out m.npz"+endless+"c.npz")...)
	if code != 130 {
		t.Fatalf("exit %d: %s", code, stderr)
	}
	wantWords(t, stdout, `"stop":"interrupted"`)
	wantWords(t, stderr, "interrupted", "m.npz")
	saved := distance(fetchModel(t, "m.npz"), x)
	if r := ask(t, "fit x.npy --init c.npz --method mals --iters 1"); r.Rank != 2 ||
		!(r.RelativeError <= saved+1e-9 && saved < 1) {
		t.Errorf("saved at %v, resumed at %+v", saved, r)
	}

	code, _, stderr = tdbenchUntil(untilFile(t, "d.npz"),
		strings.Fields("recover gaps.npy --out y.npy"+endless+"d.npz")...)
	if got := distance(fetch(t, "y.npy"), x); code != 130 || !(got < 1) {
		t.Errorf("recover: exit %d, error %v: %s", code, got, stderr)
	}
}

func TestAFailedCheckpointWarnsOnce(t *testing.T) {
	var stderr bytes.Buffer
	s := solver{checkpoint: t.TempDir() + "/absent/c.npz"}
	watch := s.watch(&app{stderr: &stderr}, "fit", nil)
	for range 3 {
		watch(mals.Progress{Model: tensor.NewModel[float64](tensor.CP, tensor.Shape{1, 1, 1}, 1).Clone})
	}
	if n := strings.Count(stderr.String(), "warning"); n != 1 {
		t.Errorf("%d warnings: %s", n, &stderr)
	}
}

func TestNoCallbackWithNothingToWatch(t *testing.T) {
	if new(solver).watch(&app{stderr: new(bytes.Buffer)}, "fit", nil) != nil {
		t.Error("a plain run pays for a callback")
	}
}

func TestALongHistoryIsThinned(t *testing.T) {
	var c convergence
	for start := range 100 {
		for sweep := 1; sweep <= 10_001; sweep++ {
			c.record(mals.Progress{Start: start, Iteration: sweep, RelativeError: float64(start + 1)})
		}
	}
	first := c.descents[0]
	if n := len(first.sweeps); len(c.descents) > 64 || first.start != 0 || n < 1000 || n > 2000 ||
		first.sweeps[0] != 1 || first.sweeps[n-1] != 10_001 || !slices.IsSorted(first.sweeps) {
		t.Errorf("%d descents; the first is of start %d, with %d points", len(c.descents), first.start, n)
	}
}

func TestExpandInSeveralSlabs(t *testing.T) {
	t.Chdir(t.TempDir())
	shape := tensor.Shape{5, 600, 700}
	m := tensor.NewModel[float64](tensor.CP, shape, 1)
	for _, block := range m.Blocks() {
		for i := range block {
			block[i] = float64(i + 1)
		}
	}
	must(t, tensorio.WriteModel("m.npz", m))
	succeed(t, "expand m.npz --out y.npy")
	want := tabulate(shape, func(i, j, t int) float64 { return float64((i + 1) * (j + 1) * (t + 1)) })
	if !slices.Equal(fetch(t, "y.npy").Data(), want.Data()) {
		t.Error("other values")
	}

	m.Factors[0].Data[4] = 1e35
	must(t, tensorio.WriteModel("m.npz", m))
	if code, _, stderr := tdbench(t, "expand", "m.npz", "--precision", "32", "--out", "z.npy"); code != 1 {
		t.Errorf("an overflow: exit %d: %s", code, stderr)
	}
}

func TestRanks(t *testing.T) {
	t.Chdir(t.TempDir())
	x := sample(tensor.Shape{3, 9, 10}, 0)
	store(t, "x.npy", x)
	store(t, "single.npy", tensor.Convert[float32](x))
	for _, name := range []string{"x.npy", "single.npy"} {
		r := ask(t, "ranks --iters 300 --plot r.svg "+name)
		if r.TuckerRanks != [3]int{3, 4, 4} || r.LowerBound != 2 || r.UpperBound != 4 || len(r.Fits) != 4 {
			t.Fatalf("%s: %+v", name, r)
		}
		for k, fit := range r.Fits {
			if fit.Rank != k+1 || fit.Parameters != 22*(k+1)*(k+1) ||
				k > 0 && fit.RelativeError > r.Fits[k-1].RelativeError+1e-6 {
				t.Errorf("%s: %+v", name, r.Fits)
			}
		}
	}
	wantWords(t, contents(t, "r.svg"), ">rank r<", ">relative error<", ">triple model<")
	if r := ask(t, "ranks x.npy --tucker-tol 0.99 --max-rank 100 --iters 2"); r.TuckerRanks != [3]int{1, 1, 1} ||
		len(r.Fits) != 9 {
		t.Errorf("%+v", r)
	}
	store(t, "zeros.npy", tensor.New[float64](x.Shape()))
	if r := ask(t, "ranks zeros.npy --plot r.png"); r.UpperBound != 0 || r.Fits[0].RelativeError != 0 {
		t.Errorf("zeros: %+v", r)
	}
	if got, want := listedRanks(25)[14:], []int{15, 16, 18, 20, 22, 24, 25}; !slices.Equal(got, want) {
		t.Errorf("the list ends %v, want %v", got, want)
	}
}

func TestInfoAndConvert(t *testing.T) {
	workspace(t)
	if r := ask(t, "info"); !slices.Contains(r.Backends, "portable") || !slices.Contains(r.Backends, r.Backend) {
		t.Errorf("%+v", r)
	}
	x, err := tensor.FromSlice([]float32{3, -2, float32(math.NaN()), 5, float32(math.Inf(1)), 0}, 1, 2, 3)
	must(t, err)
	store(t, "odd.mat", x)
	if r := ask(t, "info odd.mat"); r.Shape != x.Shape() || r.Type != "float32" || r.Format != "mat" || r.Min != -2 ||
		r.Max != 5 ||
		r.Missing != 1 || len(r.Variables) != 1 {
		t.Errorf("%+v", r)
	}
	succeed(t, "fit x.npy --rank 2 --iters 1 --model cp --out m.npz")
	stdout, _ := succeed(t, "info m.npz")
	wantWords(t, stdout, "cp, rank 2", "8×9×10")

	succeed(t, "convert odd.mat y.npy --reshape 3,2,1 --order f")
	if y := fetch(t, "y.npy"); y.At(1, 0, 0) != 5 || y.At(2, 0, 0) != -2 {
		t.Errorf("%v", y.Data())
	}

	must(t, os.WriteFile("t.csv", []byte("site,day,hour,load\n\"a\x1b[2J\",1,1,5\nb,1,1,6\n"), 0o666))
	if stdout, _ = succeed(t, "info t.csv"); strings.Contains(stdout, "\x1b") || !strings.Contains(stdout, "[2J, b") {
		t.Errorf("%q", stdout)
	}
}
