package command

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestBenchWritesEveryOutput(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = "bench --case gemm --case sweep/6x5x4/r2,fill/6x5x4/r2 --backend portable,gonum" +
		" --threads 1 --repeats 4 --duration 1us"
	stdout, _ := succeed(t, line+" --out a.json --benchstat a.txt --plot a.svg")
	wantWords(t, stdout, "GFLOPS", "FMA peak", "Algorithm 2 over Algorithm 1", "float32 over float64", "speed over gonum")
	wantWords(t, stdout, "How fast is this CPU?", "GB/s", "of limit", "times as fast as gonum")
	wantWords(t, contents(t, "a.txt"), "BenchmarkCase/fill/6x5x4/r2/backend=gonum/precision=64/threads=1")
	wantWords(t, contents(t, "a.svg"), "sweep/6x5x4/r2", "gonum")
	if strings.Contains(stdout, "gemm") {
		t.Error("a flag given twice kept its first value")
	}

	stdout, _ = succeed(t, line+" --json")
	must(t, os.WriteFile("b.json", []byte(stdout), 0o666))
	stdout, _ = succeed(t, "compare a.json b.json")
	if rows := strings.Count(stdout, "\nsweep/6x5x4") + strings.Count(stdout, "\nfill/6x5x4"); rows != 6 {
		t.Errorf("%d rows, want 6:\n%s", rows, stdout)
	}
}

// storeResults writes a result file in which a back end and gonum take about the given times on a case.
func storeResults(t *testing.T, path, name, backend string, seconds, gonum float64) {
	t.Helper()
	result := func(backend string, s float64) string {
		return fmt.Sprintf(`{"case": %q, "backend": %q, "precision": 64, "threads": 1, "seconds": [%v, %v, %v, %v, %v]}`,
			name, backend, s, 0.98*s, 0.99*s, 1.01*s, 1.02*s)
	}
	text := fmt.Sprintf(`{"format": 1, "results": [%s, %s]}`, result(backend, seconds), result("gonum", gonum))
	must(t, os.WriteFile(path, []byte(text), 0o666))
}

func TestCompareGivesRatiosAndGates(t *testing.T) {
	t.Chdir(t.TempDir())
	storeResults(t, "base.json", "gram/3x2", "avx2", 1, 10)
	storeResults(t, "fast.json", "gram/3x2", "neon", 0.5, 100)
	storeResults(t, "slow.json", "gram/3x2", "avx2", 1.25, 10)

	stdout, _ := succeed(t, "compare base.json fast.json slow.json --fail-below 0.8 --plot c.svg")
	wantWords(t, stdout, "2.000×", "0.800×", "1.000× ~", "neon")
	wantWords(t, stdout, "#2 is 2.00 times as fast as #1", "#1 is 1.25 times as fast as #3", "no peaks")
	wantWords(t, contents(t, "c.svg"), "fast.json (neon)", "speed relative to base.json")

	code, stdout, stderr := tdbench(t, strings.Fields("compare base.json fast.json slow.json --fail-below 0.9 --json")...)
	wantWords(t, stderr, "1 ratio", "0.8", "slow.json")
	var got struct {
		Others []struct {
			Mean        float64 `json:"geometric_mean"`
			Comparisons []struct {
				Ratio       float64
				Significant bool
			}
		}
	}
	must(t, json.Unmarshal([]byte(stdout), &got))
	slow := got.Others[1].Comparisons[0]
	if code != 1 || math.Abs(got.Others[0].Mean-2) > 1e-9 || slow.Ratio != 0.8 || !slow.Significant {
		t.Errorf("exit %d: %s", code, stdout)
	}
}

func TestCompareSaysWhy(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, fields := range map[string]string{
		"base": `"seconds": [8], "flops": 2e9, "peak_gflops": 1, "bytes": 4e9, "peak_gb_per_second": 1`,
		"wide": `"seconds": [2], "flops": 2e9, "peak_gflops": 4, "bytes": 4e9, "peak_gb_per_second": 4`,
		"lean": `"seconds": [4], "flops": 1e9, "peak_gflops": 1`,
		"keen": `"seconds": [4], "flops": 2e9, "peak_gflops": 1, "bytes": 4e9, "peak_gb_per_second": 1`,
	} {
		text := `{"format": 1, "results": [{"case": "gram/3x2", "backend": "avx2", "precision": 64, "threads": 1, ` + fields + `}]}`
		must(t, os.WriteFile(name+".json", []byte(text), 0o666))
	}
	for name, want := range map[string]string{
		"wide": "mostly the machine: 4.00× from its limits, 1.00× from doing less work, 1.00× from",
		"lean": "mostly the algorithm: 1.00× from its limits, 2.00× from doing less work, 1.00× from",
		"keen": "mostly the code: 1.00× from its limits, 1.00× from doing less work, 2.00× from",
	} {
		stdout, _ := succeed(t, "compare base.json "+name+".json")
		wantWords(t, stdout, want)
	}
}

func TestBenchAndCompareRefuse(t *testing.T) {
	t.Chdir(t.TempDir())
	storeResults(t, "a.json", "gram/3x2", "avx2", 1, 1)
	storeResults(t, "b.json", "gram/4x2", "avx2", 1, 1)
	must(t, os.WriteFile("new.json", []byte(`{"format": 2}`), 0o666))
	for _, c := range []struct {
		line string
		code int
		want string
	}{
		{"bench --case sweep/3x4", 2, "sweep/N1xN2xN3/rR"},
		{"bench --backend vax", 2, "portable, gonum"},
		{"bench --threads 1,0", 2, "--threads"},
		{"bench --precision 16", 2, "--precision"},
		{"bench --out c.json --benchstat c.json", 2, "would be lost"},
		{"bench --out absent/c.json", 1, "absent"},
		{"compare a.json", 2, "OTHER"},
		{"compare a.json b.json", 1, "in common"},
		{"compare a.json new.json", 1, "newer tdbench"},
		{"compare a.json absent.json", 1, "absent.json"},
	} {
		code, stdout, stderr := tdbench(t, strings.Fields(c.line)...)
		if code != c.code || stdout != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: exit %d: %s%s", c.line, code, stdout, stderr)
		}
	}
	if stdout, _ := succeed(t, "bench --list"); !slices.Contains(strings.Fields(stdout), "sweep/256x256x256/r8") {
		t.Errorf("the list: %s", stdout)
	}
}
