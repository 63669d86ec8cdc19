package command

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tripledecomp/triple/internal/command/internal/score"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// outcome is a recovery that is yet to be saved and reported.
type outcome[T tensor.Float] struct {
	*recovery.Result[T]
	elapsed      time.Duration
	stopped      error
	meta         tensorio.Metadata
	observed     *tensor.Mask // nil for an operator
	measurements int
	colour       bool // the tensor is one picture in red, green and blue

	// These two are nil if the truth is not known. An entry that is not is NaN.
	scores *score.Scores
	truth  func(i, j, t int) float64
}

func (o *outcome[T]) scoreAgainst(truth *tensorio.File[float64]) {
	holdAgainst(o, score.Truth[float64]{Tensor: truth.Tensor, Peak: cmp.Or(truth.FullScale, o.meta.FullScale)})
}

func holdAgainst[T, U tensor.Float](o *outcome[T], truth score.Truth[U]) {
	scores := score.Measure(o.Tensor, truth, o.observed)
	o.scores, o.truth = &scores, truth.At
}

type recoverReport struct {
	Synthetic bool `json:"synthetic,omitempty"`
	fitReport
	Observed        int           `json:"observed"`
	Missing         int           `json:"missing"`
	ValidationError *float64      `json:"validation_error,omitempty"`
	Unmatched       float64       `json:"unmatched,omitempty"`
	EmptySlices     *[3][]int     `json:"empty_slices,omitempty"`
	Tuning          *tuningReport `json:"tuning,omitempty"`
	Truth           *truthReport  `json:"truth,omitempty"`
}

type tuningReport struct {
	ModelShare   float64 `json:"model_share"`
	ProcessShare float64 `json:"process_share"`
	SeriesShare  float64 `json:"series_share"`
	Periods      []int   `json:"periods,omitempty"`
	Correction   float64 `json:"correction"`
	Ordered      [3]bool `json:"ordered"`
	Spikes       int     `json:"spikes"`
}

type truthReport struct {
	RelativeError *float64 `json:"relative_error"`
	RMSE          *float64 `json:"rmse"`
	MAPE          *float64 `json:"mape"`
	PSNR          *float64 `json:"psnr"`
}

// notablyUnmatched is the share of the gaps from which a tenfold error in them would double that of the whole.
const notablyUnmatched = 0.03

// deliver writes the outputs and the report.
func (o *outcome[T]) deliver(a *app, f *recoverFlags) error {
	report := recoverReport{
		Synthetic: f.synthetic, fitReport: f.report(a, &o.Result.Result, o.elapsed),
		ValidationError: finite(o.ValidationError), Unmatched: o.Unmatched,
		Observed: o.measurements, Missing: max(a.whole(o.Tensor.Shape()).Len()-o.measurements, 0),
	}
	for _, mode := range tensor.Modes {
		if empty := o.EmptySlices[mode]; len(empty) > 0 {
			a.warnOfEmptySlices(o.meta, mode, empty, "the fill there has little to go on")
			if report.EmptySlices == nil {
				report.EmptySlices = &[3][]int{{}, {}, {}}
			}
			report.EmptySlices[mode] = empty
		}
	}
	if o.Unmatched >= notablyUnmatched && report.ValidationError != nil {
		a.warnf("nothing like %.0f%% of the gaps could be held out, so their error may be far above the validation error", 100*o.Unmatched)
	}
	if c := o.Tuning; c != nil {
		periods := slices.DeleteFunc(slices.Clone(c.Periods[:]), func(period int) bool { return period == 0 })
		report.Tuning = &tuningReport{c.ModelShare, c.ProcessShare, c.SeriesShare, periods, c.Correction, c.Ordered, c.Spikes}
		if o.Stop != mals.StopExact { // it searches in float32, and only an exact fill is polished in float64
			report.Precision = 32
		}
		if idle := f.sweepFlags(); len(idle) > 0 {
			a.warnf("the default method tunes itself, and made no use of %s; --method mals does",
				strings.Join(idle, ", "))
		}
	}
	if s := o.scores; s != nil {
		if s.Gaps == 0 {
			a.warnf("no gap has a known value, so there is nothing to score")
		}
		report.Truth = &truthReport{finite(s.RelativeError), finite(s.RMSE), finite(s.MAPE), finite(s.PSNR)}
	}
	warnOfPicture(a, f.out, o.Tensor.Data(), o.meta)
	written := ifGiven(f.out, func(path string) error { return writeOutput(a, path, o.Tensor, o.meta) })
	if !a.leads() {
		return cmp.Or(written, o.stopped)
	}
	if err := cmp.Or(
		written,
		saveModel(o.Model, f.modelOut, f.checkpoint),
		ifGiven(f.plot, func(path string) error { return o.figure().Write(path) }),
	); err != nil {
		return err
	}
	return cmp.Or(a.print(report, func(t *table) { o.rows(t, f, report) }),
		interrupted(o.stopped, cmp.Or(f.out, f.modelOut)))
}

func (o *outcome[T]) rows(t *table, f *recoverFlags, report recoverReport) {
	t.row("shape", report.Shape.String())
	if o.observed == nil {
		t.row("measurements", share(report.Observed, report.Shape.Len()))
	} else {
		t.row("gaps", share(report.Missing, report.Shape.Len()))
	}
	report.modelRows(t, f.given.Rank == 0 && f.init == "")
	if report.Tuning != nil {
		report.Tuning.rows(t, o.meta)
	}
	t.row("model's error", figure(o.RelativeError)+", relative, on what was observed")
	if report.ValidationError != nil {
		t.row("validation error", figure(o.ValidationError)+", relative, on what was held out")
	}
	if s := o.scores; s != nil {
		t.row("true error", figure(s.RelativeError)+", relative, on the whole tensor")
		if s.Gaps > 0 {
			t.row("true error in gaps",
				fmt.Sprintf("RMSE %s, MAPE %s, PSNR %.2f dB", figure(s.RMSE), figure(s.MAPE), s.PSNR))
		}
	}
	report.runRows(t)
}

func (r *tuningReport) rows(t *table, meta tensorio.Metadata) {
	blend := fmt.Sprintf("%.0f%% low rank, %.0f%% Gaussian processes and interpolation", 100*r.ModelShare, 100*r.ProcessShare)
	if r.SeriesShare > 0 {
		blend += fmt.Sprintf(", %.0f%% time series", 100*r.SeriesShare)
	}
	t.row("blend", fmt.Sprintf("%s; local correction %.2f", blend, r.Correction))
	if len(r.Periods) > 0 {
		var steps []string
		for _, period := range r.Periods {
			steps = append(steps, strconv.Itoa(period))
		}
		t.row("periods", strings.Join(steps, " and ")+" steps")
	}
	var ordered []string
	for _, mode := range tensor.Modes {
		if r.Ordered[mode] {
			ordered = append(ordered, modeName(meta, mode))
		}
	}
	t.row("ordered modes", cmp.Or(strings.Join(ordered, ", "), "none"))
	if r.Spikes > 0 {
		t.row("spikes", fmt.Sprintf("%d, kept in the output but not used for the fill", r.Spikes))
	}
}

// sliceName returns a slice's label in a table, or else its index as NumPy writes it.
func sliceName(meta tensorio.Metadata, mode tensor.Mode, k int) string {
	if meta.Labels[mode] != nil {
		return label(meta, mode, k)
	}
	index := [3]string{":", ":", ":"}
	index[mode] = label(meta, mode, k)
	return fmt.Sprintf("[%s,%s,%s]", index[0], index[1], index[2])
}
