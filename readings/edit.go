package readings

import (
	"math"
	"slices"
	"strconv"

	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/numeral"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/timeline"
)

// edit returns the changes that put the fills into the sheet, and the number of rows that they add. It rounds each fill
// to what is written.
func edit(l *layout.Layout, line *timeline.Timeline, tracks []*track, keepRows bool) (sheet.Changes, int) {
	changes := sheet.Changes{Fills: map[int][]sheet.Entry{}}
	styles, numbers := columnStyles(l), numbersInUse(l)
	var added []newRow
	for own := range slices.Chunk(tracks, len(l.Values)) {
		series := own[0].series
		var rows map[int][]sheet.Entry // the new ones, by point
		if !keepRows {
			rows = draftRows(l, series, numbers)
		}
		for _, t := range own {
			for k, entry := range t.entries(l, styles[t.value]) {
				if p := series.Points[k]; p.Absent {
					rows[k][entry.Column] = entry
				} else {
					changes.Fills[l.Rows[p.Row]] = append(changes.Fills[l.Rows[p.Row]], entry)
				}
			}
			t.markUnfilled(l, rows)
		}
		for k, entries := range rows {
			added = append(added, newRow{series, k, entries})
		}
	}
	changes.Added = placeRows(l, line, added)
	return changes, len(added)
}

func columnStyles(l *layout.Layout) []numeral.Style {
	styles := make([]numeral.Style, len(l.Values))
	for k, values := range l.Values {
		styles[k] = styleOf(l, &values, l.Series...)
	}
	return styles
}

func styleOf(l *layout.Layout, values *layout.Values, series ...[]int) numeral.Style {
	style := numeral.Style{Mark: values.Mark}
	for _, rows := range series {
		for _, row := range rows {
			if !math.IsNaN(values.Readings[row]) {
				n, _ := numeral.Parse(l.Columns[values.Column].Cells[row], values.Mark)
				style.Learn(n)
			}
		}
	}
	return style
}

// ownStyleFrom is the number of readings that show a series to have decimals of its own, as counts do in a column that
// also has temperatures.
const ownStyleFrom = 30

// entries returns the fills as text, by point. Each is modelled on the reading before it, or else the first.
func (t *track) entries(l *layout.Layout, style numeral.Style) map[int]sheet.Entry {
	like := slices.IndexFunc(t.known, func(v float64) bool { return !math.IsNaN(v) })
	if len(l.Series) > 1 && countNumbers(t.known) >= ownStyleFrom {
		style = styleOf(l, t.column, l.Series[t.series.Index])
	}
	north := 0.0
	if t.angle && slices.Contains(t.known, 360) {
		north = 360 // where 0 may stand for a calm
	}
	entries := map[int]sheet.Entry{}
	for k, v := range t.fills {
		if !math.IsNaN(t.known[k]) {
			like = k
		}
		if math.IsNaN(v) {
			continue
		}
		text, rounded := style.Format(v)
		if t.angle && math.Mod(rounded, 360) == 0 {
			text, rounded = style.Format(north)
		}
		t.fills[k] = rounded
		entries[k] = sheet.Entry{Column: t.column.Column, Text: text, Like: l.Rows[t.series.Points[like].Row]}
	}
	return entries
}

// markUnfilled gives the cells of new rows that have no fill the series' first mark for a gap, if it has one.
func (t *track) markUnfilled(l *layout.Layout, rows map[int][]sheet.Entry) {
	column, own := t.column.Column, l.Series[t.series.Index]
	first := slices.IndexFunc(own, func(row int) bool { return t.column.Gap[row] })
	for k, entries := range rows {
		if !math.IsNaN(t.fills[k]) {
			continue
		}
		if entries[column].Text = ""; first >= 0 {
			entries[column] = sheet.Entry{Column: column, Text: l.Columns[column].Cells[own[first]], Like: l.Rows[own[first]]}
		}
	}
}

// draftRows returns the absent rows of a series, by point, with all but their values. A column that is the same
// throughout the series is repeated, and any other is empty.
func draftRows(l *layout.Layout, series timeline.Series, numbers map[numbered]bool) map[int][]sheet.Entry {
	own, points := l.Series[series.Index], series.Points
	constant := make([]string, len(l.Columns))
	for k, column := range l.Columns {
		varies := slices.ContainsFunc(own, func(row int) bool { return column.Cells[row] != column.Cells[own[0]] })
		if !varies && (!l.IsComputed(k) || slices.Contains(l.Keys, k)) {
			constant[k] = column.Cells[own[0]]
		}
	}
	rows, before, after := map[int][]sheet.Entry{}, 0, 0
	for k, p := range points {
		if !p.Absent {
			before = k
			continue
		}
		for after < k || points[after].Absent {
			after++
		}
		rows[k] = make([]sheet.Entry, len(l.Columns))
		for column, text := range constant {
			rows[k][column] = sheet.Entry{Column: column, Text: text, Like: l.Rows[p.Row]}
		}
		for column, text := range l.Times.Spell(p.Wall, p.Row) {
			rows[k][column].Text = text
		}
		for _, column := range l.Counters {
			from, _ := strconv.Atoi(l.Columns[column].Cells[p.Row])
			to, _ := strconv.Atoi(l.Columns[column].Cells[points[after].Row])
			n := from + (to-from)/(after-before)*(k-before)
			if free := after-before == max(to-from, from-to) || !numbers[numbered{column, n}]; free && (to-from)%(after-before) == 0 {
				rows[k][column].Text = strconv.Itoa(n) // the count has left room for the row
			}
		}
	}
	return rows
}

// numbered is a number in a column that counts the rows.
type numbered struct{ column, number int }

func numbersInUse(l *layout.Layout) map[numbered]bool {
	used := map[numbered]bool{}
	for _, column := range l.Counters {
		for _, cell := range l.Columns[column].Cells {
			n, _ := strconv.Atoi(cell)
			used[numbered{column, n}] = true
		}
	}
	return used
}
