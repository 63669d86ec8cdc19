package readings

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/timeline"
)

// track is one column of one series. Its lists have an entry for each of the series' points.
type track struct {
	series timeline.Series
	// value is the index of column among the layout's values.
	value  int
	column *layout.Values
	angle  bool
	// known holds the readings to fill from, and NaN elsewhere.
	known []float64
	// gap marks the cells that are empty or hidden, and wanted those of them that are to be filled.
	gap, wanted []bool
	// fills is NaN where there is none.
	fills []float64
	rmse  float64
}

// newTracks returns the tracks of a group, by series and then by column.
func newTracks(l *layout.Layout, g timeline.Group, angles []bool) (tracks []*track) {
	for _, s := range g.Series {
		for value := range l.Values {
			n := len(s.Points)
			t := &track{
				series: s, value: value, column: &l.Values[value], angle: angles[value], rmse: math.NaN(),
				known: make([]float64, n), gap: make([]bool, n), wanted: make([]bool, n), fills: nans(n),
			}
			for k, p := range s.Points {
				t.known[k], t.gap[k] = t.reading(k), p.Absent || t.column.Gap[p.Row]
			}
			tracks = append(tracks, t)
		}
	}
	return tracks
}

func nans(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

// reading returns what the table has at a point, or NaN.
func (t *track) reading(k int) float64 {
	if p := t.series.Points[k]; !p.Absent {
		return t.column.Readings[p.Row]
	}
	return math.NaN()
}

// chooseGaps marks the gaps to fill. A gap lasts from one step after the reading before it until the reading after it.
func (t *track) chooseGaps(step int64, options Options) {
	points := t.series.Points
	for first, end := 0, 0; first < len(points); first = end + 1 {
		for end = first; end < len(points) && math.IsNaN(t.known[end]); end++ {
		}
		from, to := points[0].Elapsed, points[len(points)-1].Elapsed+step
		if first > 0 {
			from = points[first-1].Elapsed + step
		}
		if end < len(points) {
			to = points[end].Elapsed
		}
		if end-first == len(points) || options.MaxGap > 0 && to-from > options.MaxGap.Microseconds() {
			continue
		}
		for k := first; k < end; k++ {
			t.wanted[k] = t.gap[k] && !(points[k].Absent && options.KeepRows)
		}
	}
}

// extent returns the least and the greatest of the known readings. With none, low is above high.
func (t *track) extent() (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, v := range t.known {
		if !math.IsNaN(v) {
			low, high = min(low, v), max(high, v)
		}
	}
	return low, high
}

// ceiling returns the greatest reading if the series saturates there, as humidity does at 100, and otherwise +Inf.
func (t *track) ceiling() float64 {
	const leastRepeats, rarest = 5, 50 // it comes so often, and once in so many readings
	_, high := t.extent()
	repeats := 0
	for _, v := range t.known {
		if v == high {
			repeats++
		}
	}
	if t.angle || repeats < leastRepeats || repeats*rarest < countNumbers(t.known) {
		return math.Inf(1)
	}
	return high
}

// degree is in radians.
const degree = math.Pi / 180

// components returns the functions of a reading that are recovered in its stead. An angle has its cosine and sine.
func (t *track) components() []func(float64) float64 {
	if t.angle {
		return []func(float64) float64{
			func(v float64) float64 { return math.Cos(v * degree) },
			func(v float64) float64 { return math.Sin(v * degree) },
		}
	}
	return []func(float64) float64{func(v float64) float64 { return v }}
}

// take sets the wanted fills, and their error, from those of the components along the axis.
func (t *track) take(recovered [][]float64, rmse []float64) {
	low, _ := t.extent()
	ceiling := t.ceiling()
	for k, p := range t.series.Points {
		if !t.wanted[k] {
			continue
		}
		v := recovered[0][p.Place]
		if t.angle {
			v = math.Atan2(recovered[1][p.Place], v) / degree
		}
		switch {
		case v >= 0 || low < 0:
		case t.angle:
			v += 360
		default:
			v = 0
		}
		t.fills[k] = min(v, ceiling)
	}
	if t.rmse = rmse[0]; t.angle { // the angle of a chord of that length
		t.rmse = 2 * math.Asin(min(math.Hypot(rmse[0], rmse[1])/2, 1)) / degree
	}
}
