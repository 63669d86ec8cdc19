package command

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripledecomp/triple/bench"
)

// level is the ratio within which two files count as equally fast. Two runs on one machine differ by about as much.
const level = 1.03

// compareSummary writes the lines with which compare opens, for the file of the given number against the base.
func compareSummary(t *table, other string, pairs []bench.Comparison) {
	mean := geometricMean(pairs, speedRatio)
	verdict := fmt.Sprintf("#1 and %s are about as fast", other)
	if mean > level {
		verdict = fmt.Sprintf("%s is %.2f times as fast as #1", other, mean)
	} else if mean < 1/level {
		verdict = fmt.Sprintf("#1 is %.2f times as fast as %s", 1/mean, other)
	}
	t.row(fmt.Sprintf("%s, in the geometric mean of %s. For %s:", verdict, plural(len(pairs), "result"), other))

	var faster, slower int
	for _, pair := range pairs {
		if pair.Significant() && pair.Ratio > 1 {
			faster++
		} else if pair.Significant() {
			slower++
		}
	}
	t.row("  why", explain(pairs, mean))
	t.row("  results", fmt.Sprintf("%d faster, %d slower, %d not significantly different", faster, slower, len(pairs)-faster-slower))
	if len(pairs) > 1 {
		byRatio := func(a, b bench.Comparison) int { return cmp.Compare(a.Ratio, b.Ratio) }
		t.row("  best", describePair(slices.MaxFunc(pairs, byRatio)))
		t.row("  worst", describePair(slices.MinFunc(pairs, byRatio)))
	}
}

func describePair(pair bench.Comparison) string {
	return fmt.Sprintf("%.2f× in %s (%s)", pair.Ratio, pair.Base.Case, widthName(pair.Base))
}

// explain splits the mean ratio into three factors whose product it is, and names the one that adds most to it.
func explain(pairs []bench.Comparison, mean float64) string {
	machine := geometricMean(pairs, func(pair bench.Comparison) float64 {
		base, moved, _ := limits(pair)
		return base / moved
	})
	algorithm := geometricMean(pairs, func(pair bench.Comparison) float64 {
		_, moved, other := limits(pair)
		return moved / other
	})
	if !usableRatio(machine * algorithm) {
		work := geometricMean(pairs, func(pair bench.Comparison) float64 { return pair.Base.Flops / pair.Other.Flops })
		if !usableRatio(work) {
			return "cannot be told: a file has no peaks and no counts of operations"
		}
		return fmt.Sprintf("%.2f× from doing less work, %.2f× from its rate; a file has no peaks to tell more", work, mean/work)
	}
	code := mean / machine / algorithm
	factors := fmt.Sprintf("%.2f× from its limits, %.2f× from doing less work, %.2f× from coming nearer to the limits",
		machine, algorithm, code)
	if mean <= level && mean >= 1/level {
		return factors
	}
	ratios, causes := []float64{machine, algorithm, code}, []string{"the machine", "the algorithm", "the code"}
	largest := slices.Max(ratios)
	if mean < 1 {
		largest = slices.Min(ratios)
	}
	return fmt.Sprintf("mostly %s: %s", causes[slices.Index(ratios, largest)], factors)
}

func usableRatio(ratio float64) bool { return ratio > 0 && !math.IsInf(ratio, 0) }

// limits returns the least seconds of the base's work on its own machine, of that work on the other machine, and of
// the other's work there. Bandwidth counts only if both files have it.
func limits(pair bench.Comparison) (base, moved, other float64) {
	b, o := pair.Base, pair.Other
	if b.PeakGBPerSecond == 0 || o.PeakGBPerSecond == 0 {
		b.Bytes, o.Bytes = 0, 0
	}
	base = b.Limit()
	b.PeakGFLOPS, b.PeakGBPerSecond = o.PeakGFLOPS, o.PeakGBPerSecond
	return base, b.Limit(), o.Limit()
}
