package aligned

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"unsafe"
)

// advised reports whether the mapping that holds an address has asked for huge pages.
func advised(t *testing.T, address unsafe.Pointer) bool {
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	inside := false
	for line := range strings.Lines(string(maps)) {
		var first, end uintptr
		if _, err := fmt.Sscanf(line, "%x-%x ", &first, &end); err == nil {
			inside = first <= uintptr(address) && uintptr(address) < end
		} else if inside && strings.HasPrefix(line, "VmFlags:") {
			return strings.Contains(line, " hg")
		}
	}
	return false
}

func TestLargeBuffersAskForHugePages(t *testing.T) {
	control, err := syscall.Mmap(-1, 0, hugePage, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err != nil {
		t.Fatal(err)
	}
	defer syscall.Munmap(control)
	if syscall.Madvise(control, syscall.MADV_HUGEPAGE) != nil || !advised(t, unsafe.Pointer(&control[0])) {
		t.Skip("this system has no huge pages, or an emulator hides them")
	}
	buffer := Make[float32](3 * hugePage)
	if !advised(t, unsafe.Pointer(&buffer[0])) || !advised(t, unsafe.Pointer(&buffer[len(buffer)-1])) {
		t.Error("an end of the buffer has small pages")
	}
}
