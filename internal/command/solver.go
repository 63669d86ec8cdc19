package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/internal/command/internal/plot"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// engineFlags adds --backend and --threads.
func engineFlags(cmd *cobra.Command, to *kernels.Options) {
	choiceFlag(cmd, &to.Backend, "backend", "compute with the back end `NAME` (default: the fastest; see tdbench info)",
		kernels.Backends()...)
	valueFlag(cmd, value[int]{&to.Threads, "a whole number from 1 to 1024", func(text string) (int, bool) {
		n, err := strconv.Atoi(text)
		return n, err == nil && n >= 1 && n <= 1024
	}}, "threads", "use at most `N` threads (default: all cores)")
}

// solver holds the flags that fit, ranks and recover share.
type solver struct {
	given                    mals.Options // the flags that go to the library as they stand
	model, method, precision string
	tolerance                *float64
	init, checkpoint, plot   string
	every                    time.Duration
}

// addFlags adds the flags that hold for a run at any rank.
func (s *solver) addFlags(cmd *cobra.Command, plotted string) {
	choiceFlag(cmd, &s.model, "model", "the `KIND` of model: triple, cp or tucker (default triple)",
		"triple", "cp", "tucker")
	s.method = "auto"
	choiceFlag(cmd, &s.method, "method", "the method's `NAME`: auto, our best, or mals, the paper's step for step",
		"auto", "mals")
	numberFlag(cmd, &s.given.Lambda, positive, "lambda",
		"the proximal weight λ, as a number `L` (default: to suit the data's scale)")
	numberFlag(cmd, &s.given.Gamma, span{"at least 1 and below 2", func(v float64) bool { return v >= 1 && v < 2 }},
		"gamma", "the extrapolation γ, a number `G` of at least 1 and below 2")
	countFlag(cmd, &s.given.Iterations, "iters", "do at most `N` sweeps from each start")
	optionalFlag(cmd, &s.tolerance, notNegative, "tol",
		"stop when a sweep changes less than `E`; 0 runs all the sweeps")
	seedFlag(cmd, &s.given.Seed)
	countFlag(cmd, &s.given.Starts, "starts", "keep the best of `K` starts (default: 1, or for a fit by auto as many as cost little)")
	engineFlags(cmd, &s.given.Engine)
	precisionFlag(cmd, &s.precision, "compute in 32 or 64 `BITS`")
	fileFlag(cmd, &s.plot, "plot", "draw "+plotted+" in `FILE`, a .png or .svg", "png", "svg")
}

// addRunFlags adds the flags of a run that ends in one model.
func (s *solver) addRunFlags(cmd *cobra.Command) {
	numberFlag(cmd, &s.given.TargetError, positive, "target-error", "stop as soon as the relative error is at most `E`")
	fileFlag(cmd, &s.init, "init", "start from `MODEL`, which sets the kind and the rank", "npz")
	fileFlag(cmd, &s.checkpoint, "checkpoint", "save the best model so far to `MODEL` at intervals; --init resumes",
		"npz")
	s.every = 30 * time.Second
	valueFlag(cmd, value[time.Duration]{&s.every, "a positive time, such as 30s or 5m",
		func(text string) (time.Duration, bool) {
			if _, bare := positive.parse(text); bare {
				text += "s"
			}
			d, err := time.ParseDuration(text)
			return d, err == nil && d > 0
		}}, "checkpoint-every", "the `TIME` between checkpoints")
}

// options checks the solver's own outputs, reads the start, and returns what the library needs.
func (s *solver) options() (o mals.Options, err error) {
	if err := cmp.Or(ifGiven(s.checkpoint, tensorio.CheckModelOutput), ifGiven(s.plot, plot.Check)); err != nil {
		return o, err
	}
	o = s.given
	if o.Kind, err = tensor.ParseKind(cmp.Or(s.model, "triple")); err != nil {
		return o, err
	}
	if s.method == "mals" {
		o.Method = mals.Paper
	}
	if s.tolerance != nil {
		o.Tolerance = cmp.Or(*s.tolerance, -1)
	}
	if s.init != "" {
		if o.Init, err = tensorio.ReadModel(s.init); err != nil {
			return o, fmt.Errorf("--init: %w", err)
		}
		if s.model != "" && o.Kind != o.Init.Kind {
			return o, usagef("--init %s is a %v model, and --model asks for %v; leave one out", s.init, o.Init.Kind,
				o.Kind)
		}
	}
	return o, nil
}

