package collective

import (
	"context"
	"errors"
	"slices"

	"github.com/tripledecomp/triple/tensor"
)

// causes are the errors that a copy from another process still wraps.
var causes = []error{context.Canceled, context.DeadlineExceeded,
	tensor.ErrShape, tensor.ErrRank, tensor.ErrMissing, tensor.ErrInfinite, tensor.ErrMemory}

// remoteError is a copy of another process's error.
type remoteError struct {
	text  string
	cause error // or nil
}

func (e remoteError) Error() string { return e.text }
func (e remoteError) Unwrap() error { return e.cause }

// firstError returns own unless it is nil, and otherwise a copy of the error of the first process that has one.
func (t Team) firstError(own error) error {
	text := ""
	if own != nil {
		text = own.Error()
	}
	each := t.Each(flag(own != nil), float64(slices.IndexFunc(causes, func(cause error) bool { return errors.Is(own, cause) })))
	first := slices.IndexFunc(each, func(values []float64) bool { return values[0] > 0 })
	remote := remoteError{text: t.Text(first, text)}
	if own != nil {
		return own
	}
	if cause := int(each[first][1]); cause >= 0 {
		remote.cause = causes[cause]
	}
	return remote
}

// watch is a context that ends on all processes in the same collective call, once its parent has ended on any.
type watch struct {
	context.Context
	parent context.Context
	cancel context.CancelCauseFunc
}

type watchKey struct{}

// watching returns a context that a watch ends, and that watch. Calls within a collective one share the outermost.
func watching(ctx context.Context) (context.Context, *watch) {
	if outer, ok := ctx.Value(watchKey{}).(*watch); ok {
		return ctx, outer
	}
	w := &watch{parent: ctx}
	w.Context, w.cancel = context.WithCancelCause(context.WithValue(context.WithoutCancel(ctx), watchKey{}, w))
	return w, w
}

// Err tells a deadline from a cancellation, as the parent's would.
func (w *watch) Err() error {
	if w.Context.Err() == nil {
		return nil
	}
	return context.Cause(w.Context)
}

// poll reports how the parent has ended here, if it has.
func (w *watch) poll() (cancelled, expired bool) {
	if w == nil {
		return false, false
	}
	err := w.parent.Err()
	return err == context.Canceled, err == context.DeadlineExceeded
}

// end passes on what some process has polled.
func (w *watch) end(cancelled, expired bool) {
	switch {
	case w == nil:
	case cancelled:
		w.cancel(context.Canceled)
	case expired:
		w.cancel(context.DeadlineExceeded)
	}
}
