package command

import (
	"maps"
	"math"
	"slices"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/sentinel"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// warnOfMarks warns of observed values that look like marks for a gap.
func warnOfMarks[T tensor.Float](a *app, f *gapFlags, path string, file *tensorio.File[T], observed *tensor.Mask) {
	if file.FullScale > 0 && file.FullScale <= math.MaxUint8 { // plain black or white is part of such a picture
		return
	}
	const most = 4 // more are unlikely to be marks, and would not fit in a line
	marks := firstOfAll(a.cut.Team, undeclaredMarks(file.Tensor, observed), most)
	if len(marks) == 0 {
		return
	}
	all := numberList(marks, storedBits(file))
	if f.missing != nil {
		all = numberList(f.missing, 64) + "," + all
	}
	names := few(len(marks), func(k int) string { return numberList(marks[k:k+1], storedBits(file)) })
	a.warnf("%s holds %s, far from all other values, and that is kept as data. If it marks gaps, use --missing=%s",
		path, names, all)
}

// firstOfAll returns the first few of the processes' marks, in the order of the processes and without repeats.
func firstOfAll(team collective.Team, own []float64, most int) (marks []float64) {
	padded := slices.Repeat([]float64{math.NaN()}, most)
	copy(padded, own)
	for _, mark := range slices.Concat(team.Each(padded...)...) {
		if !math.IsNaN(mark) && !slices.Contains(marks, mark) && len(marks) < most {
			marks = append(marks, mark)
		}
	}
	return marks
}

// undeclaredMarks returns the observed values that look like marks, the most frequent first.
//
// The longest mode is taken for time. Units may differ along either of the others, so each of their slices is judged
// on its own. A fibre that never changes, such as a station's height, is no part of a series.
func undeclaredMarks[T tensor.Float](x *tensor.Dense[T], observed *tensor.Mask) []float64 {
	shape := x.Shape()
	along := tensor.Mode(slices.Index(shape[:], slices.Max(shape[:])))
	outer, inner := along.Others()
	counts := map[float64]int{}
	tally := func(s *sentinel.Series) {
		for _, mark := range s.Marks() {
			counts[mark.Value] += mark.Count
		}
	}
	innerSlices := make([]sentinel.Series, shape[inner])
	var fibre []float64
	var at [3]int
	for at[outer] = range shape[outer] {
		var outerSlice sentinel.Series
		for at[inner] = range shape[inner] {
			fibre = fibre[:0]
			for at[along] = range shape[along] {
				if observed.At(at[0], at[1], at[2]) {
					fibre = append(fibre, float64(x.At(at[0], at[1], at[2])))
				}
			}
			varies := slices.ContainsFunc(fibre, func(v float64) bool { return v != fibre[0] })
			if !varies && len(fibre) > 1 && sentinel.Find(fibre[:1]) == nil {
				continue
			}
			for _, v := range fibre {
				outerSlice.Add(v)
				innerSlices[at[inner]].Add(v)
			}
		}
		tally(&outerSlice)
	}
	for k := range innerSlices {
		tally(&innerSlices[k])
	}
	marks := slices.Sorted(maps.Keys(counts))
	slices.SortStableFunc(marks, func(a, b float64) int { return counts[b] - counts[a] })
	return marks
}
