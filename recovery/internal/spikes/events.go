package spikes

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/layout"
)

const (
	// maxCompany is the share of their observed neighbours that may be suspects too, beyond twice that of chance. Faults
	// seldom meet, and the peaks of real traffic last some steps or come back each period.
	maxCompany = 0.05
	// minCompanions is the fewest pairs that show suspects to keep company.
	minCompanions = 10
	// Among real peaks, a fault is known only by being so many times as large as the next.
	faultOverPeak = 3
)

// withoutEvents returns the suspects, unless they look like real events. Then it returns any that tower over the rest.
func withoutEvents(b *dataset.Block, suspects []Spike) []Spike {
	if !keepCompany(b, suspects) {
		return suspects
	}
	size := func(s Spike) float64 { return math.Abs(s.Residual) / b.Unit(int(s.At)) }
	slices.SortStableFunc(suspects, func(p, q Spike) int { return cmp.Compare(size(q), size(p)) })
	for k := 1; k < len(suspects); k++ {
		if size(suspects[k-1]) > faultOverPeak*size(suspects[k]) {
			if keepCompany(b, suspects[:k]) {
				break
			}
			return suspects[:k]
		}
	}
	return nil
}

// keepCompany reports whether suspects follow one another in time, at once or after a period. A value that repeats
// exactly is a mark for a gap, and does not count.
func keepCompany(b *dataset.Block, suspects []Spike) bool {
	l := b.Layout
	if !l.HasTime() {
		return false
	}
	residuals := make(map[int]float64, len(suspects))
	for _, s := range suspects {
		residuals[int(s.At)] = s.Residual
	}
	chance := float64(len(suspects)) / float64(len(b.Known))
	return slices.ContainsFunc(append([]int{1}, l.Periods...), func(lag int) bool {
		var neighbours, companions float64
		for _, s := range suspects {
			if next, ok := later(l, int(s.At), lag); ok && !math.IsNaN(b.Values[next]) {
				neighbours++
				if residuals[next]*s.Residual > 0 && b.Values[next] != b.Values[s.At] {
					companions++
				}
			}
		}
		return companions >= minCompanions && companions > (maxCompany+2*chance)*neighbours
	})
}

// later returns the position so many steps on in the same series, if there is one.
func later(l *layout.Layout, at, steps int) (int, bool) {
	now := l.Time.Of(at)
	if now+steps >= l.Time.Len() {
		return 0, false
	}
	return at + l.Time.Offsets[now+steps] - l.Time.Offsets[now], true
}
