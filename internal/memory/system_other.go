//go:build !linux && !darwin && !windows

package memory

import "math"

// systemAvailable knows no limit here but the address space.
func systemAvailable(heap) float64 { return math.Inf(1) }

func hasOwnLimit() bool { return false }
