package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Ratio is a quotient of two measurements of one run.
type Ratio struct {
	// Name says what is divided by what, and Case on which case.
	Name, Case string
	// Median is the median over the repeats of the quotient within each. Best is the quotient of the best timings.
	Median, Best float64
}

// Ratios returns the quotients by which the fastest back end of the report is judged, as far as they were measured:
// the share of the peak in large products, the gain from float32 and from threads on the largest sweep, the least gain
// from threads on any sweep, the cost of Algorithm 2 and of CP beside Algorithm 1, and the gain over gonum.
// Unless its name says otherwise, each is for the precision and the threads of the first result.
func (r *Report) Ratios() (ratios []Ratio) {
	if len(r.Results) == 0 {
		return nil
	}
	base := r.Results[0].setting()
	var own []*Result
	var threads []int
	for i := range r.Results {
		switch result := &r.Results[i]; {
		case result.setting() == base:
			own = append(own, result)
		case result.Backend == base.backend && result.Threads > base.threads && !slices.Contains(threads, result.Threads):
			threads = append(threads, result.Threads)
		}
	}
	// each collects the ratios that a function finds among the results of some kinds.
	each := func(ratio func(problem, *Result) []Ratio, kinds ...string) (found []Ratio) {
		for _, result := range own {
			if p, err := parseCase(result.Case); err == nil && slices.Contains(kinds, p.kind) {
				found = append(found, ratio(p, result)...)
			}
		}
		return found
	}
	speedOn := func(name string, s setting, kinds ...string) []Ratio {
		return each(func(p problem, x *Result) []Ratio { return quotient(name, x.Case, x, r.find(x.Case, s)) }, kinds...)
	}

	ratios = each(shareOfPeak, gemm)
	if base.precision == 64 {
		single := setting{base.backend, 32, base.threads}
		ratios = append(ratios, largest(speedOn("speed, float32 over float64", single, sweep))...)
	}
	for _, n := range threads {
		name := fmt.Sprintf("speed, %d threads over %d", n, base.threads)
		ratios = append(ratios, largest(speedOn(name, setting{base.backend, base.precision, n}, sweep))...)
		all := speedOn(name+", worst sweep", setting{base.backend, base.precision, n}, sweep, fill, cp)
		if len(all) > 1 {
			ratios = append(ratios, slices.MinFunc(all, func(a, b Ratio) int { return cmp.Compare(a.Median, b.Median) }))
		}
	}
	ratios = append(ratios, each(func(p problem, x *Result) []Ratio {
		name := "time, Algorithm 2 over Algorithm 1"
		if p.kind == cp {
			root := int(math.Sqrt(float64(p.rank)))
			if root*root != p.rank {
				return nil
			}
			name, p.rank = "time, CP over triple of equal size", root
		}
		p.kind = sweep
		return quotient(name, x.Case, x, r.find(p.String(), base))
	}, fill, cp)...)
	if base.backend == Gonum {
		return ratios
	}
	return append(ratios, each(func(_ problem, x *Result) []Ratio {
		return quotient("speed over gonum", x.Case, r.find(x.Case, setting{Gonum, base.precision, base.threads}), x)
	}, gemm, sweep, potrf, getrf)...)
}

func shareOfPeak(p problem, r *Result) []Ratio {
	if r.PeakGFLOPS == 0 || !p.large() || r.MemoryBound() {
		return nil
	}
	best := r.Flops / slices.Min(r.Seconds) / 1e9
	return []Ratio{{"share of the FMA peak", r.Case, r.GFLOPS() / r.PeakGFLOPS, best / r.PeakGFLOPS}}
}

// quotient divides the times of one result by those of another, if both exist and have the same repeats.
func quotient(name, of string, above, below *Result) []Ratio {
	if above == nil || below == nil || len(above.Seconds) != len(below.Seconds) {
		return nil
	}
	paired := make([]float64, len(above.Seconds))
	for i := range paired {
		paired[i] = above.Seconds[i] / below.Seconds[i]
	}
	return []Ratio{{name, of, median(paired), slices.Min(above.Seconds) / slices.Min(below.Seconds)}}
}

// largest keeps the ratio whose case has the largest tensor.
func largest(ratios []Ratio) []Ratio {
	size := func(r Ratio) float64 {
		p, _ := parseCase(r.Case)
		a, b, c, _ := p.dimensions()
		return a * b * c
	}
	slices.SortStableFunc(ratios, func(a, b Ratio) int { return cmp.Compare(size(b), size(a)) })
	return ratios[:min(len(ratios), 1)]
}
