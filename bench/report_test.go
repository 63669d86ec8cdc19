package bench

import (
	"bytes"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/perf/benchfmt"
	"golang.org/x/text/encoding/unicode"
)

// formatOne is what testdata/format1.json holds. Every later version must read it so.
func formatOne() *Report {
	return &Report{
		Format: 1, Program: "tdbench v0.1.0, go1.26.0", Date: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC),
		CPU: "An invented CPU, with invented times", Cores: 2, OS: "linux", Arch: "amd64",
		Results: []Result{
			{"gemm/1024x1024x1024", "avx2", 64, 1, []float64{0.05, 0.04, 0.08}, 2147483648, 64, new(0.0), 0, 0},
			{"sweep/112x92x10/r7", "gonum", 64, 2, []float64{0.004, 0.005, 0.006, 0.009}, 24e6, 128, new(108.5), 0, 0},
			{"solve/121x625", "openblas", 32, 1, []float64{0.002}, 175911458.5, 0, nil, 0, 0},
		},
	}
}

func fixture(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("testdata/format1.json")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }

func TestFormatOneOpensWhole(t *testing.T) {
	text := fixture(t)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	var written strings.Builder
	if err := formatOne().WriteJSON(&written); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"as it is": text, "with a BOM": "\ufeff" + text, "in UTF-16": wide,
		"with CRLF":      strings.ReplaceAll(text, "\n", "\r\n"),
		"with a new key": strings.Replace(text, "{", `{"note": 1,`, 1), "as written now": written.String(),
	} {
		if got, err := ReadReport(strings.NewReader(text)); err != nil || !reflect.DeepEqual(got, formatOne()) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestBadFilesAreRefused(t *testing.T) {
	text := fixture(t)
	edited := strings.NewReplacer
	for _, c := range []struct{ text, want string }{
		{`{"format": 2, "results": "of another type"}`, "newer tdbench"},
		{" \n", "empty"},
		{text[:len(text)/2], "truncated"},
		{"goos: linux", "not a result file"},
		{`{"rank": 7}`, "not a result file"},
		{`[1]`, "not a result file"},
		{`{"format": 1}`, "no results"},
		{edited("[0.002]", "[]").Replace(text), "seconds"},
		{edited("[0.002]", "[0]").Replace(text), "seconds"},
		{edited("[0.002]", `"slow"`).Replace(text), "damaged"},
		{edited(`"threads": 2,`, "").Replace(text), "result 2 lacks"},
		{edited("solve/121x625", "gemm/1024x1024x1024", "openblas", "avx2", ": 32", ": 64").Replace(text), "twice"},
	} {
		if _, err := ReadReport(strings.NewReader(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestSummaries(t *testing.T) {
	r := formatOne().Results[1]
	if !near(r.Median(), 0.0055) || !near(r.Spread(), 0.001/0.0055) || !near(r.GFLOPS(), 0.024/0.0055) {
		t.Errorf("median %v, spread %v, GFLOPS %v", r.Median(), r.Spread(), r.GFLOPS())
	}
}

func TestTheLongerLimitBinds(t *testing.T) {
	for _, c := range []struct {
		result Result
		limit  float64
		memory bool
	}{
		{Result{Flops: 8e9, PeakGFLOPS: 4, Bytes: 10e9, PeakGBPerSecond: 10}, 2, false},
		{Result{Flops: 8e9, PeakGFLOPS: 4, Bytes: 30e9, PeakGBPerSecond: 10}, 3, true},
		{Result{Flops: 8e9, PeakGFLOPS: 4}, 2, false},
		{Result{Flops: 8e9}, 0, false},
	} {
		if !near(c.result.Limit(), c.limit) || c.result.MemoryBound() != c.memory {
			t.Errorf("%+v has the limit %v", c, c.result.Limit())
		}
	}
}

func TestBenchstatsReaderGetsEveryRepeat(t *testing.T) {
	var text bytes.Buffer
	if err := formatOne().WriteBenchstat(&text); err != nil {
		t.Fatal(err)
	}
	var lines []*benchfmt.Result
	for reader := benchfmt.NewReader(&text, "text"); reader.Scan(); {
		switch record := reader.Result().(type) {
		case *benchfmt.SyntaxError:
			t.Error(record)
		case *benchfmt.Result:
			lines = append(lines, record.Clone())
		}
	}
	if len(lines) != 8 {
		t.Fatalf("%d lines, want 8", len(lines))
	}
	line := lines[3]
	seconds, _ := line.Value("sec/op")
	rate, _ := line.Value("GFLOPS")
	allocations, _ := line.Value("allocs/op")
	if line.Name.String() != "Case/sweep/112x92x10/r7/backend=gonum/precision=64/threads=2" ||
		!near(seconds, 0.004) || rate != 6 || allocations != 108.5 || line.GetConfig("cpu") != formatOne().CPU {
		t.Errorf("%s: %v", line.Name, line.Values)
	}
}

func timed(name, backend string, precision, threads int, seconds ...float64) Result {
	return Result{name, backend, precision, threads, seconds, 8e9, 10, nil, 0, 0}
}

func TestRatios(t *testing.T) {
	const small, large = "sweep/9x9x9/r2", "sweep/90x90x90/r3"
	report := Report{Results: []Result{
		timed("gemm/999x999x999", "neon", 64, 1, 1, 2, 4),
		timed(small, "neon", 64, 1, 1, 1, 1), timed(small, "neon", 64, 4, 2, 2, 2), timed(small, "neon", 32, 1, 1, 1, 1),
		timed(small, "portable", 64, 4, 99, 99, 99), timed(small, Gonum, 64, 1, 7, 7, 7),
		// A slow spell falls on the last two rounds, and a stall on the first timing alone.
		timed(large, "neon", 64, 1, 12, 18, 18), timed(large, "neon", 64, 4, 2, 6, 6), timed(large, "neon", 32, 1, 3, 9, 9),
		timed("fill/90x90x90/r3", "neon", 64, 1, 9, 27, 27),
		timed("cp/90x90x90/r9", "neon", 64, 1, 3, 9, 9), timed("cp/90x90x90/r10", "neon", 64, 1, 1, 1, 1),
	}}
	want := []Ratio{
		{"share of the FMA peak", "gemm/999x999x999", 0.4, 0.8},
		{"speed, float32 over float64", large, 2, 4},
		{"speed, 4 threads over 1", large, 3, 6},
		{"speed, 4 threads over 1, worst sweep", small, 0.5, 0.5},
		{"time, Algorithm 2 over Algorithm 1", "fill/90x90x90/r3", 1.5, 0.75},
		{"time, CP over triple of equal size", "cp/90x90x90/r9", 0.5, 0.25},
		{"speed over gonum", small, 7, 7},
	}
	if got := report.Ratios(); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestCompare(t *testing.T) {
	base := &Report{Results: []Result{
		timed("a", "avx512", 64, 1, 8, 6, 7, 5, 4), timed("a", "avx512", 64, 2, 1), timed("a", "avx2", 64, 1, 1),
		timed("a", "portable", 64, 1, 1, 3, 5, 7),
	}}
	other := &Report{Results: []Result{
		timed("a", "neon", 64, 1, 3, 2, 1, 1.5, 2.5), timed("a", "neon", 32, 2, 1), timed("a", "portable", 64, 1, 2, 4, 6, 8),
	}}
	got := Compare(base, other)
	if len(got) != 2 {
		t.Fatalf("got %v, want two pairs", got)
	}
	// Two of the 252 ways to split ten timings in five and five are so extreme.
	if c := got[0]; c.Other.Backend != "neon" || !near(c.Ratio, 3) || !near(c.P, 2.0/252) || !c.Significant() {
		t.Errorf("the fastest back ends: %+v", c)
	}
	if c := got[1]; c.Other.Backend != "portable" || !near(c.Ratio, 0.8) || c.Significant() {
		t.Errorf("the namesakes: %+v", c)
	}
	if base.Results[0].Seconds[0] != 8 {
		t.Error("the timings were reordered")
	}
}
