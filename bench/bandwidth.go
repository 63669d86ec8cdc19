package bench

import (
	"context"
	"time"

	"github.com/tripledecomp/triple/internal/aligned"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/parallel"
)

const (
	// Data is taken to be beyond the caches from uncachedL3s times L3 on, within bounds for a CPU that tells too little
	// or that counts the caches of many sockets.
	uncachedL3s, leastUncached, mostUncached = 4, 256 << 20, 1 << 30
	// readerShare is the part of the free memory that the data for timing the bandwidth may take.
	readerShare = 0.25
	// leastReading is the bytes that fill one call of a kernel, and stay in any L1.
	leastReading = 16 << 10
	// leastRead is the bytes that each thread reads in one timing, which then outlasts waking it.
	leastRead = 16 << 20
	// readRun is the number of values that one call reads from each half of a thread's part.
	readRun = 4096
)

func uncachedBytes() int {
	return min(max(uncachedL3s*kernels.HostCPU().L3, leastUncached), mostUncached)
}

// reading is a measurement of bandwidth: so many threads read their parts of so many bytes.
type reading struct{ bytes, threads int }

// reading returns the measurement that tells how fast the entry's data can be read.
func (e entry) reading() reading {
	values, _ := e.traffic()
	bytes := min(values*float64(e.precision/8), float64(uncachedBytes()))
	return reading{max(int(bytes), leastReading*e.threads), e.threads}
}

// trafficBytes returns the least bytes that one operation moves.
func (e entry) trafficBytes() float64 {
	values, passes := e.traffic()
	return values * passes * float64(e.precision/8)
}

// reader holds the data on which bandwidth is timed.
type reader struct{ values []float64 }

// newReader makes data for the entries' readings, and if asked for main memory's, as far as there is room.
func newReader(entries []entry, mainMemory bool) reader {
	bytes := 0
	if mainMemory {
		bytes = uncachedBytes()
	}
	for _, e := range entries {
		bytes = max(bytes, e.reading().bytes)
	}
	bytes = int(min(float64(bytes), readerShare*memory.Available()))
	values := aligned.Make[float64]((bytes + 7) / 8)
	for i := range values {
		values[i] = 1 // pages that were never written are all one page of zeros
	}
	return reader{values}
}

func (r reader) bytes() int { return 8 * len(r.values) }

// bandwidth returns the GB/s of a reading on the fastest back end, or 0 if there is too little data for it. It is the
// best of two tries: the first also wakes the workers, and brings into cache what fits there.
func (r reader) bandwidth(of reading) (rate float64) {
	if of.bytes > r.bytes() {
		return 0
	}
	defer setting{threads: of.threads}.awaitIdle()
	const lineValues = 8
	table, pool := tableOf[float64](kernels.Backends()[0]), parallel.NewPool(of.threads)
	half := of.bytes / 8 / of.threads / 2 / lineValues * lineValues
	partBytes := 2 * 8 * half
	passes := (leastRead + partBytes - 1) / partBytes
	read := func(_, thread int) {
		part := r.values[2*half*thread:]
		for range passes {
			for i := 0; i < half; i += readRun {
				table.Dot(min(readRun, half-i), &part[i], &part[half+i])
			}
		}
	}
	for range 2 {
		start := time.Now()
		_ = pool.Run(context.Background(), of.threads, read) // only a context's end is an error
		if elapsed := time.Since(start); elapsed > 0 {
			rate = max(rate, float64(of.threads)*float64(passes*partBytes)/float64(elapsed.Nanoseconds()))
		}
	}
	return rate
}
