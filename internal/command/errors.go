package command

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tripledecomp/triple/internal/command/internal/plot"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// usageError is a fault in the command line, as opposed to the data.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// usagef is fmt.Errorf for bad usage.
func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func exitCode(err error) int {
	switch {
	case errors.Is(err, context.Canceled):
		return exitInterrupted
	case errors.As(err, new(usageError)), errors.Is(err, mals.ErrOption), errors.Is(err, tensor.ErrRank),
		errors.Is(err, kernels.ErrBackend), errors.Is(err, plot.ErrFormat):
		return exitUsage
	}
	return exitFailed
}

// describe returns an error's message for a person.
func describe(err error) string {
	lines := strings.Split(strings.ReplaceAll(err.Error(), context.Canceled.Error(), "interrupted"), "\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\n")
}

// flagError rewords the refusal of one of this package's flag values, which says only what it wants.
func flagError(_ *cobra.Command, err error) error {
	var invalid *pflag.InvalidValueError
	var want wanted
	if errors.As(err, &invalid) && errors.As(err, &want) {
		return fmt.Errorf("--%s must be %s, not %q", invalid.GetFlag().Name, want, invalid.GetValue())
	}
	return err
}

// arguments returns a check that the command has the named arguments, of which those in brackets may be left out.
func arguments(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) > len(names):
			return fmt.Errorf("unexpected argument %q; the form is: %s", args[len(names)], cmd.UseLine())
		case len(args) < len(names) && !strings.HasPrefix(names[len(args)], "["):
			return fmt.Errorf("%s is missing; the form is: %s", names[len(args)], cmd.UseLine())
		}
		return nil
	}
}

var errFault = errors.New("an input file could no longer be read: it was truncated, or its disk failed, during the run")

// catchFaults runs work, and returns errFault if it touches a page of a mapped file that has gone.
func catchFaults(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		value := recover()
		cause := value
		if inWorker, ok := value.(*parallel.Panic); ok {
			cause = inWorker.Value
		}
		switch cause.(type) {
		case nil:
		case interface {
			runtime.Error
			Addr() uintptr
		}:
			err = errFault
		default:
			panic(value)
		}
	}()
	return work()
}
