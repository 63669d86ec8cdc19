package command

import (
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/internal/command/internal/paper"
	"github.com/tripledecomp/triple/internal/command/internal/plot"
)

// experimentFigure draws errors against the rank or the size where the cases are such, and otherwise as bars.
func experimentFigure(e paper.Experiment) plot.Figure {
	var panel plot.Panel
	switch first := e.Rows[0].Case; {
	case strings.HasPrefix(e.Name, "equal-size"):
		panel = errorCurves(e, "parameters", func(row paper.Row) int { return row.Parameters })
	case first == "r = 1":
		panel = errorCurves(e, "rank r", func(row paper.Row) int { return row.Rank })
	default:
		panel = errorBars(e)
	}
	return plot.Figure{Panels: []plot.Panel{panel}}
}

// errorCurves has a line for each method and bare marks for the paper's figures. A method with a single result is a
// level line.
func errorCurves(e paper.Experiment, label string, position func(paper.Row) int) plot.Lines {
	panel := plot.Lines{Title: e.Title, X: plot.Axis{Label: label}, Y: plot.Axis{Label: "relative error", Zero: true},
		Width: 640, Height: 400}
	printed := plot.Series{Name: "the paper's figures", Style: plot.Marks}
	_, methods := layout(e)
	for _, method := range methods {
		series := plot.Series{Name: method}
		for _, row := range e.Rows {
			if row.Method != method {
				continue
			}
			series.X, series.Y = append(series.X, float64(position(row))), append(series.Y, row.RelativeError)
			if row.Paper != nil {
				printed.X, printed.Y = append(printed.X, float64(position(row))), append(printed.Y, *row.Paper)
			}
		}
		if len(series.X) == 1 && len(panel.Series) > 0 {
			span := panel.Series[0].X
			series.X, series.Y, series.Style = []float64{span[0], span[len(span)-1]}, slices.Repeat(series.Y, 2), plot.Line
		}
		panel.Series = append(panel.Series, series)
	}
	if len(printed.X) > 0 {
		for i := range panel.Series { // their own marks would lie under the paper's
			panel.Series[i].Style = plot.Line
		}
		panel.Series = append(panel.Series, printed)
	}
	return panel
}

// errorBars has a group for each case, and one for the paper's figures if there are any.
func errorBars(e paper.Experiment) plot.Bars {
	cases, methods := layout(e)
	panel := plot.Bars{Title: e.Title, Groups: cases, Axis: plot.Axis{Label: "relative error"}}
	if slices.ContainsFunc(e.Rows, func(row paper.Row) bool { return row.Paper != nil }) {
		panel.Groups = append(panel.Groups, "the paper's figures")
	}
	for _, method := range methods {
		none := slices.Repeat([]float64{math.NaN()}, len(panel.Groups))
		panel.Series = append(panel.Series, plot.Series{Name: method, Y: none})
	}
	for _, row := range e.Rows {
		values := panel.Series[slices.Index(methods, row.Method)].Y
		if values[slices.Index(cases, row.Case)] = row.RelativeError; row.Paper != nil {
			values[len(cases)] = *row.Paper
		}
	}
	return panel
}

// pictureFigure gives each stack of grey pictures a row, and sets colour pictures in a row for each case.
func pictureFigure(e paper.Experiment) plot.Figure {
	figure := plot.Figure{Title: e.Title}
	for _, p := range e.Pictures {
		x := p.Tensor
		if x.Shape()[2] == 3 {
			cases, _ := layout(e)
			figure.Columns = len(e.Pictures) / len(cases)
			colours := plot.Image(0, 255, x.Slice(2, 0), x.Slice(2, 1), x.Slice(2, 2))
			figure.Panels = append(figure.Panels, plot.Picture{Caption: p.Caption, Image: colours, Size: 200})
			continue
		}
		figure.Columns = x.Shape()[2]
		for t := range figure.Columns {
			face := plot.Picture{Image: plot.Image(0, 255, x.Slice(2, t)), Size: 112}
			if t == 0 {
				face.Caption = p.Caption
			}
			figure.Panels = append(figure.Panels, face)
		}
	}
	return figure
}
