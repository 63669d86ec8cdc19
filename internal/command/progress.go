package command

import (
	"fmt"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// bar is a line of progress on a terminal. A nil bar shows nothing.
type bar struct {
	terminal     *os.File
	label        string
	start, drawn time.Time
	shown        int // the columns that it covers
}

// refresh is the time before a bar first shows, and between two drawings.
const refresh = 100 * time.Millisecond

// echo is the room left after a bar for the ^C that a terminal prints.
const echo = 2

// newBar returns a bar in place of any earlier one, or nil unless standard error is a terminal. Results, warnings and
// errors clear it.
func (a *app) newBar(label string) *bar {
	a.bar.clear()
	a.bar = nil
	if f, ok := a.stderr.(*os.File); ok && !a.quiet && term.IsTerminal(int(f.Fd())) {
		now := time.Now()
		a.bar = &bar{terminal: f, label: label, start: now, drawn: now}
	}
	return a.bar
}

// show draws the share of the work that is done, and a note, unless it did so a moment ago.
func (b *bar) show(done float64, note string) {
	if b == nil || time.Since(b.drawn) < refresh {
		return
	}
	const cells = 20
	full := 0
	if done > 0 {
		full = int(cells * min(done, 1))
	}
	elapsed := time.Since(b.start).Truncate(time.Second)
	line := []rune(printable(fmt.Sprintf("%s [%-*s] %v  %s", b.label, cells, strings.Repeat("=", full), elapsed, note)))
	if width, _, err := term.GetSize(int(b.terminal.Fd())); err == nil && width > echo {
		line, b.shown = line[:min(len(line), width-1-echo)], min(b.shown, width-1-echo)
	}
	fmt.Fprintf(b.terminal, "\r%-*s", b.shown, string(line))
	b.drawn, b.shown = time.Now(), max(b.shown, len(line))
}

// showProgress shows a step of a solver's run.
func (b *bar) showProgress(p mals.Progress, starts int) {
	if time.Since(b.drawn) < refresh {
		return
	}
	note := fmt.Sprintf("step %d/%d", p.Iteration, p.Iterations)
	if finite(p.RelativeError) != nil {
		note += "  error " + figure(p.RelativeError)
	}
	if starts > 1 || p.Start > 0 {
		note = fmt.Sprintf("start %d  %s", p.Start+1, note)
	}
	done := float64(p.Iteration) / float64(p.Iterations)
	if p.Start < starts { // or else the solver chose their number
		done = (float64(p.Start) + done) / float64(starts)
	}
	b.show(done, note)
}

// clear removes the bar until it is next drawn.
func (b *bar) clear() {
	if b != nil && b.shown > 0 {
		fmt.Fprintf(b.terminal, "\r%*s\r", b.shown+echo, "")
		b.shown = 0
	}
}

// watch returns the callback that draws a run's bar, saves its checkpoints and passes each sweep to record. With none
// of these to do it returns nil, which spares the solver an estimate of its error in every sweep.
func (s *solver) watch(a *app, label string, record func(mals.Progress)) func(mals.Progress) {
	bar := a.newBar(label)
	if bar == nil && s.checkpoint == "" {
		return record
	}
	saved, failing := time.Now(), false
	return func(p mals.Progress) {
		if record != nil {
			record(p)
		}
		if bar != nil {
			bar.showProgress(p, s.given.Starts)
		}
		if s.checkpoint != "" && p.Model != nil && time.Since(saved) >= s.every {
			err := tensorio.WriteModel(s.checkpoint, p.Model())
			if err != nil && !failing {
				a.warnf("%v; the run goes on", err)
			}
			saved, failing = time.Now(), err != nil
		}
	}
}
