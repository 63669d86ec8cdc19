package parallel

import "syscall"

// yieldToThreads returns at once unless another thread is waiting for this core. The call cannot fail.
func (host) yieldToThreads() { _, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) }
