// Package sentinel finds numbers that stand for a missing reading without having been declared, such as −999.
//
// Such a mark is one of the few least or greatest values of a series, and lies far from all the others. It is also
// written as marks usually are, or is repeated exactly, or is absurdly large. Judge one series, in one unit, at a time.
package sentinel

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	// mostOutliers is the number of distinct values at each end that may be marks, or wild readings that hide one.
	mostOutliers = 4
	// fringeLen distinct values show how densely a series fills its end.
	fringeLen = 8
	// fringeGap is how many times the fringe's width a gap must be. A tail that thins out naturally leaves less.
	fringeGap = 10
	// leastRepeats is the least count that is no coincidence among readings of a few digits.
	leastRepeats = 3
	// leastDistinct readings show that a series is measured. In one of codes, every value is repeated.
	leastDistinct = 20
	// repeatedGap is how many times the others' range a value must be away, if only its repeats speak against it.
	repeatedGap = 3
	// absurd is a size, and a ratio to all other values, that no spike reaches.
	absurd = 1e9
)

// Mark is a value and the number of times that it occurs.
type Mark struct {
	Value float64
	Count int
}

// MayBeState reports whether only its repeats speak against a mark, which could then be a real state: a shop that is
// closed, or a valve that is open.
func (m Mark) MayBeState() bool { return m.Value >= 0 && m.Value < absurd && !isConventional(m.Value) }

// Find returns the values of a series that look like marks, in ascending order. NaNs and infinities are ignored.
func Find[T float32 | float64](values []T) []Mark {
	var s Series
	for _, v := range values {
		s.Add(float64(v))
	}
	return s.Marks()
}

// Series is [Find] for values that come one at a time. It keeps only their extremes. The zero value is empty.
type Series struct {
	least, greatest tail // the latter negated
}

// Add takes a value.
func (s *Series) Add(v float64) {
	if v-v == 0 {
		s.least.add(v)
		s.greatest.add(-v)
	}
}

// tail holds the least distinct values so far, in ascending order.
type tail struct {
	n      int
	values [mostOutliers + fringeLen]Mark
}

func (t *tail) add(v float64) {
	if t.n < len(t.values) || v <= t.values[len(t.values)-1].Value {
		t.insert(v)
	}
}

func (t *tail) insert(v float64) {
	at := 0
	for at < t.n && t.values[at].Value < v {
		at++
	}
	if at == t.n || t.values[at].Value != v {
		t.n = min(t.n+1, len(t.values))
		copy(t.values[at+1:t.n], t.values[at:])
		t.values[at] = Mark{Value: v}
	}
	t.values[at].Count++
}

// Marks returns the values so far that look like marks, in ascending order.
func (s *Series) Marks() (marks []Mark) {
	ends := slices.Clone(s.least.values[:s.least.n])
	for _, m := range s.greatest.values[:s.greatest.n] {
		ends = append(ends, Mark{-m.Value, m.Count})
	}
	ends = ascending(ends)
	if len(ends) == 1 && isConventional(ends[0].Value) { // a sensor that never worked
		return ends
	}
	// Marks hide one another, so every way to set a few values aside is tried.
	for first := 0; first <= mostOutliers; first++ {
		for end := len(ends); end > first && end >= len(ends)-mostOutliers; end-- {
			marks = append(marks, marksOutside(ends, first, end)...)
		}
	}
	return ascending(marks)
}

func ascending(marks []Mark) []Mark {
	slices.SortFunc(marks, func(a, b Mark) int { return cmp.Compare(a.Value, b.Value) })
	return slices.Compact(marks)
}

// marksOutside returns the marks among the sorted values, if sorted[first:end] are the readings and stand apart.
func marksOutside(sorted []Mark, first, end int) (marks []Mark) {
	r := readings(sorted[first:end])
	if first > 0 && !r.isolates(sorted[first-1].Value, r.low()-sorted[first-1].Value) ||
		end < len(sorted) && !r.isolates(sorted[end].Value, sorted[end].Value-r.high()) {
		return nil
	}
	for k, m := range sorted {
		gap := math.Inf(1)
		if k > 0 {
			gap = m.Value - sorted[k-1].Value
		}
		if k+1 < len(sorted) {
			gap = min(gap, sorted[k+1].Value-m.Value)
		}
		if (k < first || k >= end) && r.isMark(m, gap) {
			marks = append(marks, m)
		}
	}
	return marks
}

// readings are the distinct values at both ends of a series without its outliers, in ascending order.
type readings []Mark

func (r readings) low() float64  { return r[0].Value }
func (r readings) high() float64 { return r[len(r)-1].Value }

// isolates reports whether a gap beside the outlier v is wide: against the range, or against the fringe on its side.
// A usual mark below zero needs no wide gap if no reading is negative.
func (r readings) isolates(v, gap float64) bool {
	switch {
	case gap > r.high()-r.low(), v < 0 && r.low() >= 0 && isConventional(v):
		return true
	case len(r) < fringeLen:
		return false
	case v < r.low():
		return gap > fringeGap*(r[fringeLen-1].Value-r.low())
	}
	return gap > fringeGap*(r.high()-r[len(r)-fringeLen].Value)
}

// isMark judges an outlier whose nearest other value is gap away.
func (r readings) isMark(m Mark, gap float64) bool {
	switch {
	case !r.isolates(m.Value, gap):
		return false
	case isConventional(m.Value):
		return true
	case len(r) > 1 && math.Abs(m.Value) > absurd*max(1, -r.low(), r.high()):
		return true
	case m.Count < leastRepeats || len(r) < leastDistinct:
		return false
	}
	return gap > repeatedGap*(r.high()-r.low()) || m.Value < 0 && r.low() >= 0
}

// conventional holds the limits of the integer types, and the null value of well logs.
var conventional = []float64{
	math.MinInt16, -math.MaxInt16, math.MaxInt16, math.MaxUint16,
	math.MinInt32, -math.MaxInt32, math.MaxInt32, math.MaxUint32, -999.25,
}

// isConventional recognises the usual marks: −99, 999.9, −8888, 1e20, −32768 and their like.
func isConventional(v float64) bool {
	// Seven digits are what a mark keeps if it has been a float32.
	mantissa, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(v), 'e', 6, 64), "e")
	digits := strings.TrimRight(strings.Replace(mantissa, ".", "", 1), "0")
	switch {
	case digits == "1":
		return math.Abs(v) >= 1e7 // also eight nines or more, rounded
	case strings.Trim(digits, "9") == "":
		return v < -9 && len(digits) >= 2 || v > 99 && len(digits) >= 3
	case strings.Trim(digits, "8") == "", strings.Trim(digits, "7") == "":
		return v <= -777 && len(digits) >= 3 || v >= 7777 && len(digits) >= 4
	}
	return slices.Contains(conventional, v)
}
