package fuzz

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"testing"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/backend/usable"
	"github.com/tripledecomp/triple/tensor"
)

// input is what the fuzzer varies. Each target reduces the sizes to its own range.
type input struct {
	seed    uint64 // of the values, the strides and the alignment
	mix     mix
	scalars scalars
	m, n, k int
}

// mix says what values the operands hold.
type mix uint8

const (
	ordinary mix = iota // magnitudes from 1/2 to 2, so that every term counts
	wide                // data from 2⁻²⁰ to 2²⁰
	denormal            // data, or its squares, below the smallest normal number
	special             // many zeros, and a few NaNs and infinities
	mixes
)

// scalars says what alpha and beta are.
type scalars uint8

const (
	general   scalars = iota
	overwrite         // beta is 0
	edges             // each is one of 0, −0, 1, −1 and NaN, or general
	scalarKinds
)

// A target is one check in both precisions, with its seeds.
type target struct {
	double func(*trial[float64])
	single func(*trial[float32])
	seeds  func() []input
}

// fuzz runs each input twice, and wants the same bits although the alignment and the number of threads differ.
// Under -short it runs each once, and leaves the threads to TestTargetsShareTheirWork.
func (g target) fuzz(f *testing.F) {
	for _, in := range g.seeds() {
		f.Add(in.seed, uint8(in.mix), uint8(in.scalars), uint16(in.m), uint16(in.n), uint16(in.k))
	}
	f.Fuzz(func(t *testing.T, seed uint64, values, factors uint8, m, n, k uint16) {
		in := input{seed, mix(values) % mixes, scalars(factors) % scalarKinds, int(m), int(n), int(k)}
		for _, pair := range usable.Pairs() {
			if testing.Short() {
				g.run(t, pair, in, setting{threads: 1})
			} else {
				g.holdSameBits(t, pair, in)
			}
		}
	})
}

// run returns a digest of the results in each precision.
func (g target) run(t *testing.T, pair backend.Pair, in input, s setting) [2]uint64 {
	return [2]uint64{runTrial(t, pair.Float64, in, s, g.double), runTrial(t, pair.Float32, in, s, g.single)}
}

// setting is what must have no effect on a result.
type setting struct {
	threads int
	guard   *guard // nil for operands on the heap
}

// trial is one call of a kernel with its operands.
type trial[T tensor.Float] struct {
	input
	setting
	*rand.Rand
	t      *testing.T
	table  *backend.Table[T]
	kernel string // for messages
	blocks []*block[T]
	placed int // the number of operands so far
	digest uint64
	failed bool
}

func runTrial[T tensor.Float](t *testing.T, table *backend.Table[T], in input, s setting,
	check func(*trial[T])) uint64 {
	r := &trial[T]{input: in, setting: s, Rand: rand.New(rand.NewPCG(in.seed, 0)), t: t, table: table}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			r.fail("%v\n%s", cause, debug.Stack())
		}
	}()
	check(r)
	for _, b := range r.blocks {
		if where := b.strayWrite(); where != "" {
			r.fail("wrote %s of %s", where, b.name)
		}
	}
	return r.digest
}

// fail reports the first fault of a trial.
func (r *trial[T]) fail(format string, values ...any) {
	if !r.failed {
		r.t.Errorf("%s %T %s, %+v: %s", r.table.Name, T(0), r.kernel, r.input, fmt.Sprintf(format, values...))
	}
	r.failed = true
}

// hold checks a result against its reference.
func (r *trial[T]) hold(what string, i, j int, got float64, want sum) {
	if !agrees[T](got, want) {
		r.fail("%s[%d,%d] is %g, want %g within %g", what, i, j, got, want.hi, bound[T](want))
	}
	r.record(got)
}

func (r *trial[T]) record(result float64) {
	if math.IsNaN(result) { // its payload may differ
		result = math.NaN()
	}
	r.digest = (r.digest^r.digest>>29)*0x9e3779b97f4a7c15 + math.Float64bits(result)
}

// expect checks an entry of a result. Entries that are not expected must keep their bits.
func (r *trial[T]) expect(b *block[T], i, j int, want sum) {
	r.hold(b.name, i, j, b.accept(i, j), want)
}

// role says how the mix bears on an operand. No role lets a sum overflow, which would depend on its order.
type role int

const (
	factor     role = iota // always ordinary
	multiplier             // ordinary, but for special values
	data                   // follows the mix
	squared                // data that is multiplied by itself
)

func (r *trial[T]) coin() bool { return r.IntN(2) == 0 }

func (r *trial[T]) value(as role) T {
	v := 0.5 + 1.49*r.Float64()
	if r.coin() {
		v = -v
	}
	digits, least := format[T]()
	switch {
	case r.mix == special && as != factor && r.IntN(4) == 0:
		v *= 0
	case r.mix == wide && as >= data:
		v = math.Ldexp(v, r.IntN(41)-20)
	case r.mix == denormal && as == data:
		v = math.Ldexp(v, least-r.IntN(digits))
	case r.mix == denormal && as == squared:
		v = math.Ldexp(v, (least-r.IntN(digits))/2)
	}
	return T(v)
}

func (r *trial[T]) nonFinite() T {
	return T([]float64{math.NaN(), math.Inf(1), math.Inf(-1)}[r.IntN(3)])
}

func (r *trial[T]) alphaBeta() (alpha, beta T) {
	alpha, beta = r.value(factor), r.value(factor)
	switch r.scalars {
	case overwrite:
		beta = 0
	case edges:
		choices := []T{0, T(math.Copysign(0, -1)), 1, 1, -1, T(math.NaN()), alpha}
		alpha, beta = choices[r.IntN(len(choices))], choices[r.IntN(len(choices))]
	}
	return alpha, beta
}

// within reduces a size to the range from least to most. It leaves alone one that is in the range.
func within(size, least, most int) int {
	count := most - least + 1
	return least + (size-least+count)%count
}

// everyStyle returns a seed of each size for every mix and every kind of scalars.
func everyStyle(sizes ...[3]int) []input {
	var seeds []input
	for _, size := range sizes {
		for style := range int(mixes) * int(scalarKinds) {
			seeds = append(seeds, input{0, mix(style) % mixes, scalars(style / int(mixes)), size[0], size[1], size[2]})
		}
	}
	return numbered(seeds)
}

// plain returns a seed of each size with ordinary values, in which a fault in any one lane shows.
func plain(kind scalars, sizes ...[3]int) []input {
	var seeds []input
	for _, size := range sizes {
		seeds = append(seeds, input{0, ordinary, kind, size[0], size[1], size[2]})
	}
	return numbered(seeds)
}

func numbered(seeds []input) []input {
	for i := range seeds {
		seeds[i].seed = uint64(i)
	}
	return seeds
}
