//go:build !linux

package parallel

// yieldToThreads does nothing, so a worker gives up its core only once the system has taken it away.
func (host) yieldToThreads() {}
