package command

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// usualRanks is the highest rank that is fitted unasked. A triple model's sweep takes time in r⁶.
const usualRanks = 16

type ranksFlags struct {
	decomposition
	maxRank   int
	tuckerTol *float64
}

func (a *app) ranksCommand() *cobra.Command {
	var f ranksFlags
	cmd := &cobra.Command{
		Use:   "ranks IN",
		Short: "Bound a tensor's rank, and show what each rank gives",
		Long: `Ranks finds a tensor's Tucker ranks and the bounds that they set on its triple rank.
Then it fits models of rising rank, and lists their errors and sizes.

With --gaps there are no bounds. Each rank is also scored on entries that its fit
has not seen, and the one with the least such error suits the data best.`,
		Example: `  tdbench ranks faces.npy --plot ranks.png
  tdbench ranks flows.npy --tucker-tol 0.01 --max-rank 8
  tdbench ranks spectra.npy --model cp --gaps --max-rank 6`,
		Args: arguments("IN"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if f.in.path = args[0]; f.precision == "32" {
				return ranks[float32](cmd.Context(), a, &f)
			}
			return ranks[float64](cmd.Context(), a, &f)
		},
	}
	optionalFlag(cmd, &f.tuckerTol, span{"at least 0 and below 1", func(v float64) bool { return v >= 0 && v < 1 }},
		"tucker-tol", "let each Tucker rank leave out a share `E` of the norm (default: the file's rounding)")
	countFlag(cmd, &f.maxRank, "max-rank", "fit ranks up to `R` (default: the upper bound, or 16 if that is less)")
	numberFlag(cmd, &f.given.TargetError, positive, "target-error",
		"end at the first rank whose relative error is at most `E`")
	f.addFlags(cmd, "the error against the rank and the size")
	return cmd
}

// ranksReport has nil in place of what a tensor with gaps does not have.
type ranksReport struct {
	Shape       tensor.Shape `json:"shape"`
	TuckerTol   *float64     `json:"tucker_tol"`
	TuckerRanks *[3]int      `json:"tucker_ranks"`
	LowerBound  *int         `json:"lower_bound"`
	UpperBound  *int         `json:"upper_bound"`
	Model       string       `json:"model"`
	Fits        []rankFit    `json:"fits"`
}

type rankFit struct {
	Rank            int      `json:"rank"`
	Parameters      int      `json:"parameters"`
	Compression     float64  `json:"compression"`
	RelativeError   *float64 `json:"relative_error"`
	ValidationError *float64 `json:"validation_error,omitempty"`
}

func (f *ranksFlags) check() error {
	if f.in.gaps && f.tuckerTol != nil {
		return usagef("--tucker-tol does not go with --gaps: Tucker ranks need every entry")
	}
	return cmp.Or(f.decomposition.check(), distinct(f.inputs(), role{"--plot", f.plot}))
}

func ranks[T tensor.Float](ctx context.Context, a *app, f *ranksFlags) error {
	if err := f.check(); err != nil {
		return err
	}
	file, options, err := load[T](a, &f.decomposition)
	if err != nil {
		return err
	}
	defer file.Close()
	r := ranksReport{Shape: file.Tensor.Shape(), Model: options.Kind.String(), Fits: []rankFit{}}
	if !f.in.gaps {
		r.TuckerTol = cmp.Or(f.tuckerTol, new(rounding(file.Type)))
		tucker, err := mals.TuckerRanks(ctx, file.Tensor, *r.TuckerTol, options.Engine)
		if err != nil {
			return f.explain("ranks", err)
		}
		lower, upper := mals.TripleRankBounds(tucker)
		r.TuckerRanks, r.LowerBound, r.UpperBound = &tucker, &lower, &upper
	}

	list := listedRanks(r.topRank(options.Kind, f.maxRank))
	options.Progress = a.watchRanks("ranks", list)
	a.saveOnInterrupt()
	results, stopped := mals.FitRanks(ctx, file.Tensor, list, options)
	var heldOut []float64
	if f.in.gaps && stopped == nil {
		options.Progress = a.watchRanks("validation", list[:len(results)])
		heldOut, stopped = mals.HeldOutErrors(ctx, file.Tensor, list[:len(results)], options)
	}
	if stopped != nil && ctx.Err() == nil {
		return f.explain("ranks", stopped)
	}
	raises := 0
	for k, result := range results {
		raises += result.LambdaRaises
		m := result.Model
		r.Fits = append(r.Fits, rankFit{Rank: m.Rank(), Parameters: m.Parameters(),
			Compression: float64(r.Shape.Len()) / float64(m.Parameters()), RelativeError: finite(result.RelativeError)})
		if k < len(heldOut) {
			r.Fits[k].ValidationError = finite(heldOut[k])
		}
	}
	a.warnOfRaises(raises)
	if stopped == nil && options.TargetError > 0 && results[len(results)-1].RelativeError > options.TargetError {
		a.warnf("no rank up to %d reaches the target %v; try a higher --max-rank", slices.Max(list),
			options.TargetError)
	}
	if err := ifGiven(f.plot, func(path string) error {
		return rankFigure(options.Kind, r.Shape, results, heldOut).Write(path)
	}); err != nil {
		return err
	}
	return cmp.Or(a.print(r, func(t *table) { r.rows(t, results, heldOut) }), stopped)
}

