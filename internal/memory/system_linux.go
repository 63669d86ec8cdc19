package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// arena is the step in which the Go runtime reserves addresses, and chunk the step in which it makes them writable.
const arena, chunk = 64 << 20, 4 << 20

func systemAvailable(h heap) float64 {
	root := os.DirFS("/")
	status := readFile(root, "proc/self/status")
	stacks := 0.0
	if runtime.NumCgoCall() > 0 { // the runtime makes one such call at the start of any program that links cgo
		stacks = futureStacks(runtime.GOMAXPROCS(0), field(status, "Threads:", 0), softLimit(syscall.RLIMIT_STACK))
	}
	data := softLimit(syscall.RLIMIT_DATA) - 1024*field(status, "VmData:", 0) - stacks - 2*chunk
	addresses := softLimit(syscall.RLIMIT_AS) - 1024*field(status, "VmSize:", 0) - stacks - arena
	// Idle heap stays mapped, and counts against both limits. One large block must fit either in it or beside it.
	return min(physicalAvailable(root)+h.free, max(min(data, addresses), h.free+h.released))
}

// futureStacks returns the bytes that threads yet to start will map. With cgo the C library makes them, and gives each
// a stack as large as the limit on the main one.
func futureStacks(processors int, threads, stackLimit float64) float64 {
	const (
		// The runtime has threads beside its processors': the monitor, a template, and those in system calls.
		spareThreads = 5
		usualStack   = 8 << 20 // no less than the C library takes where there is no limit
	)
	if stackLimit >= unlimited {
		stackLimit = usualStack
	}
	return max(float64(processors+spareThreads)-threads, 0) * stackLimit
}

// unlimited is below each of the values by which the kernel says that there is no limit.
const unlimited = 1 << 60

func hasOwnLimit() bool {
	return min(softLimit(syscall.RLIMIT_DATA), softLimit(syscall.RLIMIT_AS)) < unlimited
}

func softLimit(resource int) float64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(resource, &limit) != nil {
		return math.Inf(1)
	}
	return float64(limit.Cur)
}

// physicalAvailable returns what the machine and every control group above this process leave free.
func physicalAvailable(root fs.FS) float64 {
	info := readFile(root, "proc/meminfo")
	have := 1024 * field(info, "MemAvailable:", field(info, "MemTotal:", math.Inf(1)))
	mounts := readFile(root, "proc/self/mountinfo")
	for line := range strings.Lines(readFile(root, "proc/self/cgroup")) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		switch {
		case len(parts) < 3:
		case parts[1] == "":
			v2 := controller{"cgroup2", []string{"memory.max", "memory.high"}, "memory.current", ""}
			have = min(have, v2.available(root, mounts, parts[2]))
		case slices.Contains(strings.Split(parts[1], ","), "memory"):
			v1 := controller{"cgroup", []string{"memory.limit_in_bytes"}, "memory.usage_in_bytes", "total_"}
			have = min(have, v1.available(root, mounts, parts[2]))
		}
	}
	return have
}

// controller holds the names that one version of the memory controller uses.
type controller struct {
	filesystem string
	// Above memory.high a group is not killed but throttled, so heavily that a run without swap all but stops.
	limits            []string
	usage, statPrefix string
}

// available returns the least room in a group and its ancestors. Cached files count as room: the kernel drops them.
func (c controller) available(root fs.FS, mounts, group string) float64 {
	have := math.Inf(1)
	top, dir := c.locate(mounts, group)
	for ; top != "" && len(dir) >= len(top); dir = path.Dir(dir) {
		limit := math.Inf(1)
		for _, name := range c.limits {
			limit = min(limit, field(readFile(root, path.Join(dir, name)), "", math.Inf(1)))
		}
		if limit < unlimited {
			stat := readFile(root, path.Join(dir, "memory.stat"))
			cache := field(stat, c.statPrefix+"inactive_file ", 0) + field(stat, c.statPrefix+"active_file ", 0)
			have = min(have, limit-max(0, field(readFile(root, path.Join(dir, c.usage)), "", 0)-cache))
		}
		if dir == top {
			break
		}
	}
	return have
}

// locate returns where the controller is mounted and the group's folder there. In a container the mount often starts
// at the container's own group.
func (c controller) locate(mounts, group string) (top, dir string) {
	for line := range strings.Lines(mounts) {
		before, after, _ := strings.Cut(line, " - ")
		mount, source := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(source) < 3 || source[0] != c.filesystem ||
			c.filesystem == "cgroup" && !slices.Contains(strings.Split(source[2], ","), "memory") {
			continue
		}
		top = strings.TrimPrefix(mount[4], "/")
		below, ok := strings.CutPrefix(group+"/", strings.TrimSuffix(mount[3], "/")+"/")
		if !ok || strings.HasPrefix(below, "..") {
			return top, top
		}
		return top, path.Join(top, below)
	}
	return "", ""
}

// readFile returns a file's text, or nothing if it cannot be read: a limit that cannot be seen is taken as absent.
func readFile(root fs.FS, name string) string {
	text, _ := fs.ReadFile(root, name)
	return string(text)
}

// field returns the number that follows key at the start of a line.
func field(text, key string, absent float64) float64 {
	for line := range strings.Lines(text) {
		if rest, ok := strings.CutPrefix(line, key); ok {
			word, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
			if n, err := strconv.ParseUint(word, 10, 64); err == nil {
				return float64(n)
			}
		}
	}
	return absent
}
