package bench

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// BenchmarkCase runs the standard benchmark's cases, as in: go test ./bench -run '^$' -bench Case/sweep/112x92x10
func BenchmarkCase(b *testing.B) {
	entries, err := Options{}.entries(setting.peak)
	if err != nil {
		b.Fatal(err)
	}
	for _, e := range entries {
		b.Run(e.String(), func(b *testing.B) {
			var data fixtures
			t, err := data.newTrial(b.Context(), e)
			if err != nil {
				b.Fatal(err)
			}
			defer t.finish()
			defer e.enter()()
			b.ReportAllocs()
			for b.Loop() {
				if err := t.advance(t.period); err != nil {
					b.Fatal(err)
				}
			}
			flops, err := data.flops(b.Context(), t)
			if err != nil {
				b.Fatal(err)
			}
			nanoseconds := float64(b.Elapsed().Nanoseconds()) / float64(t.steps)
			b.ReportMetric(nanoseconds, "ns/op") // of a step, not of a period
			b.ReportMetric(flops/nanoseconds, "GFLOPS")
		})
	}
}

func brief(cases ...string) Options {
	return Options{Cases: cases, Threads: []int{1}, Repeats: 2, Duration: time.Microsecond}
}

func TestRunMeasuresEveryKindOnEveryBackend(t *testing.T) {
	cases := []string{
		"gemm/5x6x7", "gram/9x4", "solve/5x6", "expand/6x5x4/r2", "equations/6x5x4/r2",
		"sweep/6x5x4/r2", "fill/6x5x4/r2", "cp/6x5x4/r4", "fill/1x1x1/r1",
		"unfolded/6x5x4/m0", "unfolded/6x5x4/m1", "unfolded/6x5x4/m2", "gemv/20x9", "gemvt/20x9",
	}
	factorisations := []string{"potrf/6", "getrf/6", "geqrf/6"}
	before := blas64.Implementation()
	procs := runtime.GOMAXPROCS(0)
	report, err := Run(t.Context(), brief(slices.Concat(cases, factorisations)...))
	if err != nil {
		t.Fatal(err)
	}
	if blas64.Implementation() != before {
		t.Error("the run changed the program's BLAS")
	}
	backends := len(kernels.Backends())
	if want := len(cases)*(2*backends+1) + len(factorisations)*(backends+1); len(report.Results) != want || report.validate() != nil {
		t.Errorf("%d results, want %d; %v", len(report.Results), want, report.validate())
	}
	if report.Results[0].Backend != kernels.Backends()[0] || runtime.GOMAXPROCS(0) != procs {
		t.Errorf("the first back end is %s; GOMAXPROCS went from %d to %d",
			report.Results[0].Backend, procs, runtime.GOMAXPROCS(0))
	}
	known := map[string]float64{"gemm/5x6x7": 2 * 5 * 6 * 7, "solve/5x6": 6*6*6/3 + 2*5*6*6,
		"unfolded/6x5x4/m1": 120 * 6, "gemvt/20x9": 2 * 20 * 9, "getrf/6": 144}
	for _, r := range report.Results {
		if len(r.Seconds) != 2 || !(r.Flops > 0) || known[r.Case] != 0 && r.Flops != known[r.Case] {
			t.Errorf("%+v", r)
		}
		if !(r.PeakGBPerSecond > 0) || r.Case == "gemm/5x6x7" && r.Bytes != float64((30+42+35)*r.Precision/8) {
			t.Errorf("%s moves %v bytes at up to %v GB/s", r.Case, r.Bytes, r.PeakGBPerSecond)
		}
		if r.Case == "sweep/6x5x4/r2" && (*r.Allocations > 0) != (r.Backend == Gonum) {
			t.Errorf("%v allocations in a sweep on %s", *r.Allocations, r.Backend)
		}
	}
}

// The last shape has its long mode compressed.
func TestSweepsCountWhatWholeRunsDo(t *testing.T) {
	for _, name := range []string{"sweep/20x21x22/r3", "fill/20x21x22/r3", "cp/20x21x22/r9", "sweep/2x400x3/r2"} {
		options := brief(name)
		options.Backends, options.Precisions, options.Threads = kernels.Backends()[:1], []int{64}, []int{1, 2}
		options.Duration = time.Millisecond
		report, err := Run(t.Context(), options)
		if err != nil {
			t.Fatal(err)
		}
		p, _ := parseCase(name)
		whole := func(sweeps int) float64 {
			result, err := fitOrFill(t.Context(), p, new(inputs[float64]).tensor(p), mals.Options{
				Kind: p.model(), Rank: p.rank, Method: mals.Paper, Iterations: sweeps, Tolerance: -1,
				Engine: kernels.Options{Backend: kernels.Backends()[0]},
			})
			if err != nil {
				t.Fatal(err)
			}
			return result.Flops
		}
		want := (whole(102) - whole(100)) / 2
		for _, r := range report.Results {
			if math.Abs(r.Flops-want) > 1 {
				t.Errorf("%s on %d threads: %v operations a sweep, want %v", name, r.Threads, r.Flops, want)
			}
		}
	}
}

