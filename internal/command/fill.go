package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/internal/command/internal/plot"
	"github.com/tripledecomp/triple/readings"
)

type fillFlags struct {
	in, out, plot string
	decimal       string
	read          readings.ReadOptions
	fill          readings.Options
}

func (a *app) fillCommand() *cobra.Command {
	var f fillFlags
	cmd := &cobra.Command{
		Use:   "fill IN --out FILE",
		Short: "Fill the gaps in a table of readings over time",
		Long: `Fill takes a table of readings over time, as CSV, other text or an .xlsx workbook,
and gives it back with its gaps filled and its absent rows added. Every other cell
stays as it was. It finds which columns are the time, the keys and the values, and
needs no flag but --out.

COLUMNS is a list of names, or of numbers from 1, with commas between them.`,
		Example: `  tdbench fill readings.csv --out filled.csv
  tdbench fill weather.xlsx --missing=-999,M --angle wind --max-gap 6h --out filled.xlsx
  tdbench fill stations.csv --time date,hour --by station --hide 0.1 --plot fills.png`,
		Args: arguments("IN"),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.in = args[0]
			err := a.fillTable(cmd.Context(), &f)
			if errors.Is(err, readings.ErrOption) {
				return usageError{err}
			}
			return err
		},
	}
	fileFlag(cmd, &f.out, "out", "save the filled table to `FILE`, compressed if the name ends in .gz")
	wordsFlag(cmd, &f.read.Time, "time", "the `COLUMNS` of the time: one, a date and a clock, or year, month, day, hour")
	wordsFlag(cmd, &f.read.By, "by", "the `COLUMNS` that tell the rows of one time apart, such as a station")
	wordsFlag(cmd, &f.read.Values, "values", "the `COLUMNS` to fill (default: all others that hold numbers)")
	wordsFlag(cmd, &f.read.Missing, "missing", "the numbers and words in `LIST` mark gaps too")
	wordsFlag(cmd, &f.fill.Angles, "angle", "these `COLUMNS` hold degrees, for which 359 is next to 1")
	valueFlag(cmd, value[time.Duration]{&f.fill.MaxGap, "a positive time with its unit, such as 90m, 3h, 2d, 1w or 6mo", parseGap},
		"max-gap", "leave gaps that are longer than `TIME`, such as 3h or 2d")
	cmd.Flags().BoolVar(&f.fill.KeepRows, "keep-rows", false, "add no rows")
	cmd.Flags().StringVar(&f.read.Sheet, "sheet", "", "fill the sheet `NAME` of a workbook")
	choiceFlag(cmd, &f.read.DateOrder, "date-order", "the `ORDER` in dates such as 01/02/03: dmy, mdy or ymd", "dmy", "mdy", "ymd")
	choiceFlag(cmd, &f.decimal, "decimal", "the decimal `MARK` in numbers such as 1,234: point or comma", "point", "comma")
	numberFlag(cmd, &f.fill.Hide, fraction, "hide", "hide a share `P` of the readings, and score the result on them")
	fileFlag(cmd, &f.plot, "plot", "draw some series with their fills in `FILE`, a .png or .svg", "png", "svg")
	seedFlag(cmd, &f.fill.Seed)
	engineFlags(cmd, &f.fill.Engine)
	return cmd
}

func (f *fillFlags) check() error {
	switch {
	case f.out == "" && f.plot == "" && f.fill.Hide == 0:
		return usagef("fill needs --out, the file for the filled table")
	case f.fill.Hide > 0 && sameFile(f.in, f.out):
		return usagef("with --hide, fills replace readings, which %s would lose; choose another name for --out", f.in)
	}
	return cmp.Or(distinct([]role{{"IN", f.in}, {"--out", f.out}}, role{"--plot", f.plot}), ifGiven(f.plot, plot.Check))
}

func (a *app) fillTable(ctx context.Context, f *fillFlags) error {
	if err := f.check(); err != nil {
		return err
	}
	f.read.Decimal = map[string]rune{"point": '.', "comma": ','}[f.decimal]
	var input *readings.Table
	err := a.during("reading", func() (err error) {
		input, err = readings.Read(f.in, f.read)
		return err
	})
	if err != nil {
		return err
	}
	for _, warning := range input.Warnings {
		a.warnf("%s: %s", f.in, warning)
	}
	if err := ifGiven(f.out, input.CheckOutput); err != nil {
		return err
	}

	if bar := a.newBar("fill"); bar != nil {
		f.fill.Progress = func(done float64) { bar.show(done, "") }
	}
	start := time.Now()
	result, err := input.Fill(ctx, f.fill)
	if err != nil {
		return fmt.Errorf("%s: %w", f.in, err)
	}
	report := newFillReport(input, result, f.fill.Hide > 0, time.Since(start))
	for _, warning := range result.Warnings {
		a.warnf("%s: %s", f.in, warning)
	}
	err = a.during("writing", func() error {
		return cmp.Or(
			ifGiven(f.out, result.Write),
			ifGiven(f.plot, func(path string) error { return fillFigure(input, result).Write(path) }))
	})
	if err != nil {
		return err
	}
	return a.print(report, report.rows)
}

// during does work that cannot tell its progress, under a bar that shows the time pass.
func (a *app) during(note string, work func() error) error {
	bar := a.newBar("fill")
	if bar == nil {
		return work()
	}
	done := make(chan error)
	go func() { done <- work() }()
	for tick := time.Tick(refresh); ; {
		select {
		case err := <-done:
			return err
		case <-tick:
			bar.show(0, note)
		}
	}
}
