package command

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/tripledecomp/triple/internal/command/internal/score"
	"github.com/tripledecomp/triple/readings"
	"github.com/tripledecomp/triple/tensor"
)

type fillReport struct {
	Sheet     string         `json:"sheet,omitempty"`
	Time      []string       `json:"time"`
	By        []string       `json:"by"`
	Values    []string       `json:"values"`
	Rows      int            `json:"rows"`
	RowsAdded int            `json:"rows_added"`
	Filled    int            `json:"filled"`
	Columns   []columnReport `json:"columns"`
	Truth     *truthReport   `json:"truth,omitempty"`
	Seconds   float64        `json:"seconds"`
}

type columnReport struct {
	Name           string       `json:"name"`
	Filled         int          `json:"filled"`
	Unfilled       int          `json:"unfilled"`
	ValidationRMSE *float64     `json:"validation_rmse"`
	Truth          *truthReport `json:"truth,omitempty"`
}

func newFillReport(input *readings.Table, result *readings.Result, hidden bool, elapsed time.Duration) fillReport {
	report := fillReport{
		Sheet: input.Sheet, Time: input.Time, By: input.By, Values: input.Values,
		Rows: input.Rows, RowsAdded: result.RowsAdded, Filled: result.Filled, Seconds: elapsed.Seconds(),
	}
	for _, c := range result.Columns {
		report.Columns = append(report.Columns, columnReport{
			Name: c.Name, Filled: c.Filled, Unfilled: c.Unfilled, ValidationRMSE: finite(c.ValidationRMSE),
		})
	}
	if !hidden {
		return report
	}
	byColumn := make([][]readings.Series, len(result.Columns))
	for _, s := range result.Series {
		byColumn[s.Column] = append(byColumn[s.Column], s)
	}
	for k, series := range byColumn {
		report.Columns[k].Truth = scoreHidden(series, result.Columns)
	}
	report.Truth = scoreHidden(result.Series, result.Columns)
	return report
}

// scoreHidden holds the fills against the readings that they replaced.
func scoreHidden(series []readings.Series, columns []readings.Column) *truthReport {
	var got, truth []float64
	var observed []bool
	for _, s := range series {
		for k, reading := range s.Readings {
			fill, kept := s.Fills[k], math.IsNaN(s.Fills[k])
			if kept {
				fill = reading
			} else if columns[s.Column].Angle {
				fill = reading + math.Remainder(fill-reading, 360)
			}
			got, truth, observed = append(got, fill), append(truth, reading), append(observed, kept)
		}
	}
	x, _ := tensor.FromSlice(got, len(got), 1, 1) // every series has a row
	y, _ := tensor.FromSlice(truth, len(truth), 1, 1)
	s := score.Measure(x, score.Truth[float64]{Tensor: y}, &tensor.Mask{Shape: x.Shape(), Observed: observed})
	return &truthReport{finite(s.RelativeError), finite(s.RMSE), finite(s.MAPE), finite(s.PSNR)}
}

func (r fillReport) rows(t *table) {
	list := func(names []string) string {
		return cmp.Or(few(len(names), func(k int) string { return names[k] }), "none")
	}
	if r.Sheet != "" {
		t.row("sheet", r.Sheet)
	}
	t.row("time", list(r.Time))
	t.row("keys", list(r.By))
	t.row("values", list(r.Values))
	t.row("rows", fmt.Sprintf("%d, and %d added", r.Rows, r.RowsAdded))
	t.row("filled", fmt.Sprintf("%s in %s", plural(r.Filled, "cell"), duration(r.Seconds)))
	t.row()

	heading := []string{"column", "filled", "left empty", "expected error (RMSE)"}
	if r.Truth != nil {
		heading = append(heading, "error on the hidden")
	}
	t.row(heading...)
	shown := func(v *float64) string { return figure(*cmp.Or(v, new(math.NaN()))) }
	for _, c := range r.Columns {
		cells := []string{c.Name, strconv.Itoa(c.Filled), strconv.Itoa(c.Unfilled), shown(c.ValidationRMSE)}
		if c.Truth != nil {
			cells = append(cells, shown(c.Truth.RMSE))
		}
		t.row(cells...)
	}
}
