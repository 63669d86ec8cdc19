package command

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/internal/atomicfile"
	"github.com/tripledecomp/triple/internal/command/internal/paper"
)

type paperFlags struct {
	paper.Options
	out, format string
}

func (a *app) paperCommand() *cobra.Command {
	f := paperFlags{format: "png"}
	cmd := &cobra.Command{
		Use:   "paper --data DIR",
		Short: "Repeat the paper's experiments",
		Long: `Paper repeats the experiments of Qi, Chen, Bakshi and Zhang on public data, and prints
the paper's figures beside the results. It adds the three models at equal sizes, and
Abilene's flows estimated from its link loads. It takes a minute or two.

Without the data it says where each set belongs and where it is published.
An interrupt saves the experiments that are finished.`,
		Example: `  tdbench paper --data data --out results
  tdbench paper --data data --only orl-recovery,link-loads --json`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error { return a.paper(cmd.Context(), &f) },
	}
	fileFlag(cmd, &f.Data, "data", "read the data sets from the folder `DIR`")
	fileFlag(cmd, &f.out, "out", "save figures, tables.md and results.json in the folder `DIR`")
	cmd.MarkFlagDirname("data")
	cmd.MarkFlagDirname("out")
	want := "a list of " + strings.Join(paper.Names(), ", ")
	valueFlag(cmd, value[string]{new(string), want, func(text string) (string, bool) {
		f.Only = strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' })
		unknown := func(name string) bool { return !slices.Contains(paper.Names(), name) }
		return text, len(f.Only) > 0 && !slices.ContainsFunc(f.Only, unknown)
	}}, "only", "run only the experiments in the comma-separated `LIST`", paper.Names()...)
	choiceFlag(cmd, &f.format, "format", "draw the figures as `TYPE`: png or svg", "png", "svg")
	seedFlag(cmd, &f.Seed)
	engineFlags(cmd, &f.Engine)
	return cmd
}

func (a *app) paper(ctx context.Context, f *paperFlags) error {
	if f.out != "" {
		if err := os.Mkdir(f.out, 0o777); err == nil {
			defer os.Remove(f.out) // only while it is empty
		} else if errors.Is(err, os.ErrNotExist) {
			return fmt.Errorf("the folder %s does not exist", filepath.Dir(filepath.Clean(f.out)))
		} else if !errors.Is(err, os.ErrExist) {
			return err
		}
		if err := atomicfile.Check(filepath.Join(f.out, "results.json")); err != nil {
			return err
		}
	}
	if bar := a.newBar("paper"); bar != nil {
		f.Progress = bar.show
	}
	a.saveOnInterrupt()
	report, stopped := paper.Run(ctx, f.Options)
	if report == nil && f.Data == "" {
		return usagef("%w\nName their folder with --data DIR", stopped)
	} else if report == nil || len(report.Experiments) == 0 {
		return stopped
	}
	for _, missing := range report.Missing {
		a.warnf("experiments are left out for want of %s", missing)
	}
	saved := ifGiven(f.out, func(string) error { return f.save(report) })
	return cmp.Or(a.print(report, func(t *table) { printExperiments(t, report) }), saved, interrupted(stopped, f.out))
}

func (f *paperFlags) save(report *paper.Report) error {
	writeJSON := func(w io.Writer) error { return json.NewEncoder(w).Encode(report) }
	err := cmp.Or(
		atomicfile.Write(filepath.Join(f.out, "results.json"), writeJSON),
		atomicfile.Write(filepath.Join(f.out, "tables.md"), func(w io.Writer) error { return writeMarkdown(w, report) }))
	for _, e := range report.Experiments {
		path := filepath.Join(f.out, e.Name)
		if err = cmp.Or(err, experimentFigure(e).Write(path+"."+f.format)); len(e.Pictures) > 0 {
			err = cmp.Or(err, pictureFigure(e).Write(path+"-pictures."+f.format))
		}
	}
	return err
}

// layout returns the cases and the methods of an experiment, each in order of first appearance.
func layout(e paper.Experiment) (cases, methods []string) {
	for _, row := range e.Rows {
		if !slices.Contains(cases, row.Case) {
			cases = append(cases, row.Case)
		}
		if !slices.Contains(methods, row.Method) {
			methods = append(methods, row.Method)
		}
	}
	return cases, methods
}

// cells returns an experiment's table, headings first. A cell has the paper's figure in brackets, and the rank where
// the case does not give it.
func cells(e paper.Experiment) [][]string {
	cases, methods := layout(e)
	grid := [][]string{append([]string{"relative error"}, methods...)}
	for _, name := range cases {
		grid = append(grid, append([]string{name}, make([]string, len(methods))...))
	}
	for _, row := range e.Rows {
		cell := fmt.Sprintf("%.4f", row.RelativeError)
		if row.Paper != nil {
			cell += fmt.Sprintf(" [%.4f]", *row.Paper)
			grid[0][0] = "relative error [paper's]"
		} else if row.Rank > 0 && !strings.Contains(row.Case, fmt.Sprint("r = ", row.Rank)) {
			cell += fmt.Sprintf(" (rank %d)", row.Rank)
		}
		grid[1+slices.Index(cases, row.Case)][1+slices.Index(methods, row.Method)] = cell
	}
	return grid
}

func printExperiments(t *table, report *paper.Report) {
	for i, e := range report.Experiments {
		if i > 0 {
			t.row()
		}
		t.row(fmt.Sprintf("%s: %s, in %s", e.Name, e.Title, duration(e.Seconds)))
		line := ""
		for word := range strings.FieldsSeq(e.Note) {
			if len(line)+len(word) > 100 {
				t.row(line[1:])
				line = ""
			}
			line += " " + word
		}
		t.row(strings.TrimSpace(line))
		for _, row := range cells(e) {
			t.row(append([]string{""}, row...)...)
		}
	}
}

func writeMarkdown(w io.Writer, report *paper.Report) error {
	var text strings.Builder
	plain := strings.NewReplacer("|", `\|`, "<", `\<`, "[", `\[`, "*", `\*`, "`", "\\`", `\`, `\\`)
	for _, e := range report.Experiments {
		fmt.Fprintf(&text, "## %s\n\n%s\n\n", e.Title, e.Note)
		for i, row := range cells(e) {
			if i > 0 {
				row[0] = plain.Replace(printable(row[0])) // it may be a file's name
			}
			if fmt.Fprintf(&text, "| %s |\n", strings.Join(row, " | ")); i == 0 {
				fmt.Fprintf(&text, "|%s\n", strings.Repeat(" --- |", len(row)))
			}
		}
		text.WriteString("\n")
	}
	_, err := io.WriteString(w, text.String())
	return err
}
