package command

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/internal/collective/goroutines"
	"github.com/tripledecomp/triple/tensor"
)

type testWorld struct{ *goroutines.Group }

func (testWorld) Abort(int) { panic("a process aborted") }

// onCluster runs a line of words on goroutines, of which the last takes the context. It wants one exit code, and nothing
// printed but by the first.
func onCluster(ctx context.Context, t *testing.T, size int, line string) (code int, stdout, stderr string) {
	t.Helper()
	codes, outs, errs := make([]int, size), make([]bytes.Buffer, size), make([]bytes.Buffer, size)
	goroutines.Run(size, func(g *goroutines.Group) {
		own, rank := t.Context(), g.Rank()
		if rank == size-1 {
			own = ctx
		}
		codes[rank] = newMember(testWorld{g}, 1, &outs[rank], &errs[rank]).run(own, strings.Fields(line))
	})
	for rank := 1; rank < size; rank++ {
		if codes[rank] != codes[0] || outs[rank].Len()+errs[rank].Len() > 0 {
			t.Errorf("%s: the exit codes are %v, and process %d printed %q and %q", line, codes, rank, &outs[rank], &errs[rank])
		}
	}
	return codes[0], outs[0].String(), errs[0].String()
}

// alike holds two JSON values against each other, to rounding.
func alike(a, b any) bool {
	switch a := a.(type) {
	case float64:
		b, ok := b.(float64)
		return ok && near(a, b, 1e-4*math.Abs(b))
	case map[string]any:
		b, _ := b.(map[string]any)
		for key, v := range a {
			if !alike(v, b[key]) {
				return false
			}
		}
		return len(a) == len(b)
	}
	return reflect.DeepEqual(a, b)
}

// sameAsAlone runs a line that ends in a flag for an output, in tdbench and in a cluster, and wants the same report and warnings.
func sameAsAlone(t *testing.T, size int, line, extension string) {
	t.Helper()
	want, warnings := succeed(t, line+" one"+extension+" --json --threads 1")
	code, got, stderr := onCluster(t.Context(), t, size, line+" many"+extension+" --json")
	var reports [2]map[string]any
	if code != 0 || json.Unmarshal([]byte(got), &reports[0]) != nil || json.Unmarshal([]byte(want), &reports[1]) != nil {
		t.Fatalf("%s: exit %d: %s", line, code, stderr)
	}
	if reports[0]["processes"] != float64(size) || reports[0]["bytes_exchanged"] == nil {
		t.Errorf("%s: the report is %s", line, got)
	}
	for _, key := range []string{"processes", "bytes_exchanged", "seconds"} {
		delete(reports[0], key)
		delete(reports[1], key)
	}
	if !alike(reports[0], reports[1]) || !containsLines(stderr, warnings) {
		t.Errorf("%s on %d:\n%s%s\nalone:\n%s%s", line, size, stderr, got, warnings, want)
	}
}

func containsLines(text, lines string) bool {
	return !slices.ContainsFunc(slices.Collect(strings.Lines(lines)), func(line string) bool { return !strings.Contains(text, line) })
}

// longIn returns a shape that three processes cut along a mode.
func longIn(mode tensor.Mode) tensor.Shape {
	shape := tensor.Shape{5, 6, 7}
	shape[mode] = 31
	return shape
}

func TestClusterFitsAsTdbenchDoes(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, mode := range tensor.Modes {
		x := sample(longIn(mode), 0.05)
		store(t, "x.npy", x)
		store(t, "single.npy", tensor.Convert[float32](x))
		for _, flags := range []string{"x.npy", "single.npy --model cp", "x.npy --model tucker --precision 32", "x.npy --reshape 3,-1,2"} {
			if strings.Contains(flags, "reshape") && mode == 1 { // which has no factor 3
				continue
			}
			sameAsAlone(t, 3, "fit "+flags+" --rank 2 --method mals --iters 3 --out", ".npz")
			if off := distance(fetchModel(t, "many.npz"), fetchModel(t, "one.npz")); off > 1e-4 {
				t.Errorf("%s along mode %d: the model is off by %v", flags, mode, off)
			}
		}
		store(t, "gaps.npy", withGaps(x, -999))
		sameAsAlone(t, 3, "fit gaps.npy --gaps --missing -999 --rank 2 --iters 20 --tol 0 --out", ".npz")
	}
}

