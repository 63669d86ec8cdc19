package stamp

import "slices"

// echo is a column that follows from the time: a weekday, the month once more, or the end of each interval.
type echo struct {
	column
	// own holds its times, if it has whole ones.
	own *Times
}

// findEchoes notes the other columns that tell time and keep step with the rows' own.
func (t *Times) findEchoes(columns []*column) {
	for _, c := range columns {
		if slices.Contains(t.Columns, c.index) || t.Unit != 0 {
			continue
		}
		e := echo{column: *c}
		e.gives = e.has
		if c.form == spelled && c.has&dateParts != 0 && t.columns[0].form == spelled {
			e.order = t.columns[0].order
		}
		if t.repeats(&e.column) {
			t.echoes = append(t.echoes, e)
			continue
		}
		if e.own = readAnyOrder([]column{e.column}, ""); c.has.has(year) && t.keepsStep(e.own) {
			e.column = e.own.columns[0]
			t.echoes = append(t.echoes, e)
		}
	}
}

// repeats reports whether each cell of a column holds some fields of its row's time.
func (t *Times) repeats(c *column) bool {
	var room [24]token
	for row, cell := range c.Cells {
		if !t.Valid[row] {
			continue
		}
		f, _, ok := c.parse(room[:0], cell)
		want := fieldsAt(t.Wall[row], t.endsDay, c.has.has(week))
		for p := range partCount {
			ok = ok && (!(f.set & c.has).has(p) || f.value[p] == want.value[p])
		}
		if !ok {
			return false
		}
	}
	return true
}

// keepsStep reports whether other times nearly always advance as these do.
func (t *Times) keepsStep(other *Times) bool {
	differ := 0
	for row := 1; row < len(t.Wall); row++ {
		if !other.Valid[row] || other.Wall[row]-other.Wall[row-1] != t.Wall[row]-t.Wall[row-1] {
			differ++
		}
	}
	return 20*differ < len(t.Wall)
}

// Tells reports whether a column holds the time, or follows from it.
func (t *Times) Tells(index int) bool {
	return slices.Contains(t.Columns, index) || slices.ContainsFunc(t.echoes, func(e echo) bool { return e.index == index })
}
