// Package sharing lets a test see whether a call handed work to several workers. A test of threads proves nothing
// without that, since a problem that is shared on one back end may be too small for it on a faster one.
//
//	ctx, probe := sharing.Watch(t.Context())
//	result, err := mals.Fit(ctx, x, options)
//	if probe.Jobs() == 0 {
//		t.Error("no work was shared")
//	}
//
// A job counts when a pool deals its tiles out, whichever workers then take them. So the count does not depend on the
// load or on the number of cores. Calls that take no context, such as Engine.Gemm, are not seen.
package sharing

import (
	"context"
	"sync/atomic"
)

// Probe counts the shared jobs of the calls that were given its context, or one derived from that.
type Probe struct{ jobs atomic.Int64 }

type probeKey struct{}

// Watch returns a context that carries a new probe.
func Watch(ctx context.Context) (context.Context, *Probe) {
	probe := new(Probe)
	return context.WithValue(ctx, probeKey{}, probe), probe
}

// Jobs returns the number of jobs so far whose tiles were dealt to two workers or more.
func (p *Probe) Jobs() int { return int(p.jobs.Load()) }

// Record counts one shared job, if ctx carries a probe. It allocates nothing.
func Record(ctx context.Context) {
	if probe, ok := ctx.Value(probeKey{}).(*Probe); ok {
		probe.jobs.Add(1)
	}
}
