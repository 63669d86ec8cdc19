package fuzz

import (
	"reflect"
	"testing"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/backend/usable"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// shareAll lowers a table's thresholds until restore is called. The reference is too slow for any problem that a fast
// back end would share by its own. The engines point to the same tables, so no test here may run beside another.
func shareAll[T tensor.Float](table *backend.Table[T]) (restore func()) {
	own := table.Sharing
	table.Sharing = backend.Sharing{LeastTask: 1, LeastShared: 1}
	return func() { table.Sharing = own }
}

// sharedJobs returns the number of jobs that an engine's pool has dealt to several workers. It reads the pool's own
// count, since a probe of package sharing travels in a context, and most of these calls take none.
func sharedJobs[T tensor.Float](e *kernels.Engine[T]) uint64 {
	pool := reflect.ValueOf(e).Elem().FieldByName("pool").Elem()
	return pool.FieldByName("jobs").FieldByName("v").Uint()
}

// holdSameBits runs an input on one thread and on several, with every job cut up, and at two alignments.
func (g target) holdSameBits(t *testing.T, pair backend.Pair, in input) {
	defer shareAll(pair.Float64)()
	defer shareAll(pair.Float32)()
	if g.run(t, pair, in, setting{threads: 1}) != g.run(t, pair, in, setting{threads: severalThreads}) && !t.Failed() {
		t.Errorf("%s, %+v: the bits depend on the alignment or the threads", pair.Name(), in)
	}
}

// severalThreads is odd, so that most jobs divide unevenly.
const severalThreads = 3

// TestTargetsShareTheirWork gives each target that has threads one input that every back end must share.
func TestTargetsShareTheirWork(t *testing.T) {
	for name, c := range map[string]struct {
		target
		size [3]int
	}{
		"Gemm": {gemm, [3]int{41, 19, 7}}, "Gram": {gram, [3]int{0, 53, 5}}, "Solve": {solve, [3]int{19, 9, 0}},
		"Vectors": {vectors, [3]int{0, 60000, 1}}, "Modes": {modes, [3]int{50, 2, 50}},
		"Contraction": {contraction, [3]int{35, 2, 33}},
	} {
		for _, pair := range usable.Pairs() {
			t.Run(name+"/"+pair.Name(), func(t *testing.T) {
				options := kernels.Options{Backend: pair.Name(), Threads: severalThreads}
				delete(doubleEngines, options)
				delete(singleEngines, options)
				c.holdSameBits(t, pair, plain(general, c.size)[0])
				if double, single := sharedJobs(doubleEngines[options]), sharedJobs(singleEngines[options]); double == 0 || single == 0 {
					t.Errorf("%d jobs were shared in float64 and %d in float32", double, single)
				}
			})
		}
	}
}
