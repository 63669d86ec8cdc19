package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
)

const (
	// By default a median survives two stalls, and a timing is long beside the clock's tick.
	defaultRepeats, defaultDuration = 5, 10 * time.Millisecond
	// batchShare is the part of the free memory that a batch may take. The sizes of its cases are only estimates.
	batchShare = 0.5
	// workerSpin is a little more than the time for which package parallel keeps an idle worker spinning.
	workerSpin = 2200 * time.Microsecond
	// Calibration multiplies the steps by calibrationGrowth until they last for the duration over calibrationDivisor.
	// That is long enough to extrapolate from, and all the tries together cost less than one timing.
	calibrationGrowth, calibrationDivisor = 4, 8
	// mostPeriods keeps the steps of a timing within an int of 32 bits.
	mostPeriods = 1 << 29
)

// Run measures this machine. If ctx ends first, it returns the results that are complete together with ctx.Err().
// It refuses bad options with [mals.ErrOption] or [kernels.ErrBackend].
//
// All results on data of one size are set up together and then timed in turns, so that a slow spell of the machine
// falls on them alike. Allocations are counted for the whole process, and gonum's threads can be limited only through
// GOMAXPROCS, which Run changes during gonum's turns. So the program should do nothing else meanwhile.
func Run(ctx context.Context, options Options) (*Report, error) {
	entries, err := options.entries(func(s setting) float64 { return max(s.peak(), s.peak(), s.peak()) })
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		if err := memory.Check("the case "+e.problem.String(), e.bytes()); err != nil {
			return nil, err
		}
	}
	options.Repeats, options.Duration = cmp.Or(options.Repeats, defaultRepeats), cmp.Or(options.Duration, defaultDuration)
	r := &runner{
		Options: options, turns: len(entries) * (options.Repeats + 1),
		reader:  newReader(entries, len(options.Cases) == 0),
		results: map[entry]Result{}, peaks: map[setting]float64{}, bandwidths: map[reading]float64{},
	}
	report := newReport()
	for _, batch := range batches(entries, batchShare*memory.Available()) {
		if err = r.measure(ctx, batch); err != nil {
			break
		}
	}
	if err == nil && len(options.Cases) == 0 {
		report.Memory = r.mainMemory(entries)
	}
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	for _, e := range entries {
		if result, done := r.results[e]; done {
			result.PeakGFLOPS = r.peaks[e.hardware()]
			result.Bytes, result.PeakGBPerSecond = e.trafficBytes(), r.bandwidths[e.reading()]
			report.Results = append(report.Results, result)
		}
	}
	if err != nil {
		return report, ctx.Err()
	}
	return report, nil
}

// batches groups the entries that are timed in turns: those of one size, as far as so many bytes hold them together.
func batches(entries []entry, room float64) (all [][]entry) {
	for rest := slices.Clone(entries); len(rest) > 0; {
		var batch []entry
		first, used := rest[0], 0.0
		rest = slices.DeleteFunc(rest, func(e entry) bool {
			joins := e == first || e.size == first.size && (e.rank > 0) == (first.rank > 0) && used+e.bytes() <= room
			if joins {
				batch, used = append(batch, e), used+e.bytes()
			}
			return joins
		})
		all = append(all, batch)
	}
	return all
}

// hardware returns the setting whose peak s is held against. For gonum that is the fastest back end's.
func (s setting) hardware() setting {
	if s.backend == Gonum {
		s.backend = kernels.Backends()[0]
	}
	return s
}

// runner is the state of [Run].
type runner struct {
	Options
	turn, turns int
	results     map[entry]Result
	peaks       map[setting]float64 // the best so far, in GFLOPS
	bandwidths  map[reading]float64 // likewise, in GB/s
	reader      reader
}

// measure times a batch, and its peaks of arithmetic and of bandwidth in every round.
func (r *runner) measure(ctx context.Context, batch []entry) error {
	runtime.GC() // the last batch's data
	var data fixtures
	var trials []*trial
	defer func() {
		for _, t := range trials {
			t.finish()
		}
	}()
	var hardware []setting
	var readings []reading
	for _, e := range batch {
		r.announce(e)
		t, err := data.newTrial(ctx, e)
		if err == nil {
			trials = append(trials, t)
			err = t.calibrate(r.Duration)
		}
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return fmt.Errorf("%v: %w", e, err)
		}
		if !slices.Contains(hardware, e.hardware()) {
			hardware = append(hardware, e.hardware())
		}
		if !slices.Contains(readings, e.reading()) {
			readings = append(readings, e.reading())
		}
	}
	runtime.GC()

	for range r.Repeats {
		for _, s := range hardware {
			r.peaks[s] = max(r.peaks[s], s.peak())
		}
		for _, each := range readings {
			r.bandwidths[each] = max(r.bandwidths[each], r.reader.bandwidth(each))
		}
		for _, t := range trials {
			r.announce(t.entry)
			if err := cmp.Or(t.sample(), ctx.Err()); err != nil {
				return fmt.Errorf("%v: %w", t.entry, err)
			}
		}
	}

	for _, t := range trials {
		flops, err := data.flops(ctx, t)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return fmt.Errorf("%v: %w", t.entry, err)
		}
		r.results[t.entry] = Result{
			Case: t.problem.String(), Backend: t.backend, Precision: t.precision, Threads: t.threads,
			Seconds: t.seconds, Flops: flops, Allocations: &t.allocations,
		}
	}
	return nil
}

