//go:build !linux

package aligned

func adviseHuge(_, _ uintptr) {}
