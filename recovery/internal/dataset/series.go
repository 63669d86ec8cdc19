package dataset

import (
	"cmp"
	"math"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

// minSeriesEntries is the fewest that show a series' spread, or that it is never negative. One of 256 series of either
// sign has so many of one.
const minSeriesEntries = 8

// Series describes the known entries of one series.
type Series struct {
	Count int
	// Mean is that of the other series if there are no entries. Spread is the standard deviation, and that of the median
	// series if it is 0 or rests on too few.
	Mean, Spread float64
	// Unit divides an error to make it comparable with those of other series. It is 1, or the spread over the median one
	// if the series seems to be in a unit of its own.
	Unit        float64
	NonNegative bool
}

func describeSeries(b *Block) (all []Series, mixedUnits bool) {
	axis := &b.Layout.Series
	within := axis.Across().Offsets
	all = make([]Series, axis.Len())
	var spreads []float64
	var means, filled float64
	entries := make([]int32, 0, len(within))
	for k, start := range axis.Offsets {
		entries = entries[:0]
		negative := false
		for _, offset := range within {
			if v := b.Values[start+offset]; !math.IsNaN(v) {
				entries = append(entries, int32(start+offset))
				negative = negative || v < 0
			}
		}
		if len(entries) == 0 {
			continue
		}
		s := Series{Count: len(entries), NonNegative: !negative && len(entries) >= minSeriesEntries}
		s.Mean, s.Spread = b.Moments(entries)
		if s.Count >= minSeriesEntries && s.Spread > constantSpread*math.Abs(s.Mean) {
			spreads = append(spreads, s.Spread)
		} else {
			s.Spread = 0
		}
		all[k] = s
		means += s.Mean
		filled++
	}

	usual := 1.0
	if spreads != nil {
		usual = numeric.Median(spreads)
	}
	spreads = spreads[:0]
	for k := range all {
		all[k].Spread = cmp.Or(all[k].Spread, usual)
		spreads = append(spreads, all[k].Spread)
		if all[k].Count == 0 {
			all[k].Mean = means / filled
		}
	}
	for k, unit := range unitsOf(axis, spreads) {
		all[k].Unit, mixedUnits = unit, mixedUnits || unit != 1
	}
	return all, mixedUnits
}

// SeriesAt returns the series of a position.
func (b *Block) SeriesAt(at int) *Series { return &b.Series[b.Layout.Series.Of(at)] }

// Unit returns that of the series of a position.
func (b *Block) Unit(at int) float64 {
	if !b.MixedUnits {
		return 1
	}
	return b.SeriesAt(at).Unit
}

// Floor returns a fill for a position that is not negative if its series never is, unless the bounds allow nothing else.
func (b *Block) Floor(at int, v float64) float64 {
	if v < 0 && b.High >= 0 && b.SeriesAt(at).NonNegative {
		return 0
	}
	return v
}

// BySeries returns the view that standardises each series on its own.
func BySeries(b *Block) *View {
	return NewView(b, func(index [3]int) (centre, scale float64) {
		s := &b.Series[b.Layout.Series.OfIndex(index)]
		return s.Mean, s.Spread
	})
}
