package aligned

import "syscall"

// adviseHuge is only advice: a kernel without huge pages refuses it, and the buffer works as well.
func adviseHuge(start, bytes uintptr) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, start, bytes, syscall.MADV_HUGEPAGE)
}