func TestAnInterruptKeepsWhatIsComplete(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options := brief("gemm/5x6x7", "sweep/6x5x4/r2")
	options.Progress = func(done float64, _ string) {
		if done > 0.75 {
			cancel()
		}
	}
	report, err := Run(ctx, options)
	if !errors.Is(err, context.Canceled) || report == nil || len(report.Results) != 2*len(kernels.Backends())+1 {
		t.Errorf("%+v, %v", report, err)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for _, o := range []Options{
		brief("nothing"), brief(""), brief("gemm/1x2"), brief("gemm/0x2x3"), brief("gemm/1x2/r3"), brief("gram/1x2x3"),
		brief("sweep/4x5x6"), brief("sweep/4x5x6/r6"), brief("sweep/4x5x6x2"), brief("gemm/99999999999999999999x1x1"),
		brief("unfolded/4x5x6"), brief("unfolded/4x5x6/m3"), brief("potrf/4x4"), {Cases: []string{"potrf/4"}, Precisions: []int{32}},
		{Threads: []int{0}}, {Precisions: []int{16}}, {Repeats: -1}, {Backends: []string{Gonum}, Precisions: []int{32}},
	} {
		if _, err := Run(t.Context(), o); !errors.Is(err, mals.ErrOption) {
			t.Errorf("%+v: %v", o, err)
		}
	}
	if _, err := Run(t.Context(), Options{Backends: []string{"vax"}}); !errors.Is(err, kernels.ErrBackend) {
		t.Errorf("an unknown back end: %v", err)
	}
	if _, err := Run(t.Context(), brief("sweep/2000000000x2000000000x9/r9")); !errors.Is(err, tensor.ErrMemory) {
		t.Errorf("a huge case: %v", err)
	}
}

func TestSelection(t *testing.T) {
	selected, err := selectCases([]string{"CP", "256×256×256/r8", "gram/3x2", "cp/112x92x10"})
	var names []string
	for _, p := range selected {
		names = append(names, p.String())
	}
	want := []string{"cp/112x92x10/r49", "cp/256x256x256/r64", "sweep/256x256x256/r8", "fill/256x256x256/r8", "gram/3x2"}
	if err != nil || !slices.Equal(names, want) {
		t.Errorf("%v, %v", names, err)
	}

	fastest := kernels.Backends()[0]
	for _, c := range []struct {
		cases   []string
		peak    float64
		name    string
		setting setting
		want    bool
	}{
		{nil, 25, "sweep/256x256x256/r8", setting{fastest, 32, 2}, true},
		{nil, 24, "sweep/256x256x256/r8", setting{fastest, 64, 1}, false},
		{nil, 24, "sweep/112x92x10/r7", setting{fastest, 32, 2}, true},
		{nil, 99, "sweep/256x256x256/r8", setting{Gonum, 64, 1}, false},
		{nil, 99, "sweep/112x92x10/r7", setting{Gonum, 64, 1}, true},
		{nil, 99, "sweep/112x92x10/r7", setting{Gonum, 64, 2}, false},
		{[]string{"all"}, 1, "sweep/256x256x256/r8", setting{Gonum, 64, 2}, true},
	} {
		entries, err := Options{Cases: c.cases, Threads: []int{2, 1}}.entries(func(setting) float64 { return c.peak })
		p, _ := parseCase(c.name)
		if err != nil || slices.Contains(entries, entry{p, c.setting}) != c.want {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestBatchesKeepOneSizeTogetherIfTheyCan(t *testing.T) {
	options := Options{Cases: []string{"gemm/256x256x256", "256x256x256/r8", "256x256x256/r64", "gram"}, Backends: []string{"portable"}, Threads: []int{1}}
	entries, err := options.entries(func(setting) float64 { return 0 })
	if err != nil {
		t.Fatal(err)
	}
	for room, want := range map[float64][]int{1e12: {2, 6, 2, 2}, 0: slices.Repeat([]int{1}, 12)} {
		var sizes []int
		for _, batch := range batches(entries, room) {
			sizes = append(sizes, len(batch))
		}
		if !slices.Equal(sizes, want) {
			t.Errorf("in %v bytes: batches of %v, want %v", room, sizes, want)
		}
	}
}