// watchRanks returns the callback that draws a bar for the fits of a list of ranks, or nil.
func (a *app) watchRanks(label string, list []int) func(mals.Progress) {
	bar := a.newBar(label)
	if bar == nil {
		return nil
	}
	return func(p mals.Progress) {
		bar.show(float64(p.Start)/float64(len(list)),
			fmt.Sprintf("rank %d  sweep %d  error %s", list[p.Start], p.Iteration, figure(p.RelativeError)))
	}
}

// rounding returns the relative error with which a file of the given type holds real numbers. Zero leaves it to the
// library.
func rounding(stored string) float64 {
	switch stored {
	case "float16":
		return 0x1p-10
	case "float32":
		return 0x1p-23
	}
	return 0
}

// topRank returns the highest rank to fit: the one asked for, or else one that is known to be enough.
func (r ranksReport) topRank(kind tensor.Kind, asked int) int {
	if kind == tensor.Triple {
		asked = min(asked, r.Shape.Mid())
	}
	enough := r.Shape.Mid()
	if r.TuckerRanks != nil {
		sorted := slices.Sorted(slices.Values(r.TuckerRanks[:]))
		enough = map[tensor.Kind]int{tensor.Triple: sorted[1], tensor.CP: sorted[0] * sorted[1], tensor.Tucker: sorted[2]}[kind]
	}
	return cmp.Or(asked, max(min(enough, usualRanks), 1))
}

// listedRanks returns every rank up to usualRanks, and then ranks an eighth apart, ending in top.
func listedRanks(top int) (list []int) {
	for r := 1; r < top; r += min(max(1, r/8), top-r) {
		list = append(list, r)
	}
	return append(list, top)
}

func (r ranksReport) rows(t *table, results []*mals.Result, heldOut []float64) {
	t.row("shape", r.Shape.String())
	if tucker := r.TuckerRanks; tucker != nil {
		within := "to rounding"
		if *r.TuckerTol > 0 {
			within = "to within " + figure(*r.TuckerTol)
		}
		t.row("Tucker ranks", fmt.Sprintf("%d, %d, %d, %s", tucker[0], tucker[1], tucker[2], within))
		t.row("triple rank", fmt.Sprintf("from %d to %d", *r.LowerBound, *r.UpperBound))
	}
	header := []string{r.Model + " rank", "parameters", "compression", "relative error"}
	if len(heldOut) > 0 {
		t.row("best rank", fmt.Sprintf("%d, by the error on entries held out", r.Fits[slices.Index(heldOut, slices.Min(heldOut))].Rank))
		header = append(header, "validation error")
	}
	t.row()
	t.row(header...)
	for k, fit := range r.Fits {
		cells := []string{strconv.Itoa(fit.Rank), strconv.Itoa(fit.Parameters), fmt.Sprintf("%.1f×", fit.Compression),
			figure(results[k].RelativeError)}
		if k < len(heldOut) {
			cells = append(cells, figure(heldOut[k]))
		}
		t.row(cells...)
	}
}