// mainMemory measures the bandwidth beyond the caches on each of the entries' numbers of threads, if there is room.
func (r *runner) mainMemory(entries []entry) (all []Bandwidth) {
	if r.reader.bytes() < uncachedBytes() {
		return nil
	}
	for _, e := range entries {
		if slices.ContainsFunc(all, func(b Bandwidth) bool { return b.Threads == e.threads }) {
			continue
		}
		best := 0.0
		for range r.Repeats {
			best = max(best, r.reader.bandwidth(reading{uncachedBytes(), e.threads}))
		}
		all = append(all, Bandwidth{e.threads, best})
	}
	return all
}

func (r *runner) announce(next entry) {
	if r.Progress != nil {
		r.Progress(float64(r.turn)/float64(r.turns), next.problem.String())
	}
	r.turn++
}

// peak returns the GFLOPS of multiply-adds on registers, at the best of two tries: the first also wakes the workers.
func (s setting) peak() (gflops float64) {
	defer s.awaitIdle()
	prepare := peakWork[float64]
	if s.precision == 32 {
		prepare = peakWork[float32]
	}
	run, flops := prepare(s.backend, s.threads)
	for range 2 {
		start := time.Now()
		run()
		if elapsed := time.Since(start); elapsed > 0 { // a coarse clock may not have ticked
			gflops = max(gflops, flops/float64(elapsed.Nanoseconds()))
		}
	}
	return gflops
}

// awaitIdle waits until idle workers have stopped spinning, so that they take no core from the next turn.
func (s setting) awaitIdle() {
	if s.threads > 1 {
		time.Sleep(workerSpin)
	}
}

// enter applies the limit on gonum's threads, and returns the function that ends the turn.
func (s setting) enter() (leave func()) {
	if s.backend != Gonum {
		return s.awaitIdle
	}
	before := runtime.GOMAXPROCS(s.threads)
	return func() { runtime.GOMAXPROCS(before) }
}

// fixtures sets entries up on shared inputs.
type fixtures struct {
	double inputs[float64]
	single inputs[float32]
	// warmFlops is the count of a run that ends after its warm-up. Threads do not change it, and are 0 in the key.
	warmFlops map[entry]float64
}

// trial is an entry that is being timed.
type trial struct {
	entry
	*work
	steps       int // since the warm-up
	each        int // steps in a timing
	seconds     []float64
	allocations float64
}

// newTrial sets an entry up and warms it for one period, after which its scratch space has grown.
func (w *fixtures) newTrial(ctx context.Context, e entry) (t *trial, err error) {
	defer e.enter()()
	t = &trial{entry: e, allocations: math.Inf(1)}
	switch options := (kernels.Options{Backend: e.backend, Threads: e.threads}); {
	case e.backend == Gonum:
		t.work = prepareGonum(&w.double, e.problem)
	case e.precision == 32:
		t.work, err = w.single.prepare(ctx, e.problem, options)
	default:
		t.work, err = w.double.prepare(ctx, e.problem, options)
	}
	if err != nil {
		return nil, err
	}
	if err := t.advance(t.period); err != nil {
		t.finish()
		return nil, err
	}
	t.steps = 0
	return t, nil
}

// flops ends a trial and returns the floating-point operations of a step. A run tells its count only as a whole, so
// that of a second run which stops after the warm-up is taken off.
func (w *fixtures) flops(ctx context.Context, t *trial) (float64, error) {
	total, key := t.finish(), t.entry
	key.threads = 0
	if _, known := w.warmFlops[key]; !known {
		warmUp, err := w.newTrial(ctx, t.entry)
		if err != nil {
			return 0, err
		}
		if w.warmFlops == nil {
			w.warmFlops = map[entry]float64{}
		}
		w.warmFlops[key] = warmUp.finish()
	}
	return math.Round((total - w.warmFlops[key]) / float64(t.steps)), nil
}

func (t *trial) advance(steps int) error {
	for range steps {
		if err := t.step(); err != nil {
			return err
		}
	}
	t.steps += steps
	return nil
}

// time takes so many steps and returns the seconds of each. It keeps the least count of allocations, since the runtime
// adds some of its own.
func (t *trial) time(steps int) (float64, error) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	err := t.advance(steps)
	elapsed := max(time.Since(start), time.Nanosecond)
	runtime.ReadMemStats(&after)
	t.allocations = min(t.allocations, float64(after.Mallocs-before.Mallocs)/float64(steps))
	return elapsed.Seconds() / float64(steps), err
}

// calibrate finds the number of steps that last for the duration.
func (t *trial) calibrate(duration time.Duration) error {
	defer t.enter()()
	for steps := t.period; ; steps *= calibrationGrowth {
		seconds, err := t.time(steps)
		if err != nil {
			return err
		}
		if seconds*float64(steps) >= duration.Seconds()/calibrationDivisor {
			t.each = t.period * int(min(math.Ceil(duration.Seconds()/seconds/float64(t.period)), mostPeriods))
			return nil
		}
	}
}

// sample adds a timing. Short steps first get a period to bring their data back into cache and wake the workers.
func (t *trial) sample() error {
	defer t.enter()()
	if t.each > 2*t.period {
		if err := t.advance(t.period); err != nil {
			return err
		}
	}
	seconds, err := t.time(t.each)
	t.seconds = append(t.seconds, seconds)
	return err
}
