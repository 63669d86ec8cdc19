package command

import (
	"bytes"
	"context"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// TestMain lets the test binary stand in for the command, for the tests that need a process.
func TestMain(m *testing.M) {
	if os.Getenv("TDBENCH_TEST_AS_COMMAND") != "" {
		os.Exit(Run(os.Args[1:]))
	}
	os.Exit(m.Run())
}

// tdbench runs a command line in this process.
func tdbench(t *testing.T, args ...string) (code int, stdout, stderr string) {
	t.Helper()
	return tdbenchUntil(t.Context(), args...)
}

func tdbenchUntil(ctx context.Context, args ...string) (code int, stdout, stderr string) {
	var out, errs bytes.Buffer
	code = (&app{stdout: &out, stderr: &errs}).run(ctx, args)
	return code, out.String(), errs.String()
}

// succeed runs a line of words that must exit with 0.
func succeed(t *testing.T, line string) (stdout, stderr string) {
	t.Helper()
	code, stdout, stderr := tdbench(t, strings.Fields(line)...)
	if code != 0 {
		t.Fatalf("%s: exit %d: %s", line, code, stderr)
	}
	return stdout, stderr
}

// reply has the documented keys of every command's JSON. It shares no tag with the code under test.
type reply struct {
	Model, Stop, Backend, Type, Format string
	Rank, Parameters, Iterations       int
	Threads, Precision                 int
	Observed, Missing                  int
	Shape                              [3]int
	Seconds, Min, Max                  float64
	Synthetic                          bool
	Backends                           []string
	Variables                          []struct{ Name string }
	Fits                               []reply
	Truth                              *reply
	RMSE, MAPE, PSNR                   *float64

	RelativeError   float64  `json:"relative_error"`
	ValidationError *float64 `json:"validation_error"`
	LambdaRaises    int      `json:"lambda_raises"`
	EmptySlices     [3][]int `json:"empty_slices"`
	TuckerRanks     [3]int   `json:"tucker_ranks"`
	LowerBound      int      `json:"lower_bound"`
	UpperBound      int      `json:"upper_bound"`
}

// ask is succeed with --json.
func ask(t *testing.T, line string) (r reply) {
	t.Helper()
	stdout, _ := succeed(t, line+" --json")
	must(t, json.Unmarshal([]byte(stdout), &r))
	return r
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantWords(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("no %q in: %s", word, text)
		}
	}
}

// tabulate returns the tensor of a function.
func tabulate(shape tensor.Shape, entry func(i, j, t int) float64) *tensor.Dense[float64] {
	x := tensor.New[float64](shape)
	for at := range x.Data() {
		k := x.Index(at)
		x.Data()[at] = entry(k[0], k[1], k[2])
	}
	return x
}

// sample returns a tensor of triple rank 2, plus noise.
func sample(shape tensor.Shape, noise float64) *tensor.Dense[float64] {
	random, m := rand.New(rand.NewPCG(1, 2)), tensor.NewModel[float64](tensor.Triple, shape, 2)
	for _, block := range m.Blocks() {
		for i := range block {
			block[i] = random.NormFloat64()
		}
	}
	return tabulate(shape, func(i, j, t int) float64 { return m.At(i, j, t) + noise*random.NormFloat64() })
}

// isGap marks about a fifth of the entries, in no pattern that empties a slice.
func isGap(i, j, t int) bool { return (7*i+11*j+13*t+i*j)%5 == 0 }

// withGaps returns a copy of x that holds marker in the gaps.
func withGaps(x *tensor.Dense[float64], marker float64) *tensor.Dense[float64] {
	return tabulate(x.Shape(), func(i, j, t int) float64 {
		if isGap(i, j, t) {
			return marker
		}
		return x.At(i, j, t)
	})
}

// workspace moves the test to a folder of its own, with a noisy sample in x.npy and that with NaNs in gaps.npy.
func workspace(t *testing.T) *tensor.Dense[float64] {
	t.Chdir(t.TempDir())
	x := sample(tensor.Shape{8, 9, 10}, 0.05)
	store(t, "x.npy", x)
	store(t, "gaps.npy", withGaps(x, math.NaN()))
	return x
}

func store[T tensor.Float](t *testing.T, path string, x *tensor.Dense[T]) {
	t.Helper()
	must(t, tensorio.Write(path, x, tensorio.Metadata{}))
}

func fetch(t *testing.T, path string) *tensor.Dense[float64] {
	t.Helper()
	file, err := tensorio.Read[float64](path, tensorio.ReadOptions{Gaps: true})
	must(t, err)
	return file.Tensor.RowMajor()
}

// fetchModel returns the tensor of a model file, entry by entry.
func fetchModel(t *testing.T, path string) *tensor.Dense[float64] {
	t.Helper()
	m, err := tensorio.ReadModel(path)
	must(t, err)
	return tabulate(m.Shape(), m.At)
}

func contents(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

// distance returns ‖got − want‖/‖want‖.
func distance(got, want *tensor.Dense[float64]) float64 {
	if got.Shape() != want.Shape() {
		return math.Inf(1)
	}
	var wrong, size float64
	for at, v := range want.Data() {
		wrong, size = math.Hypot(wrong, got.Data()[at]-v), math.Hypot(size, v)
	}
	return wrong / size
}

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance }
