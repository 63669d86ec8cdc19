package command

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/bench"
)

// benchSummary writes the lines with which bench opens. They speak of the setting of the first result.
func benchSummary(t *table, report *bench.Report) {
	first := report.Results[0]
	var own []bench.Result
	var peaks []string
	for _, r := range report.Results {
		if r.Backend != first.Backend || r.Precision != first.Precision {
			continue
		}
		if r.Threads == first.Threads {
			own = append(own, r)
		}
		if r.Case == first.Case {
			peaks = append(peaks, fmt.Sprintf("%.1f GFLOPS on %s", r.PeakGFLOPS, plural(r.Threads, "thread")))
		}
	}
	t.row(fmt.Sprintf("How fast is this CPU? (%s, unless stated)", settingName(first)))
	t.row("  arithmetic", "peaks at "+strings.Join(peaks, ", "))
	t.row("  memory", memoryLine(report.Memory, own))
	fastest := slices.MaxFunc(own, func(a, b bench.Result) int { return cmp.Compare(a.GFLOPS(), b.GFLOPS()) })
	t.row("  best rate", fmt.Sprintf("%.1f GFLOPS in %s, %s", fastest.GFLOPS(), fastest.Case, againstLimit(fastest)))
	sweeps := slices.DeleteFunc(slices.Clone(own), func(r bench.Result) bool { return !isKind(r.Case, "sweep") })
	if len(sweeps) > 0 {
		longest := slices.MaxFunc(sweeps, func(a, b bench.Result) int { return cmp.Compare(a.Median(), b.Median()) })
		t.row("  longest sweep", fmt.Sprintf("%s for %s, %s", shortDuration(longest.Median()), longest.Case, againstLimit(longest)))
	}
	gonum := slices.DeleteFunc(slices.Clone(report.Results), func(r bench.Result) bool { return r.Backend != bench.Gonum })
	if pairs := bench.Compare(&bench.Report{Results: gonum}, &bench.Report{Results: own}); len(pairs) > 0 && first.Backend != bench.Gonum {
		t.row("  the kernels", fmt.Sprintf("%.1f times as fast as gonum, in the geometric mean of %s",
			geometricMean(pairs, speedRatio), plural(len(pairs), "case")))
	}
}

// memoryLine gives the bandwidth of main memory, or where that was not measured the least that any result has.
func memoryLine(memory []bench.Bandwidth, results []bench.Result) string {
	var rates []string
	for _, b := range memory {
		rates = append(rates, fmt.Sprintf("%.1f GB/s on %s", b.GBPerSecond, plural(b.Threads, "thread")))
	}
	if len(rates) > 0 {
		return "reads " + strings.Join(rates, ", ")
	}
	slowest := slices.MinFunc(results, func(a, b bench.Result) int { return cmp.Compare(a.PeakGBPerSecond, b.PeakGBPerSecond) })
	if slowest.PeakGBPerSecond == 0 {
		return "too little is free to measure its bandwidth"
	}
	return fmt.Sprintf("reads the data of %s at %.1f GB/s, caches included", slowest.Case, slowest.PeakGBPerSecond)
}

func isKind(name string, kinds ...string) bool {
	kind, _, _ := strings.Cut(name, "/")
	return slices.Contains(kinds, kind)
}

func limitName(r bench.Result) string {
	if r.MemoryBound() {
		return "memory"
	}
	return "FMA"
}

func shareOfLimit(r bench.Result) float64 { return r.Limit() / r.Median() }

func againstLimit(r bench.Result) string {
	return fmt.Sprintf("at %s of the %s limit", percent(shareOfLimit(r)), limitName(r))
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// shortDuration is duration for times that may be far below a millisecond.
func shortDuration(seconds float64) string {
	switch {
	case seconds < 0.9995e-6:
		return fmt.Sprintf("%.3g ns", 1e9*seconds)
	case seconds < 0.9995e-3:
		return fmt.Sprintf("%.3g µs", 1e6*seconds)
	}
	return duration(seconds)
}

func speedRatio(pair bench.Comparison) float64 { return pair.Ratio }

func geometricMean(pairs []bench.Comparison, of func(bench.Comparison) float64) float64 {
	logs := 0.0
	for _, pair := range pairs {
		logs += math.Log(of(pair))
	}
	return math.Exp(logs / float64(len(pairs)))
}