// sweepFlags returns those of the given flags that steer single sweeps and starts.
func (s *solver) sweepFlags() (names []string) {
	for name, given := range map[string]bool{
		"--lambda": s.given.Lambda != 0, "--gamma": s.given.Gamma != 0, "--iters": s.given.Iterations != 0,
		"--tol": s.tolerance != nil, "--starts": s.given.Starts != 0, "--target-error": s.given.TargetError != 0,
	} {
		if given {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// fitReport describes a fitted model.
type fitReport struct {
	Model         string       `json:"model"`
	Rank          int          `json:"rank"`
	Shape         tensor.Shape `json:"shape"`
	Parameters    int          `json:"parameters"`
	Method        string       `json:"method"`
	Iterations    int          `json:"iterations"`
	RelativeError *float64     `json:"relative_error"`
	Stop          mals.Stop    `json:"stop"`
	LambdaRaises  int          `json:"lambda_raises"`
	Seconds       float64      `json:"seconds"`
	Backend       string       `json:"backend"`
	Threads       int          `json:"threads"`
	Precision     int          `json:"precision"`
	// Only tdbench-mpi sets these.
	Processes int  `json:"processes,omitempty"`
	Exchanged *int `json:"bytes_exchanged,omitempty"`
}

// report describes a result, and warns of what went otherwise than asked.
func (s *solver) report(a *app, result *mals.Result, elapsed time.Duration) fitReport {
	if result.Stop == mals.StopTargetMissed {
		a.warnf("the error %s misses the target %v; try a higher --rank, or more --iters or --starts",
			figure(result.RelativeError), s.given.TargetError)
	}
	a.warnOfRaises(result.LambdaRaises)
	precision, _ := strconv.Atoi(s.precision)
	m := result.Model
	report := fitReport{
		Model: m.Kind.String(), Rank: m.Rank(), Shape: m.Shape(), Parameters: m.Parameters(), Method: s.method,
		Iterations: result.Iterations, RelativeError: finite(result.RelativeError), Stop: result.Stop,
		LambdaRaises: result.LambdaRaises, Seconds: elapsed.Seconds(),
		Backend: result.Backend, Threads: result.Threads, Precision: precision,
	}
	if a.member != nil {
		report.Processes, report.Exchanged = a.member.world.Size(), new(a.member.bytes)
	}
	return report
}

func (a *app) warnOfRaises(n int) {
	if n > 0 {
		a.warnf("lambda was raised in %s, whose equations were singular to working precision", plural(n, "update"))
	}
}

// modelRows adds the model to a table. Chosen says that the rank was not given.
func (r fitReport) modelRows(t *table, chosen bool) {
	model := fmt.Sprintf("%s, rank %d", r.Model, r.Rank)
	if chosen {
		model += " (chosen from the data)"
	}
	t.row("model", model)
	t.row("parameters", share(r.Parameters, r.Shape.Len()))
}

// runRows adds to a table how the run went.
func (r fitReport) runRows(t *table) {
	t.row("sweeps", fmt.Sprintf("%d, method %s", r.Iterations, r.Method))
	t.row("stop", string(r.Stop))
	if r.LambdaRaises > 0 {
		t.row("lambda raised", plural(r.LambdaRaises, "time"))
	}
	t.row("time", fmt.Sprintf("%s on %s, %s, float%d", duration(r.Seconds), r.Backend, plural(r.Threads, "thread"),
		r.Precision))
	if r.Processes > 0 {
		t.row("processes", fmt.Sprintf("%d, each with those threads; %s exchanged", r.Processes, memory.Size(float64(*r.Exchanged))))
	}
}

// interrupted adds to the error of an interrupted run where its result went.
func interrupted(err error, saved string) error {
	if errors.Is(err, context.Canceled) && saved != "" {
		return fmt.Errorf("%w; the result so far is in %s", err, saved)
	}
	return err
}
