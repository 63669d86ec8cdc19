package autofill

// rehearsal hides each fold in turn from a process that has learned from all of them alike. Its errors are too
// small to be taken at face value, but they show how typical the held-out fold is, and the network learns from them.
type rehearsal struct {
	process *process
	stencil *stencil // nil if no mode is ordered
	folds   []rehearsed
	// pair is the squared error over folds 1 and 2 when both are hidden.
	pair float64
	room int // for the values of all examples
}

// rehearsed is what one fold showed.
type rehearsed struct {
	wrong, count float64
	// examples has a row for each of some entries: the stencil's inputs, the target and the weight.
	examples []float32
}

// rehearse returns nil if it was interrupted.
func rehearse(c *crew, p *process) *rehearsal {
	if c.stopped() {
		return nil
	}
	v, ordered := p.view, p.smooth
	r := &rehearsal{process: p, folds: make([]rehearsed, v.pattern.folds), room: 4 * len(v.values)}
	if !c.frugal {
		r.room = max(r.room, 3_000_000)
	}
	if ordered != [3]bool{} && len(v.known) >= 2000 {
		w := c.workers[0]
		z := w.borrow(v.shape.Len())
		p.standardised(w, z)
		r.stencil = newStencil(w, v, ordered, z)
		w.release(z)
	}
	c.each(len(r.folds)+1, func(w *worker, fold int) {
		if fold == len(r.folds) {
			r.pair = r.hide(w, 1, 2, false).wrong
		} else {
			r.folds[fold] = r.hide(w, fold, fold, fold > 0 && r.stencil != nil)
		}
	})
	if c.stopped() {
		return nil
	}
	return r
}

// hide fills the folds from first to last as if they were gaps.
func (r *rehearsal) hide(w *worker, first, last int, collect bool) (seen rehearsed) {
	p, v := r.process, r.process.view
	hidden := func(at int) bool {
		fold := v.pattern.fold(at)
		return first <= fold && fold <= last
	}
	s, x := p.open(w), w.borrow(len(p.x))
	defer s.close()
	defer w.release(x)
	s.hide(hidden)

	// A short solve remembers its start, so the gaps start from the strong components alone, to which a hidden entry
	// has added little.
	gains, level := w.borrow(len(x)), float32(30*p.spectrum.level)
	for i, precision := range s.precisions {
		gains[i] = 1 / (1 + level*precision)
	}
	s.filter(x, p.x, gains)
	w.release(gains)
	for i, gap := range s.gaps {
		x[i] = gap*x[i] + (1-gap)*p.x[i]
	}
	s.solve(x, 30)

	z := s.spare[:v.shape.Len()]
	p.gather(z, x)
	every := 1
	if collect { // a sample of the entries, for the sake of memory
		width := r.stencil.inputs() + 2
		every += len(v.known) * width / r.room
		seen.examples = make([]float32, 0, len(v.known)/len(r.folds)/every*width*9/8)
	}
	for k, entry := range v.known {
		at := int(entry)
		if !hidden(at) {
			continue
		}
		seen.wrong += square(v.restore(at, float64(z[at])) - v.values[at])
		if seen.count++; collect && int(seen.count)%every == 0 {
			n := r.stencil.inputs()
			seen.examples = append(seen.examples, make([]float32, n+2)...)
			row := seen.examples[len(seen.examples)-n-2:]
			roughness, scale := r.stencil.describe(row, z, at)
			row[n], row[n+1] = (v.z[k]-z[at])/roughness, roughness*min(scale, 10)
		}
	}
	return seen
}

// adjustment returns the factor from a loss on the held-out fold to the loss to expect on the gaps. It allows for the
// luck of that fold, and for the final fill having one fold more to go on.
func (r *rehearsal) adjustment() float64 {
	var wrong, count float64
	for _, fold := range r.folds {
		wrong, count = wrong+fold.wrong, count+fold.count
	}
	luck := wrong / count / (r.folds[0].wrong / r.folds[0].count)
	more := (r.folds[1].wrong + r.folds[2].wrong) / r.pair
	if !(luck > 0 && luck < 1e6 && more > 0) {
		return 1
	}
	return luck * min(max(more, 0.7), 1)
}
