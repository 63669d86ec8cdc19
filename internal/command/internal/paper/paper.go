// Package paper repeats the experiments of Qi, Chen, Bakshi and Zhang, "Triple Decomposition and Tensor Recovery of
// Third Order Tensors", on public data, and sets the paper's figures beside the results. It adds the three models at
// equal sizes, and a recovery from link loads. The command "tdbench paper" prints and draws what [Run] returns.
package paper

import (
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// Options controls a run. Only Data has no default.
type Options struct {
	// Data is the folder that holds the data sets.
	Data string
	// Only, unless it is empty, picks some of [Names].
	Only []string
	// Seed decides the hidden entries, the measured flows and the starts.
	Seed   uint64
	Engine kernels.Options
	// Progress, if set, is called often with the share of the experiments that is done, and the name of the current one.
	Progress func(done float64, name string)
}

// Report is the outcome of a run.
type Report struct {
	Experiments []Experiment `json:"experiments"`
	// Missing tells for each data set that was not found where it belongs and where it is published.
	Missing []string `json:"missing"`
}

// Experiment is one table of results.
type Experiment struct {
	Name  string `json:"name"`
	Title string `json:"title"`
	// Note says how the results came about, and where the data is not the paper's.
	Note    string  `json:"note"`
	Rows    []Row   `json:"rows"`
	Seconds float64 `json:"seconds"`
	// Pictures shows some of the tensors, with entries from 0 to 255 and NaN where hidden.
	Pictures []Picture `json:"-"`
}

// Row is one result. The rows of an experiment form a table, with a line for each Case and a column for each Method.
type Row struct {
	Case   string `json:"case"`
	Method string `json:"method"`
	// Rank and Parameters are those of the model, and 0 for a method that has none.
	Rank       int `json:"rank"`
	Parameters int `json:"parameters"`
	// RelativeError is that of the model for a fit, and that of the whole recovered tensor for a recovery.
	RelativeError float64 `json:"relative_error"`
	// Paper is the paper's figure, where it prints one.
	Paper *float64 `json:"paper,omitempty"`
}

// Picture is a tensor whose frontal slices are grey pictures or, if there are three, the colours of one.
type Picture struct {
	Caption string
	Tensor  *tensor.Dense[float64]
}

var experiments = []struct {
	name string
	data *dataSet
	run  func(*run) error
}{
	{"abilene-fit", &abileneData, (*run).abileneFit},
	{"abilene-slots-fit", &abileneData, (*run).abileneSlotsFit},
	{"orl-fit", &orlData, (*run).orlFit},
	{"orl-recovery", &orlData, (*run).orlRecovery},
	{"mcgill-recovery", &mcgillData, (*run).mcgillRecovery},
	{"equal-size-fit", &orlData, (*run).equalSizeFit},
	{"equal-size-recovery", &orlData, (*run).equalSizeRecovery},
	{"link-loads", &abileneData, (*run).linkLoads},
}

// Names returns the names of the experiments, in the order in which they run.
func Names() (names []string) {
	for _, e := range experiments {
		names = append(names, e.name)
	}
	return names
}

// Run carries out the experiments whose data it finds, and returns an error that wraps [fs.ErrNotExist] if there are
// none. If ctx ends or an experiment fails, it returns the finished ones together with the error.
func Run(ctx context.Context, options Options) (*Report, error) {
	for _, name := range options.Only {
		if !slices.Contains(Names(), name) {
			return nil, fmt.Errorf("%w: there is no experiment %q; use one of %s", mals.ErrOption, name,
				strings.Join(Names(), ", "))
		}
	}
	report := &Report{Experiments: []Experiment{}, Missing: []string{}}
	var due []int
	for i, e := range experiments {
		switch {
		case len(options.Only) > 0 && !slices.Contains(options.Only, e.name):
		case len(e.data.find(options.Data)) > 0:
			due = append(due, i)
		case !slices.Contains(report.Missing, e.data.String()):
			report.Missing = append(report.Missing, e.data.String())
		}
	}
	if len(due) == 0 {
		return nil, noData{options.Data, report.Missing}
	}

	for done, i := range due {
		e, start := experiments[i], time.Now()
		r := &run{ctx: ctx, options: options, files: e.data.find(options.Data), Experiment: Experiment{Name: e.name}}
		if options.Progress != nil {
			r.progress = func(mals.Progress) { options.Progress(float64(done)/float64(len(due)), e.name) }
		}
		if err := e.run(r); err != nil {
			return report, fmt.Errorf("%s: %w", e.name, err)
		}
		r.Seconds = time.Since(start).Seconds()
		report.Experiments = append(report.Experiments, r.Experiment)
	}
	return report, nil
}

// noData is the error for a folder that holds none of the data sets.
type noData struct {
	folder  string
	missing []string
}

func (noData) Unwrap() error { return fs.ErrNotExist }

func (e noData) Error() string {
	where := "no folder of data is named"
	if e.folder != "" {
		where = "the data is not in " + e.folder
	}
	return where + "; the experiments look for\n  " + strings.Join(e.missing, "\n  ")
}

// run is an experiment under way.
type run struct {
	Experiment
	ctx      context.Context
	options  Options
	files    []string
	progress func(mals.Progress)
}

// solver returns the options for one model. Every method gets one start, so that they compare.
func (r *run) solver(method mals.Method, kind tensor.Kind, rank int) mals.Options {
	return mals.Options{Method: method, Kind: kind, Rank: rank, Seed: r.options.Seed, Engine: r.options.Engine,
		Starts: 1, Progress: r.progress}
}

// add notes a result, and returns its row. The model may be nil.
func (r *run) add(name, method string, model *tensor.Model[float64], relativeError float64) *Row {
	row := Row{Case: name, Method: method, RelativeError: relativeError}
	if model != nil {
		row.Rank, row.Parameters = model.Rank(), model.Parameters()
	}
	r.Rows = append(r.Rows, row)
	return &r.Rows[len(r.Rows)-1]
}

func (r *run) show(caption string, x *tensor.Dense[float64]) {
	r.Pictures = append(r.Pictures, Picture{caption, x})
}

func rankCase(rank int) string { return fmt.Sprintf("r = %d", rank) }

var kindNames = [...]string{tensor.Triple: "triple", tensor.CP: "CP", tensor.Tucker: "Tucker"}
