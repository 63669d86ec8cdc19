package text

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// useFill ends a message about a table that may hold readings over time, and so is neither long form nor a matrix.
const useFill = "for a table of readings over time, use tdbench fill"

// fillHint returns [useFill] as the end of a warning, if gaps are to be filled.
func (p *pass) fillHint() string {
	if p.opts.Gaps && !p.asMatrix {
		return "; " + useFill
	}
	return ""
}

// areDates reports whether there are several labels, and the first few are dates or times.
func areDates(labels []sighting) bool {
	const sample = 10
	notDate := func(s sighting) bool { return !isDate(s.cell) }
	return len(labels) > 1 && !slices.ContainsFunc(labels[:min(len(labels), sample)], notDate)
}

// The first words of headers above a whole time, and above a part of one.
var (
	timeWords     = []string{"time", "timestamp", "date", "datetime", "epoch"}
	timePartWords = []string{"year", "month", "day", "hour", "minute"}
)

// doubtTimes warns of a matrix with times, written as numbers, among its values. It refuses one that has several rows
// for each time, and so holds one series below another.
func doubtTimes[T tensor.Float](p *pass, g grid[T], header []string) error {
	var columns []int
	whole := false
	for j, name := range header {
		word := strings.ToLower(name)
		if end := strings.IndexFunc(word, func(c rune) bool { return !unicode.IsLetter(c) }); end >= 0 {
			word = word[:end]
		}
		if isTime := slices.Contains(timeWords, word); isTime || slices.Contains(timePartWords, word) {
			columns, whole = append(columns, j), isTime
		}
	}
	if columns == nil {
		return nil
	}
	name := array.Quote(header[columns[0]])
	exact := array.SizeOf[T]() == 8 // float32 merges the seconds since 1970
	if t := g.column(columns[0], 0); len(columns) == 1 && whole && exact && t.gaps == 0 && t.seen >= leastRows {
		times := make([]T, g.rows)
		for i := range times {
			times[i] = g.values[i*g.cols+columns[0]]
		}
		if slices.Sort(times); 2*len(slices.Compact(times)) <= g.rows {
			return fmt.Errorf("the column %s gives several rows one time, which a matrix cannot show; %s", name, useFill)
		}
	}
	p.warn("the column %s is read as data, like the others; %s", name, useFill)
	return nil
}

const (
	// leastRows is the fewest in which labels can be expected to recur. With dates, leastDatedRows will do.
	leastRows, leastDatedRows = 12, 3
	// nearlyAll is the share of rows that must differ for some columns to be their key. It allows for a repeated hour.
	nearlyAll = 0.98
	// denseKeys is the share of a key's possible values that must occur. In a sparse list of coordinates, two columns
	// may tell the rows apart by chance.
	denseKeys = 0.5
)

// doubtLabels says why a table is no long form, if one of its label columns holds readings, and else returns "".
func (t *longForm[T]) doubtLabels(header []string) (string, error) {
	for mode := range slices.Backward(t.axes[:]) {
		readings, err := t.holdsReadings(mode)
		if err != nil {
			return "", err
		}
		if !readings {
			continue
		}
		column := fmt.Sprintf("column %d", t.width()-longWidth+mode+1)
		if header != nil && header[mode] != "" {
			column = "the column " + array.Quote(header[mode])
		}
		return fmt.Sprintf("a table of four columns is read as three labels and a value, but %s looks like readings: "+
			"the rows differ without it", column), nil
	}
	return "", nil
}

// holdsReadings reports whether a column has numbers that depend on the row, for which the other two are a key.
func (t *longForm[T]) holdsReadings(mode int) (bool, error) {
	a, b := (mode+1)%3, (mode+2)%3
	size := func(mode int) float64 { return float64(len(t.axes[mode].labels)) }
	rows := float64(len(t.entries))
	if size(mode) < 2 || size(a)*size(b) < nearlyAll*rows || rows < leastDatedRows {
		return false, nil
	}
	keyAlone := func(mode int) bool { return size(mode) >= nearlyAll*rows }
	datedKey := keyAlone(a) && areDates(t.axes[a].labels) || keyAlone(b) && areDates(t.axes[b].labels)
	numeric, fractional := t.axes[mode].numeric()
	keyed := keyAlone(a) || keyAlone(b) || rows >= denseKeys*size(a)*size(b)
	if rows < leastRows && !datedKey || !numeric || !keyed && !fractional {
		return false, nil
	}
	if err := memory.Check("a table with so many rows", 8*rows); err != nil {
		return false, err
	}
	// A column that follows from a recurring label describes it, as a latitude does a station.
	describes := func(other int) bool { return rows >= 2*size(other) && t.countPairs(other, mode) == size(other) }
	return t.countPairs(a, b) >= nearlyAll*rows && !describes(a) && !describes(b), nil
}

// countPairs returns the number of distinct pairs of labels in two columns.
func (t *longForm[T]) countPairs(a, b int) float64 {
	pairs := make([]int64, len(t.entries))
	for k, e := range t.entries {
		pairs[k] = int64(e.ids[a])<<32 | int64(e.ids[b])
	}
	slices.Sort(pairs)
	return float64(len(slices.Compact(pairs)))
}

// numeric reports whether most labels are numbers, the rest being marks for a gap perhaps, and whether any has a fraction.
func (a *axis) numeric() (most, fractional bool) {
	var n numbers
	count := 0
	for _, label := range a.labels {
		if k, ok := n.key(label); ok {
			count++
			fractional = fractional || k.value != math.Floor(k.value)
		}
	}
	return 2*count > len(a.labels), fractional
}