func TestProcessesBeyondTheSlicesWait(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, shape := range []tensor.Shape{{3, 4, 4}, {1, 1, 1}} {
		store(t, "x.npy", sample(shape, 0.05))
		sameAsAlone(t, 6, "recover x.npy --rank 1 --method mals --lambda 5 --iters 1 --out", ".npy")
	}
	_, stdout, stderr := onCluster(t.Context(), t, 6, "fit x.npy --rank 1")
	wantWords(t, stdout+stderr, "only 1 of the 6 processes", "exchanged")
}

func TestClusterRecoversAsTdbenchDoes(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, mode := range tensor.Modes {
		shape := longIn(mode)
		x := sample(shape, 0.05)
		store(t, "x.npy", x)
		store(t, "gaps.npy", tabulate(shape, func(i, j, t int) float64 {
			if at := [3]int{i, j, t}; isGap(i, j, t) || at[mode] == 29 || j == 2 {
				return math.NaN()
			} else if at[mode] == 30 && (i+j+t)%3 == 0 {
				return -999
			}
			return x.At(i, j, t)
		}))
		mask := func(i, j, t int) float64 { return float64((i + 2*j + t) % 4) }
		store(t, "mask.npy", tabulate(shape, mask))
		store(t, "flat.npy", tabulate(tensor.Shape{shape[0], shape[1], 1}, mask))
		store(t, "flat.png", tabulate(tensor.Shape{shape[0], shape[1], 1}, mask))
		store(t, "mask.mat", tabulate(shape, mask))
		for _, flags := range []string{"", "--missing -999 --min 0 --truth x.npy", "--missing -999 --precision 32 --mask mask.npy",
			"--missing -999 --mask flat.npy --skip mask.mat", "--missing -999 --skip flat.png --truth x.npy"} {
			sameAsAlone(t, 3, "recover gaps.npy --rank 2 --method mals --iters 3 "+flags+" --out", ".npy")
			got, want := fetch(t, "many.npy").Data(), fetch(t, "one.npy").Data()
			if !slices.EqualFunc(got, want, func(a, b float64) bool { return near(a, b, 1e-3) || math.IsNaN(a) && math.IsNaN(b) }) {
				t.Errorf("%q along mode %d: another fill than tdbench gives", flags, mode)
			}
		}
	}
}

func TestClusterScoresWhatItHides(t *testing.T) {
	x := workspace(t)
	code, stdout, stderr := onCluster(t.Context(), t, 2, "recover x.npy --method mals --rank 2 --hide 0.25 --out y.npy --json")
	var r reply
	if code != 0 || json.Unmarshal([]byte(stdout), &r) != nil {
		t.Fatalf("exit %d: %s", code, stderr)
	}
	if want := distance(fetch(t, "y.npy"), x); r.Missing != x.Shape().Len()/4 || !near(r.Truth.RelativeError, want, 1e-12) {
		t.Errorf("%d entries were hidden, and the error is %v, not %v", r.Missing, r.Truth.RelativeError, want)
	}
}

