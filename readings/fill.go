package readings

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/timeline"
)

// Options control a fill. The zero value fills every gap, and adds the absent rows.
type Options struct {
	// KeepRows adds no rows.
	KeepRows bool
	// MaxGap, unless 0, leaves longer gaps as they are. Three hourly readings in a row are a gap of three hours.
	MaxGap time.Duration
	// Angles names the columns of degrees, for which 359 is next to 1.
	Angles []string
	// Hide is the share of the readings to hide at random, to see how well they are filled. Their fills replace them.
	Hide float64
	// Seed and Engine are as for [recovery.Fill].
	Seed   uint64
	Engine kernels.Options
	// Progress, unless nil, is told now and then the share of the work that is done.
	Progress func(done float64)
}

// Result is a filled table.
type Result struct {
	// RowsAdded counts the absent rows that were added, and Filled the cells that were filled, also in those rows.
	RowsAdded, Filled int
	// Columns has an entry for each of the table's Values.
	Columns []Column
	// Series has an entry for each of those and each combination of keys.
	Series []Series
	// Warnings tell of what was assumed, and of what could not be filled.
	Warnings []string

	table   *Table
	changes sheet.Changes
}

// Column reports on a column of values.
type Column struct {
	Name string
	// Filled counts the gaps that were filled, and Unfilled those that remain.
	Filled, Unfilled int
	// ValidationRMSE estimates the error of the fills, in the column's unit, from readings that were held out. It is NaN
	// if there are no fills, or if nothing like their gaps could be held out.
	ValidationRMSE float64
	// Angle says that the column holds degrees.
	Angle bool
}

// Series is one column's values for one combination of keys, in order of time.
type Series struct {
	// Column is the index in [Result.Columns], and Key holds the cell of each of [Table.By].
	Column int
	Key    []string
	// Times are as the table shows them, with UTC standing for its own zone. Series of one key share them.
	Times []time.Time
	// Counts replaces Times where the table's time is a plain number.
	Counts []float64
	// Readings holds what the table had, and Fills what is written in its place. Each is NaN where there is none, and
	// an entry has both only if it was hidden.
	Readings, Fills []float64
}

// Fill fills the gaps. The table is not changed. If ctx ends first, Fill returns no result, since a rough fill in a
// table could not be told from a reading.
func (t *Table) Fill(ctx context.Context, options Options) (*Result, error) {
	angles, err := t.check(options)
	if err != nil {
		return nil, err
	}
	line, err := timeline.Build(t.layout, !options.KeepRows)
	if err != nil {
		return nil, err
	}
	r := &Result{Warnings: line.Warnings, table: t}
	groups := make([][]*track, len(line.Groups))
	for k, g := range line.Groups {
		groups[k] = newTracks(t.layout, g, angles)
	}
	tracks := slices.Concat(groups...)
	hide(tracks, options.Hide, options.Seed)
	for k, g := range line.Groups {
		for _, track := range groups[k] {
			track.chooseGaps(g.Step, options)
		}
		part := options
		if options.Progress != nil {
			part.Progress = func(done float64) { options.Progress((float64(k) + done) / float64(len(groups))) }
		}
		if err := recoverGroup(ctx, g, groups[k], part); err != nil {
			return nil, err
		}
	}
	r.changes, r.RowsAdded = edit(t.layout, line, tracks, options.KeepRows)
	r.report(tracks, angles, options.KeepRows)
	return r, nil
}

// check validates the options, and returns which of the values are angles.
func (t *Table) check(options Options) (angles []bool, err error) {
	switch {
	case !(options.Hide >= 0 && options.Hide < 1):
		return nil, optionErrorf("the share to hide must be at least 0 and below 1, not %v", options.Hide)
	case options.MaxGap < 0:
		return nil, optionErrorf("the longest gap must not be negative, and is %v", options.MaxGap)
	}
	columns, err := t.layout.FindColumns("--angle", options.Angles)
	if err != nil {
		return nil, optionError{err}
	}
	angles = make([]bool, len(t.layout.Values))
	for _, column := range columns {
		k := slices.IndexFunc(t.layout.Values, func(v layout.Values) bool { return v.Column == column })
		if k < 0 {
			return nil, optionErrorf("--angle names %s, which is not among the values", sheet.Quote(t.layout.Columns[column].Name))
		}
		angles[k] = true
	}
	return angles, nil
}

// hide turns a share of the readings into gaps, by selection sampling. It hides at least one, and leaves at least one.
func hide(tracks []*track, share float64, seed uint64) {
	if share == 0 {
		return
	}
	left := 0
	for _, t := range tracks {
		left += countNumbers(t.known)
	}
	const stream = 0x7461626c65 // apart from the recovery's draws, which have the same seed
	random := rand.New(rand.NewPCG(seed, stream))
	wanted := min(max(int(math.Round(share*float64(left))), 1), left-1)
	for _, t := range tracks {
		for k, v := range t.known {
			if math.IsNaN(v) {
				continue
			}
			if random.IntN(left) < wanted {
				t.known[k], t.gap[k] = math.NaN(), true
				wanted--
			}
			left--
		}
	}
}

func countNumbers(values []float64) (n int) {
	for _, v := range values {
		if !math.IsNaN(v) {
			n++
		}
	}
	return n
}
