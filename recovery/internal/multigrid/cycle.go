package multigrid

// Cycle is a symmetric positive definite approximation of an operator's inverse, to precondition conjugate gradients.
type Cycle struct {
	a        *Operator
	inverses []float32 // of the diagonal
	residual []float32

	// The rest is unset at the coarsest level.
	coarser       *Cycle
	p             transfer
	rhs, solution []float32 // of the coarser level
}

// New returns the cycle of the square part of an operator: its rows, which must ascend, and the same columns.
func New(a *Operator) *Cycle {
	c := &Cycle{a: a, inverses: make([]float32, len(a.Rows))}
	for k := range a.Rows {
		if diagonal := a.Row(k)[a.Stencil.Centre()]; diagonal > 0 { // a region with no fixed point ends as a zero
			c.inverses[k] = 1 / diagonal
		}
	}
	mode, tied := a.stiffestMode()
	if !tied {
		return c
	}
	if coarse, p := a.coarsen(mode); len(coarse.Rows) > 0 {
		c.coarser, c.p = New(coarse), p
		c.residual, c.rhs, c.solution = a.NewVector(), coarse.NewVector(), coarse.NewVector()
	}
	return c
}

// Apply sets the vector x to about A⁻¹·b in the operator's rows. It must be zero elsewhere.
func (c *Cycle) Apply(x, b []float32) {
	a, reach, centre := c.a, c.a.reach(), c.a.Stencil.Centre()
	points, rhs := a.Points(x), a.Points(b)
	for k, at := range a.Rows { // from a start of zero, only the points before count
		points[at] = (rhs[at] - weigh(a.Row(k), x[at:], reach[:centre])) * c.inverses[k]
	}
	if c.coarser != nil {
		residual := a.Points(c.residual)
		for k, at := range a.Rows { // and only the points after are left over
			residual[at] = -weigh(a.Row(k)[centre+1:], x[at:], reach[centre+1:])
		}
		c.correct(x)
	}
	for k := len(a.Rows) - 1; k >= 0; k-- {
		at := a.Rows[k]
		points[at] += (rhs[at] - weigh(a.Row(k), x[at:], reach)) * c.inverses[k]
	}
}

// correct adds P·(PᵀAP)⁻¹·Pᵀ·residual to x, with the coarser cycle for the inverse.
func (c *Cycle) correct(x []float32) {
	coarse, margin, stride := c.coarser.a, c.a.Margin(), c.p.stride
	rhs, solution := coarse.Points(c.rhs), coarse.Points(c.solution)
	for k, l := range c.p.links {
		at := margin + int(l.at)
		rhs[coarse.Rows[k]] = l.before*c.residual[at-stride] + c.residual[at] + l.after*c.residual[at+stride]
	}
	c.coarser.Apply(c.solution, c.rhs)
	for k, l := range c.p.links {
		at, v := margin+int(l.at), solution[coarse.Rows[k]]
		x[at-stride] += l.before * v
		x[at] += v
		x[at+stride] += l.after * v
	}
}
