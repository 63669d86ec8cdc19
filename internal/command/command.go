// Package command is the command line of tdbench and of tdbench-mpi: flags, progress, reports and files.
package command

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/internal/collective"
)

// commands returns the subcommands in the order of the help. If args begins with one, it builds that alone, to start
// sooner.
func (a *app) commands(args ...string) (built []*cobra.Command) {
	if a.member != nil {
		return []*cobra.Command{a.fitCommand(), a.recoverCommand()}
	}
	all := []struct {
		name  string
		build func() *cobra.Command
	}{
		{"demo", a.demoCommand},
		{"fill", a.fillCommand},
		{"info", a.infoCommand},
		{"convert", a.convertCommand},
		{"fit", a.fitCommand},
		{"expand", a.expandCommand},
		{"ranks", a.ranksCommand},
		{"recover", a.recoverCommand},
		{"paper", a.paperCommand},
		{"bench", a.benchCommand},
		{"compare", a.compareCommand},
	}
	for _, c := range all {
		if len(args) > 0 && args[0] == c.name {
			return []*cobra.Command{c.build()}
		}
	}
	for _, c := range all {
		built = append(built, c.build())
	}
	return built
}

// app is one run of the command.
type app struct {
	stdout, stderr io.Writer
	json           bool // --json
	quiet          bool // --quiet

	started bool        // the command line was accepted, so an error is no longer one of usage
	saving  atomic.Bool // see saveOnInterrupt
	bar     *bar        // the progress bar on show, or nil

	member *member        // nil outside tdbench-mpi
	cut    collective.Cut // of the input, once that is read
}

// Run is the whole of tdbench. It takes over the process's signals and standard streams, and returns the exit code.
func Run(args []string) int {
	a := &app{stdout: os.Stdout, stderr: os.Stderr}
	return a.run(a.takeOver(), args)
}

// takeOver sets the process up for one command, and returns the context that ends at an interrupt.
func (a *app) takeOver() context.Context {
	paceCollector()
	cobra.EnableCommandSorting = false
	return a.watchInterrupts()
}

// run carries out a command line and returns its exit code. The end of ctx is an interrupt.
func (a *app) run(ctx context.Context, args []string) int {
	root := a.rootCommand(args...)
	root.SetArgs(append([]string{}, args...)) // cobra takes nil for os.Args
	var cmd *cobra.Command
	err := catchFaults(func() (err error) {
		cmd, err = root.ExecuteContextC(ctx)
		return err
	})
	a.bar.clear()
	if err != nil && !a.started && cmd != nil {
		err = usagef("%w\nSee: %s --help", err, cmd.CommandPath())
	}
	if err = a.conclude(err); err == nil {
		return a.leadersCode(0)
	}
	fmt.Fprintln(a.stderr, "tdbench:", describe(err))
	return a.leadersCode(exitCode(err))
}

func (a *app) rootCommand(args ...string) *cobra.Command {
	root := &cobra.Command{
		Use:   "tdbench",
		Short: "Decompose three-way arrays and fill their gaps",
		Long: `tdbench decomposes three-way arrays and fills their gaps, with the triple
decomposition of Qi, Chen, Bakshi and Zhang.

For a table of readings over time, in CSV or a workbook, use fill.
The other commands read .npy, .npz, .mat, HDF5, NetCDF, NIfTI, ENVI and .tns files,
tables, pictures, and folders of tables or pictures.`,
		Example: `  tdbench fill readings.csv --out filled.csv
  tdbench demo
  tdbench recover traffic.npy --out filled.npy
  tdbench fit faces.npy --rank 10 --out model.npz`,
		Version:           buildVersion(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: a.accept,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(flagError)
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print the result as one JSON object")
	root.PersistentFlags().BoolVarP(&a.quiet, "quiet", "q", false, "show no progress")
	for _, cmd := range a.commands(args...) {
		cmd.Flags().SortFlags = false
		completeVariables(cmd)
		root.AddCommand(cmd)
	}
	if a.member != nil {
		describeCluster(root)
	}
	return root
}

// accept makes the checks that cobra leaves until just before the work, so that they count as usage.
func (a *app) accept(cmd *cobra.Command, _ []string) error {
	if err := cmd.ValidateRequiredFlags(); err != nil {
		return err
	}
	if err := cmd.ValidateFlagGroups(); err != nil {
		return err
	}
	a.started = true
	return nil
}

// version is set in a release by the linker's flag -X; see .ci/release.
var version string

// buildVersion returns the version of the release, or else the one that the go command recorded.
func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
