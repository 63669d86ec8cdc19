package bench

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
)

// Options selects what [Run] measures. The zero value is the standard benchmark.
type Options struct {
	// Cases holds names in the forms of [Cases], parts of standard names such as "sweep" or "256x256x256/r8", or "all".
	// A case that is selected here runs on every selected back end.
	//
	// If it is empty the standard cases run, within two rules that keep the time under a minute. The large ones, whose
	// main product has more than 2·10⁷ multiply-adds, run only on the fastest of the selected back ends, and only if
	// its float64 peak on one thread is 25 GFLOPS or more. Beside a faster back end, the portable one and gonum run
	// only on the least number of threads.
	Cases []string
	// Backends holds some of [kernels.Backends] and [Gonum]. Empty means all.
	Backends []string
	// Precisions holds 64, 32 or both, which empty means.
	Precisions []int
	// Threads holds numbers of threads. Empty means 1 and GOMAXPROCS.
	Threads []int

	// Repeats is the number of timings of each result. Zero means 5.
	Repeats int
	// Duration is the least time that one timing should last. Zero means 10 ms.
	Duration time.Duration
	// Progress, if set, is called between timings with the share of them that is done, and the case that comes next.
	Progress func(done float64, next string)
}

// setting is what a case runs on.
type setting struct {
	backend            string
	precision, threads int
}

// entry is a case on a setting: it becomes one result.
type entry struct {
	problem
	setting
}

// String returns the entry's name as a Go benchmark.
func (e entry) String() string { return goName(e.problem.String(), e.setting) }

func goName(name string, s setting) string {
	return fmt.Sprintf("%s/backend=%s/precision=%d/threads=%d", name, s.backend, s.precision, s.threads)
}

func (e entry) bytes() float64 { return e.elements() * float64(e.precision/8) }

// leastPeak is the GFLOPS that a back end must reach for the standard benchmark to give it the large cases.
const leastPeak = 25

// entries validates the options and lists what they select, in the order of a report. Peak measures a setting.
func (o Options) entries(peak func(setting) float64) (entries []entry, err error) {
	if o.Repeats < 0 || o.Duration < 0 {
		return nil, fmt.Errorf("%w: repeats and duration must be positive, not %d and %v",
			mals.ErrOption, o.Repeats, o.Duration)
	}
	problems, err := selectCases(orElse(o.Cases, "all"))
	if err != nil {
		return nil, err
	}
	settings, err := o.settings()
	if err != nil {
		return nil, err
	}
	first := settings[0]
	fast := first.backend != Gonum && peak(setting{first.backend, 64, 1}) >= leastPeak
	standard := func(p problem, s setting) bool {
		if s.backend == first.backend {
			return fast || !p.large()
		}
		return !p.large() && (s.threads == first.threads || s.backend != Gonum && s.backend != "portable")
	}
	for _, p := range problems {
		for _, s := range settings {
			if p.factorisation() && s.precision == 32 {
				continue
			}
			if len(o.Cases) > 0 || standard(p, s) {
				entries = append(entries, entry{p, s})
			}
		}
	}
	if len(entries) == 0 {
		return nil, fmt.Errorf("%w: %v has no precision 32; select 64 or another case", mals.ErrOption, problems[0])
	}
	return entries, nil
}

// settings lists the selected settings, those of the fastest back end first.
func (o Options) settings() (settings []setting, err error) {
	known := append(kernels.Backends(), Gonum)
	var backends []string
	for _, name := range orElse(o.Backends, known...) {
		if backends = append(backends, strings.ToLower(name)); !slices.Contains(known, strings.ToLower(name)) {
			return nil, fmt.Errorf("%w %q: this machine runs %s", kernels.ErrBackend, name, strings.Join(known, ", "))
		}
	}
	precisions := orElse(o.Precisions, 64, 32)
	for _, bits := range precisions {
		if bits != 32 && bits != 64 {
			return nil, fmt.Errorf("%w: the precision must be 32 or 64, not %d", mals.ErrOption, bits)
		}
	}
	threads := slices.Compact(slices.Sorted(slices.Values(orElse(o.Threads, 1, min(runtime.GOMAXPROCS(0), maxThreads)))))
	for _, n := range threads {
		if n < 1 || n > maxThreads {
			return nil, fmt.Errorf("%w: threads must be from 1 to %d, not %d", mals.ErrOption, maxThreads, n)
		}
	}

	for _, name := range known {
		for _, bits := range []int{64, 32} {
			if !slices.Contains(backends, name) || !slices.Contains(precisions, bits) || name == Gonum && bits == 32 {
				continue
			}
			for _, n := range threads {
				settings = append(settings, setting{name, bits, n})
			}
		}
	}
	if len(settings) == 0 {
		return nil, fmt.Errorf("%w: gonum has no precision 32; select 64 or another back end", mals.ErrOption)
	}
	return settings, nil
}

// maxThreads is the limit of [kernels.NewEngine].
const maxThreads = 1024

func orElse[V string | int](given []V, otherwise ...V) []V {
	if len(given) == 0 {
		return otherwise
	}
	return given
}
