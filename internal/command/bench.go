package command

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/bench"
	"github.com/tripledecomp/triple/internal/atomicfile"
	"github.com/tripledecomp/triple/internal/command/internal/plot"
	"github.com/tripledecomp/triple/kernels"
)

// benchmark holds the flags of bench.
type benchmark struct {
	options              bench.Options
	out, benchstat, plot string
	list                 bool
}

func (a *app) benchCommand() *cobra.Command {
	var b benchmark
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure the kernels and whole sweeps on this CPU",
		Long: `Bench times the kernels and whole sweeps for each back end, precision and number
of threads, beside gonum doing the same work. It holds each case against the
limit that binds it: the peak of arithmetic, or the bandwidth of memory.

Unless --case is given, the large cases run only on the fastest back end, if
that peaks at 25 GFLOPS or more, and portable and gonum run beside it on one
number of threads.

--case takes "all", parts of the names that --list prints, or sizes of your own:
  gemm/MxNxK  gram/KxN  solve/MxN  unfolded/N1xN2xN3/mM  KIND/N1xN2xN3/rR
where KIND is expand, equations, sweep (Algorithm 1), fill (Algorithm 2) or cp.
These time gonum on our kernels:
  gemv/MxN  gemvt/MxN  potrf/N (Cholesky)  getrf/N (LU)  geqrf/N (QR)`,
		Example: `  tdbench bench --out here.json --plot here.png
  tdbench bench --case sweep --backend portable --precision 64 --threads 1
  tdbench bench --case sweep/37x501x90/r11,fill/37x501x90/r11 --repeats 10`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error { return b.run(cmd.Context(), a) },
	}
	o, backends := &b.options, append(kernels.Backends(), bench.Gonum)
	listFlag(cmd, &o.Cases, "names of cases", func(text string) (string, bool) { return text, text != "" },
		"case", "run these `CASES`, on every selected back end", bench.Cases()...)
	listFlag(cmd, &o.Backends, "among "+strings.Join(backends, ", "), func(text string) (string, bool) {
		return text, slices.Contains(backends, strings.ToLower(text))
	}, "backend", "measure the back ends `NAMES`, of which gonum is one (default: all)", backends...)
	listFlag(cmd, &o.Precisions, "32, 64 or both", func(text string) (int, bool) {
		n, _ := strconv.Atoi(text)
		return n, n == 32 || n == 64
	}, "precision", "compute in these `BITS` (default 64,32)", "32", "64")
	listFlag(cmd, &o.Threads, "whole numbers from 1 to 1024", func(text string) (int, bool) {
		n, err := strconv.Atoi(text)
		return n, err == nil && n >= 1 && n <= 1024
	}, "threads", "use these `NUMBERS` of threads (default: 1 and all cores)")
	countFlag(cmd, &o.Repeats, "repeats", "time everything `N` times (default 5)")
	valueFlag(cmd, value[time.Duration]{&o.Duration, "a time such as 100ms", func(text string) (time.Duration, bool) {
		d, err := time.ParseDuration(text)
		return d, err == nil && d > 0
	}}, "duration", "let each timing last at least `TIME` (default 10ms)")
	fileFlag(cmd, &b.out, "out", "save the results as JSON to `FILE`, for tdbench compare", "json")
	fileFlag(cmd, &b.benchstat, "benchstat", "save them in Go's benchmark format to `FILE`")
	fileFlag(cmd, &b.plot, "plot", "draw them in `FILE`, a .png or .svg", "png", "svg")
	cmd.Flags().BoolVar(&b.list, "list", false, "print the names of the standard cases, and measure nothing")
	return cmd
}

// listFlag adds a flag for values that commas separate. Like any flag, given twice it takes its last value.
func listFlag[V string | int](cmd *cobra.Command, to *[]V, want string, parse func(string) (V, bool),
	name, usage string, completions ...string) {
	valueFlag(cmd, value[string]{new(string), want + ", separated by commas", func(text string) (string, bool) {
		*to = nil
		for item := range strings.SplitSeq(text, ",") {
			v, ok := parse(strings.TrimSpace(item))
			if !ok {
				return "", false
			}
			*to = append(*to, v)
		}
		return text, true
	}}, name, usage, completions...)
}

func (b *benchmark) run(ctx context.Context, a *app) error {
	if b.list {
		return a.print(map[string][]string{"cases": bench.Cases()}, func(t *table) {
			for _, name := range bench.Cases() {
				t.row(name)
			}
		})
	}
	if err := cmp.Or(distinct(nil, role{"--out", b.out}, role{"--benchstat", b.benchstat}, role{"--plot", b.plot}),
		ifGiven(b.out, atomicfile.Check), ifGiven(b.benchstat, atomicfile.Check), ifGiven(b.plot, plot.Check)); err != nil {
		return err
	}
	if b.out != "" || b.benchstat != "" {
		a.saveOnInterrupt()
	}
	b.options.Progress = a.newBar("bench").show
	report, stopped := bench.Run(ctx, b.options)
	if report == nil || len(report.Results) == 0 {
		return stopped
	}
	report.Program = fmt.Sprintf("tdbench %s, %s", buildVersion(), report.Program)

	b.warn(a, report, stopped == nil)

	save := func(path string, write func(io.Writer) error) error {
		return ifGiven(path, func(path string) error { return atomicfile.Write(path, write) })
	}
	// Every output is tried, so that one that fails loses no measurement. Files come first: a closed pipe ends us.
	return cmp.Or(
		save(b.out, report.WriteJSON),
		save(b.benchstat, report.WriteBenchstat),
		ifGiven(b.plot, benchFigure(report).Write),
		a.print(report, func(t *table) { benchRows(t, report) }),
		interrupted(stopped, cmp.Or(b.out, b.benchstat)))
}

