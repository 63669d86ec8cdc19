package command

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/bench"
	"github.com/tripledecomp/triple/internal/command/internal/plot"
)

func (a *app) compareCommand() *cobra.Command {
	var drawing string
	var least float64
	cmd := &cobra.Command{
		Use:   "compare BASE OTHER...",
		Short: "Set result files of bench side by side",
		Long: `Compare gives the speed in each other file over that in the first: above 1 is
faster. Results are paired by case, precision and threads. The fastest back ends
of two files meet each other, and any other back end meets its namesake.`,
		Example: `  tdbench compare laptop.json server.json --plot cpus.png
  tdbench compare before.json after.json --fail-below 0.9`,
		Args: func(cmd *cobra.Command, args []string) error {
			return arguments("BASE", "OTHER")(cmd, args[:min(len(args), 2)])
		},
		ValidArgsFunction: cobra.FixedCompletions([]string{"json"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(_ *cobra.Command, paths []string) error {
			var inputs []role
			for _, path := range paths {
				inputs = append(inputs, role{"a result file", path})
			}
			if err := cmp.Or(distinct(inputs, role{"--plot", drawing}), ifGiven(drawing, plot.Check)); err != nil {
				return err
			}
			c, err := compareFiles(a, paths)
			if err != nil {
				return err
			}
			return cmp.Or(ifGiven(drawing, c.figure().Write), a.print(c, c.rows), c.gate(least))
		},
	}
	numberFlag(cmd, &least, positive, "fail-below", "exit with 1 if any ratio, gonum's aside, is below `RATIO`")
	fileFlag(cmd, &drawing, "plot", "draw the ratios of the fastest back ends in `FILE`, a .png or .svg", "png", "svg")
	return cmd
}

// compareReport is the outcome of compare.
type compareReport struct {
	Base   string         `json:"base"`
	Others []comparedFile `json:"others"`
	base   *bench.Report
}

// comparedFile is one file held against the base.
type comparedFile struct {
	File          string          `json:"file"`
	GeometricMean float64         `json:"geometric_mean"` // of the ratios of the fastest back ends
	Comparisons   []comparedTimes `json:"comparisons"`
	report        *bench.Report
	fastestPairs  []bench.Comparison
}

// comparedTimes is one result held against the base's.
type comparedTimes struct {
	Case        string  `json:"case"`
	Precision   int     `json:"precision"`
	Threads     int     `json:"threads"`
	BaseBackend string  `json:"base_backend"`
	Backend     string  `json:"backend"`
	BaseSeconds float64 `json:"base_seconds"`
	Seconds     float64 `json:"seconds"`
	Ratio       float64 `json:"ratio"`
	P           float64 `json:"p"`
	Significant bool    `json:"significant"`
}

func readResults(path string) (*bench.Report, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	report, err := bench.ReadReport(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return report, nil
}

func compareFiles(a *app, paths []string) (*compareReport, error) {
	base, err := readResults(paths[0])
	if err != nil {
		return nil, err
	}
	c := &compareReport{Base: paths[0], base: base}
	for _, path := range paths[1:] {
		f := comparedFile{File: path}
		if f.report, err = readResults(path); err != nil {
			return nil, err
		}
		repeats := math.MaxInt
		for _, pair := range bench.Compare(base, f.report) {
			b, o := pair.Base, pair.Other
			f.Comparisons = append(f.Comparisons, comparedTimes{
				b.Case, b.Precision, b.Threads, b.Backend, o.Backend,
				b.Median(), o.Median(), pair.Ratio, pair.P, pair.Significant(),
			})
			repeats = min(repeats, len(b.Seconds), len(o.Seconds))
			if b.Backend == c.fastest() {
				f.fastestPairs = append(f.fastestPairs, pair)
			}
		}
		if len(f.fastestPairs) == 0 {
			return nil, fmt.Errorf("%s and %s have no result in common; %s", paths[0], path,
				"run bench with the same --case, --precision and --threads")
		}
		if lacking := len(base.Results) - len(f.Comparisons); lacking > 0 {
			a.warnf("%s has no counterpart for %d of the %d results of %s", path, lacking, len(base.Results), paths[0])
		}
		if repeats < 4 {
			a.warnf("some results have only %s; it takes about 4 to show a significant difference", plural(repeats, "repeat"))
		}
		f.GeometricMean = geometricMean(f.fastestPairs, speedRatio)
		c.Others = append(c.Others, f)
	}
	return c, nil
}

// fastest returns the fastest back end of the base.
func (c *compareReport) fastest() string { return c.base.Results[0].Backend }

// rows sets the files side by side, each under its number.
func (c *compareReport) rows(t *table) {
	t.row("#1", c.Base, origin(c.base))
	head := []string{"case", "bits", "threads", "#1", "time"}
	means := []string{"geometric mean", "", "", c.fastest(), ""}
	for i, f := range c.Others {
		number := fmt.Sprintf("#%d", i+2)
		t.row(number, f.File, origin(f.report))
		head = append(head, number, "time", "speed", "p")
		means = append(means, f.report.Results[0].Backend, "", fmt.Sprintf("%.3f×", f.GeometricMean), "")
	}
	for i, f := range c.Others {
		t.row()
		compareSummary(t, fmt.Sprintf("#%d", i+2), f.fastestPairs)
	}
	t.row()
	t.row(head...)
	for _, r := range c.base.Results {
		row := []string{r.Case, strconv.Itoa(r.Precision), strconv.Itoa(r.Threads), r.Backend, shortDuration(r.Median())}
		paired := false
		for _, f := range c.Others {
			at := slices.IndexFunc(f.Comparisons, func(o comparedTimes) bool {
				return o.Case == r.Case && o.Precision == r.Precision && o.Threads == r.Threads && o.BaseBackend == r.Backend
			})
			if at < 0 {
				row = append(row, "-", "-", "-", "-")
				continue
			}
			o := f.Comparisons[at]
			speed := fmt.Sprintf("%.3f×", o.Ratio)
			if !o.Significant {
				speed += " ~"
			}
			row, paired = append(row, o.Backend, shortDuration(o.Seconds), speed, fmt.Sprintf("%.3f", o.P)), true
		}
		if paired {
			t.row(row...)
		}
	}
	t.row(means...)
	t.row()
	t.row("Speed is relative to #1. A ~ marks a difference that is not significant (p > 0.05).")
}

// figure draws a panel for each precision and number of threads.
func (c *compareReport) figure() plot.Figure {
	var panels []plot.Bars
	for i, f := range c.Others {
		for _, o := range f.Comparisons {
			if o.BaseBackend != c.fastest() {
				continue
			}
			title := widthName(bench.Result{Precision: o.Precision, Threads: o.Threads})
			at := slices.IndexFunc(panels, func(p plot.Bars) bool { return p.Title == title })
			if at < 0 {
				axis := plot.Axis{Label: fmt.Sprintf("speed relative to %s (%s)", filepath.Base(c.Base), c.fastest())}
				at, panels = len(panels), append(panels, plot.Bars{Title: title, Axis: axis, Guide: 1, Width: 560})
			}
			addBar(&panels[at], o.Case, fmt.Sprintf("#%d %s (%s)", i+2, filepath.Base(f.File), o.Backend), o.Ratio)
			for s := range panels[at].Series { // a file keeps its look in a panel that another is absent from
				panels[at].Series[s].Look = cmp.Or(panels[at].Series[s].Look, i+1)
			}
		}
	}
	figure := plot.Figure{Columns: min(len(panels), 2)}
	for _, panel := range panels {
		figure.Panels = append(figure.Panels, panel)
	}
	return figure
}

// gate returns an error if any ratio is below the least. Gonum's speed is no part of ours, unless it is all there is.
func (c *compareReport) gate(least float64) error {
	var worst comparedTimes
	count, file := 0, ""
	for _, f := range c.Others {
		for _, o := range f.Comparisons {
			if o.Ratio >= least || o.BaseBackend == bench.Gonum && c.fastest() != bench.Gonum {
				continue
			}
			if count++; count == 1 || o.Ratio < worst.Ratio {
				worst, file = o, f.File
			}
		}
	}
	if count == 0 {
		return nil
	}
	return fmt.Errorf("%s under --fail-below %v; the lowest is %s, for %s on %s in %s", plural(count, "ratio"), least,
		figure(worst.Ratio), worst.Case,
		settingName(bench.Result{Backend: worst.Backend, Precision: worst.Precision, Threads: worst.Threads}), file)
}
