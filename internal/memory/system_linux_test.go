package memory

import (
	"math"
	"os"
	"syscall"
	"testing"
	"testing/fstest"
)

func TestPhysicalAvailable(t *testing.T) {
	const (
		meminfo = "MemTotal:  99 kB\nMemFree:  1 kB\nMemAvailable:   50 kB\n"
		v2      = "30 22 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"
		v1      = "31 22 0:27 /docker/a /cg/cpu rw - cgroup cgroup rw,cpu\n" +
			"32 22 0:28 /docker/a /cg/mem rw - cgroup x rw,memory\n"
	)
	for name, c := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"nothing to see": {nil, math.Inf(1)},
		"machine":        {map[string]string{"proc/meminfo": meminfo}, 50 << 10},
		"v2 without a limit": {map[string]string{"proc/meminfo": meminfo, "proc/self/mountinfo": v2,
			"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 50 << 10},
		"v2 limit on a parent": {map[string]string{"proc/meminfo": meminfo, "proc/self/mountinfo": v2,
			"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "9000\n",
			"sys/fs/cgroup/a/memory.max":     "8000\n",
			"sys/fs/cgroup/a/memory.current": "5000\n",
			"sys/fs/cgroup/a/memory.stat":    "file 900\ninactive_file 300\nactive_file 20\n"}, 3320},
		"v2 throttled below its limit": {map[string]string{"proc/meminfo": meminfo, "proc/self/mountinfo": v2,
			"proc/self/cgroup": "0::/a/b\n", "sys/fs/cgroup/a/b/memory.max": "9000\n",
			"sys/fs/cgroup/a/b/memory.high":  "max\n",
			"sys/fs/cgroup/a/memory.max":     "max\n",
			"sys/fs/cgroup/a/memory.high":    "7000\n",
			"sys/fs/cgroup/a/memory.current": "5000\n"}, 2000},
		"v1 in a container": {map[string]string{"proc/meminfo": meminfo, "proc/self/mountinfo": v1,
			"proc/self/cgroup": "5:cpu:/\n4:memory:/docker/a/job\n0::/\n", "cg/mem/job/memory.limit_in_bytes": "4000\n",
			"cg/mem/job/memory.usage_in_bytes": "1000\n",
			"cg/mem/job/memory.stat":           "inactive_file 1\ntotal_inactive_file 200\n",
			"cg/mem/memory.limit_in_bytes":     "9223372036854771712\n"}, 3200},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := physicalAvailable(root); got != c.want {
			t.Errorf("%s: %v bytes, want %v", name, got, c.want)
		}
	}
}

func TestProcessLimits(t *testing.T) {
	const room = 256 << 20
	for resource, key := range map[int]string{syscall.RLIMIT_DATA: "VmData:", syscall.RLIMIT_AS: "VmSize:"} {
		var normal syscall.Rlimit
		if err := syscall.Getrlimit(resource, &normal); err != nil {
			t.Fatal(err)
		}
		limit := 1024*field(readFile(os.DirFS("/"), "proc/self/status"), key, 0) + room
		err := syscall.Setrlimit(resource, &syscall.Rlimit{Cur: uint64(limit), Max: normal.Max})
		applied, got := softLimit(resource) == limit, Available()
		small := Small(SmallNeed)
		syscall.Setrlimit(resource, &normal)
		if err != nil || !applied {
			t.Skip("the limit cannot be set here, as under an emulator")
		}
		if small {
			t.Errorf("%s is granted unasked under a limit on %s", Size(SmallNeed), key)
		}
		if got < room/4 || got > room+16<<20 {
			t.Errorf("%s is available with %s above %s", Size(got), Size(room), key)
		}
	}
}

func TestFutureStacks(t *testing.T) {
	for _, c := range []struct {
		processors           int
		threads, limit, want float64
	}{{16, 11, 1 << 20, 10 << 20}, {16, 11, math.MaxUint64, 80 << 20}, {2, 30, 1 << 20, 0}} {
		if got := futureStacks(c.processors, c.threads, c.limit); got != c.want {
			t.Errorf("%+v: %v bytes", c, got)
		}
	}
}