// warn says if the timings are not to be trusted, or if a finished standard benchmark left cases out.
func (b *benchmark) warn(a *app, report *bench.Report, finished bool) {
	unsteady, cases := 0, map[string]bool{}
	for _, r := range report.Results {
		if cases[r.Case] = true; r.Spread() > 0.1 {
			unsteady++
		}
	}
	if 4*unsteady > len(report.Results) {
		a.warnf("%d of %d results spread by more than 10%%; is the machine busy?", unsteady, len(report.Results))
	}
	if left := len(b.standardCases()) - len(cases); left > 0 && finished && len(b.options.Cases) == 0 {
		a.warnf("%d large cases were left out, since %s is slow here; --case all runs them", left, report.Results[0].Backend)
	}
}

// standardCases returns those that exist in the selected precisions. Gonum's factorisations have only float64.
func (b *benchmark) standardCases() []string {
	if len(b.options.Precisions) == 0 || slices.Contains(b.options.Precisions, 64) {
		return bench.Cases()
	}
	return slices.DeleteFunc(bench.Cases(), func(name string) bool { return isKind(name, "potrf", "getrf", "geqrf") })
}

// origin says where a report comes from.
func origin(r *bench.Report) string {
	return fmt.Sprintf("%s, %s, %s/%s; %s; %s",
		r.CPU, plural(r.Cores, "core"), r.OS, r.Arch, r.Program, r.Date.Format(time.DateOnly))
}

func benchRows(t *table, report *bench.Report) {
	t.row(origin(report))
	t.row()
	benchSummary(t, report)
	t.row()
	t.row("case", "back end", "bits", "threads", "time", "spread", "GFLOPS", "of peak", "allocs", "limit", "of limit")
	for _, r := range report.Results {
		spread, ofPeak := "-", "-"
		if len(r.Seconds) > 1 {
			spread = fmt.Sprintf("±%.1f%%", 100*r.Spread())
		}
		if r.PeakGFLOPS > 0 {
			ofPeak = fmt.Sprintf("%.1f%%", 100*r.GFLOPS()/r.PeakGFLOPS)
		}
		t.row(r.Case, r.Backend, strconv.Itoa(r.Precision), strconv.Itoa(r.Threads), shortDuration(r.Median()), spread,
			fmt.Sprintf("%.1f", r.GFLOPS()), ofPeak, strconv.FormatFloat(*r.Allocations, 'g', 3, 64),
			limitName(r), percent(shareOfLimit(r)))
	}

	var peaks [][]string
	for _, r := range report.Results {
		row := []string{r.Backend, strconv.Itoa(r.Precision), strconv.Itoa(r.Threads), fmt.Sprintf("%.1f", r.PeakGFLOPS)}
		if r.Backend != bench.Gonum && !slices.ContainsFunc(peaks, func(p []string) bool { return slices.Equal(p, row) }) {
			peaks = append(peaks, row)
		}
	}
	if len(peaks) > 0 {
		t.row()
		t.row("FMA peak", "bits", "threads", "GFLOPS")
		for _, row := range peaks {
			t.row(row...)
		}
	}

	if ratios := report.Ratios(); len(ratios) > 0 {
		t.row()
		t.row("ratio on "+settingName(report.Results[0]), "case", "median", "of bests")
		for _, r := range ratios {
			t.row(r.Name, r.Case, fmt.Sprintf("%.3f", r.Median), fmt.Sprintf("%.3f", r.Best))
		}
	}
}

func settingName(r bench.Result) string { return r.Backend + ", " + widthName(r) }

func widthName(r bench.Result) string {
	return fmt.Sprintf("float%d, %s", r.Precision, plural(r.Threads, "thread"))
}

// benchFigure draws the fastest back end in each precision and number of threads, and then the back ends side by side.
func benchFigure(report *bench.Report) plot.Figure {
	first, axis := report.Results[0], plot.Axis{Label: "GFLOPS"}
	own := plot.Bars{Title: first.Backend, Axis: axis, Width: 600}
	all := plot.Bars{Title: widthName(first), Axis: axis, Width: 600}
	for _, r := range report.Results {
		if r.Backend == first.Backend {
			addBar(&own, r.Case, widthName(r), r.GFLOPS())
		}
		shared := slices.ContainsFunc(report.Results, func(o bench.Result) bool {
			return o.Case == r.Case && o.Backend != r.Backend
		})
		if shared && widthName(r) == widthName(first) {
			addBar(&all, r.Case, r.Backend, r.GFLOPS())
		}
	}
	figure := plot.Figure{Title: report.CPU, Columns: 1, Panels: []plot.Panel{own}}
	if len(all.Series) > 1 {
		figure.Columns, figure.Panels = 2, append(figure.Panels, all)
	}
	return figure
}

// addBar sets one bar of a panel, and adds its group and its series if they are new.
func addBar(bars *plot.Bars, group, series string, v float64) {
	if !slices.Contains(bars.Groups, group) {
		bars.Groups = append(bars.Groups, group)
	}
	at := slices.IndexFunc(bars.Series, func(s plot.Series) bool { return s.Name == series })
	if at < 0 {
		at, bars.Series = len(bars.Series), append(bars.Series, plot.Series{Name: series})
	}
	s := &bars.Series[at]
	for len(s.Y) < len(bars.Groups) {
		s.Y = append(s.Y, math.NaN())
	}
	s.Y[slices.Index(bars.Groups, group)] = v
}
