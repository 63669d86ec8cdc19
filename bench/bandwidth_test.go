package bench

import "testing"

func TestReadingsFollowTheData(t *testing.T) {
	for name, want := range map[string]struct {
		held  int
		moved float64
	}{
		"gemm/2x2x2":             {2 * leastReading, 4 * 12},
		"sweep/100x100x100/r2":   {4e6, 6e6},
		"sweep/10x10x9000/r2":    {4e4, 6e4},
		"sweep/2000x2000x500/r2": {uncachedBytes(), 12e9},
	} {
		p, _ := parseCase(name)
		e := entry{p, setting{"portable", 32, 2}}
		if e.reading() != (reading{want.held, 2}) || e.trafficBytes() != want.moved {
			t.Errorf("%s holds %v and moves %v bytes, want %+v", name, e.reading(), e.trafficBytes(), want)
		}
	}
}

func TestBandwidthIsUnknownWithoutRoomForTheData(t *testing.T) {
	r := runner{Options: Options{Repeats: 1}, reader: reader{make([]float64, leastReading/8)}}
	if rate := r.reader.bandwidth(reading{2 * leastReading, 1}); rate != 0 {
		t.Errorf("%v GB/s on data that is not there", rate)
	}
	if memory := r.mainMemory([]entry{{setting: setting{threads: 1}}}); memory != nil {
		t.Errorf("a cache passed for main memory: %v", memory)
	}
}