func TestClusterFailsWithOneMessage(t *testing.T) {
	x := workspace(t)
	store(t, "slab.npy", tabulate(tensor.Shape{2, 9, 10}, x.At))
	store(t, "x.csv", x)
	x.Set(7, 8, 9, 1e300)
	store(t, "vast.npy", x)
	x.Set(7, 8, 9, math.Inf(1))
	store(t, "inf.npy", x)
	const recover = "recover --method mals --rank 2 --out never.npy "
	for line, want := range map[string]struct {
		code  int
		words string
	}{
		"fit inf.npy --rank 2 --out never.npz":        {1, "[7,8,9]"},
		"fit gaps.npy --rank 2":                       {1, "add --gaps"},
		"fit vast.npy --rank 2 --precision 32":        {1, "float32"},
		"fit absent.npy --rank 2":                     {1, "absent.npy"},
		"fit x.csv --rank 2":                          {1, "in parts"},
		"fit x.npy --rank 10":                         {2, "8×9×10"},
		"fit x.npy --rank two":                        {2, "tdbench-mpi fit --help"},
		"ranks x.npy":                                 {2, "unknown command"},
		recover + "inf.npy":                           {1, "[7,8,9]"},
		recover + "vast.npy --precision 32":           {1, "beyond float32"},
		recover + "gaps.npy --mask slab.npy":          {1, "2×9×10"},
		recover + "gaps.npy --truth slab.npy":         {1, "2×9×10"},
		recover + "gaps.npy --skip absent.npy":        {1, "--skip"},
		recover + "gaps.npy --plot p.png":             {2, "use tdbench"},
		"recover gaps.npy --out never.npy":            {2, "--method mals"},
		"recover gaps.npy --method mals --out no.mat": {2, "must be a .npy"},
	} {
		code, stdout, stderr := onCluster(t.Context(), t, 4, line)
		if code != want.code || stdout != "" || strings.Count(stderr, "tdbench: ")-strings.Count(stderr, "warning") != 1 || !strings.Contains(stderr, want.words) {
			t.Errorf("%s: exit %d, want %d and one message with %q: %s", line, code, want.code, want.words, stderr)
		}
	}
	for _, name := range []string{"never.npy", "never.npz"} {
		if _, err := os.Stat(name); err == nil {
			t.Errorf("%s was written", name)
		}
	}
}

func TestAnInterruptOfOneProcessSavesTheResult(t *testing.T) {
	x := workspace(t)
	for k, line := range []string{"fit x.npy --out m.npz", "recover gaps.npy --out y.npy --model-out m.npz"} {
		checkpoint := fmt.Sprint(k, ".npz")
		code, _, stderr := onCluster(untilFile(t, checkpoint), t, 3,
			line+" --rank 2 --method mals --tol 0 --iters 1000000000 --checkpoint-every 20ms --checkpoint "+checkpoint)
		if off := distance(fetchModel(t, "m.npz"), x); code != exitInterrupted || !(off < 1) {
			t.Errorf("%s: exit %d, with the error %v: %s", line, code, off, stderr)
		}
	}
	if off := distance(fetch(t, "y.npy"), x); !(off < 1) {
		t.Errorf("the fill is off by %v", off)
	}
}

func TestOnlyTheLeaderEndsItselfAtAnInterrupt(t *testing.T) {
	goroutines.Run(2, func(g *goroutines.Group) {
		if waits := newMember(testWorld{g}, 1, nil, nil).saving.Load(); waits != (g.Rank() > 0) {
			t.Errorf("process %d: waiting for the others is %v", g.Rank(), waits)
		}
	})
}

func TestCutMode(t *testing.T) {
	for _, c := range []struct {
		shape         tensor.Shape
		slowest, want tensor.Mode
		processes     int
	}{
		{tensor.Shape{400, 400, 400}, 0, 0, 2}, {tensor.Shape{400, 400, 400}, 2, 2, 64}, {tensor.Shape{1000, 1100, 1200}, 0, 0, 50},
		{tensor.Shape{3, 1000, 1000}, 0, 1, 64}, {tensor.Shape{100, 100, 100000}, 0, 2, 100}, {tensor.Shape{3, 3, 1000}, 0, 0, 1},
	} {
		if got := cutMode(c.shape, c.slowest, c.processes); got != c.want {
			t.Errorf("%+v: cut along mode %d", c, got)
		}
	}
}
