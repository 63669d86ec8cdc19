package stamp

import (
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/readings/internal/numeral"
)

// Source is a column of a table's body.
type Source struct {
	Name  string
	Cells []string
}

// form is how a column tells time.
type form uint8

const (
	spelled      form = iota // a date, a time of day or both
	single                   // one field, which the column's name gives
	compactClock             // 930 for 9:30
	dottedClock              // 09.30.00
	counted                  // a number of units since an origin
)

// column is a source that tells time.
type column struct {
	Source
	index int
	form  form
	// has is what its cells hold, and gives what of that is used.
	has, gives parts
	named      bool  // see parse
	order      Order // for the form spelled
	part       part  // for the form single
	count      count // for the form counted
}

// sampleSize is the number of cells from which a column's form is told.
const sampleSize = 400

// sample returns cells that are no gaps, from all over the column. The golden ratio keeps it out of step with any cycle.
func sample(cells []string) (some []string) {
	for k := range min(len(cells), sampleSize) {
		row := k
		if len(cells) > sampleSize {
			_, share := math.Modf(float64(k) * math.Phi)
			row = int(share * float64(len(cells)))
		}
		if !numeral.IsGap(cells[row]) {
			some = append(some, cells[row])
		}
	}
	return some
}

// classify returns the column as one that tells time, or nil. With chosen, the user says that it does.
func classify(source Source, index int, chosen bool) *column {
	some, name := sample(source.Cells), source.Name
	if 2*len(some) <= min(len(source.Cells), sampleSize) && !chosen || len(some) == 0 {
		return nil
	}
	field := namedPart(name)
	named := chosen || namesDate(name) || field == year || field == month
	var forms []column
	for _, order := range orders {
		forms = append(forms, column{form: spelled, order: order, named: named})
	}
	if field != literal {
		forms = append(forms, column{form: single, part: field})
	}
	if field == day {
		forms = append(forms, column{form: single, part: yearDay})
	}
	if field == hour || namesClock(name) || chosen {
		forms = append(forms, column{form: single, part: hour}, column{form: compactClock})
	}
	if !numeral.Is(some[0]) {
		forms = append(forms, column{form: single, part: weekday}, column{form: dottedClock})
	}
	forms = append(forms, column{form: single, part: zone})

	var best *column
	most := 0
	for k := range forms {
		if n := forms[k].try(some); n > most {
			best, most = &forms[k], n
		}
	}
	if best == nil || !best.fits(most, some) {
		return classifyCount(source, index, chosen, false)
	}
	best.Source, best.index = source, index
	return best
}

// fits reports whether enough cells were read. Numbers must nearly all be, since other numbers may be by chance.
func (c *column) fits(read int, some []string) bool {
	numbers := 0
	for _, cell := range some {
		if numeral.Is(cell) {
			numbers++
		}
	}
	return 2*read > len(some) && 20*read >= 19*numbers
}

// try counts the cells that the column's form reads, and notes what they hold.
func (c *column) try(cells []string) (read int) {
	var room [24]token
	var inUse parts
	for _, cell := range cells {
		f, _, ok := c.parse(room[:0], cell)
		if !ok {
			continue
		}
		read++
		c.has |= f.set
		if f.value[hour]+f.value[minute]+f.value[second]+f.value[fraction] > 0 {
			inUse = clockParts
		}
	}
	if c.has&dateParts != 0 { // a date at midnight may have its clock in another column
		c.has &= ^clockParts | inUse
	}
	return read
}

// parse reads a cell, and returns its tokens unless it is a count.
func (c *column) parse(room []token, cell string) (f fields, tokens []token, ok bool) {
	switch c.form {
	case spelled:
		return parse(room, cell, c.order, c.named)
	case counted:
		wall, ok := c.count.wall(cell)
		f = fieldsAt(wall, false, false)
		f.set &= setOf(year, month, day) | clockParts
		return f, room, ok
	}
	if len(cell) > maxCell {
		return f, room, false
	}
	tokens = scan(room, cell)
	first := at(tokens, 0)
	whole := len(tokens) == 1 || len(tokens) == 3 && tokens[1].is(".", ",") && strings.Trim(tokens[2].text, "0") == ""
	switch {
	case c.part == zone:
		markZone(tokens, 0, &f)
		ok = len(tokens) > 0 && !numeral.Is(cell) && !slices.ContainsFunc(tokens, func(t token) bool { return t.part != zone })
		return f, tokens, ok
	case c.part == quarter && len(tokens) == 2 && first.is("q") && tokens[1].class == digits:
		tokens[1].part = quarter
	case c.form == dottedClock:
		if len(tokens) != 5 || !first.isShort() || len(tokens[2].text) != 2 || len(tokens[4].text) != 2 {
			return f, tokens, false
		}
		if tokens, _ = markClock(tokens, 0); tokens[4].part != second {
			return f, tokens, false
		}
	case !whole:
		return f, tokens, false
	case c.form == compactClock && first.class == digits && len(first.text) <= 4:
		f.put(hour, first.number()/100)
		f.put(minute, first.number()%100)
		return f, tokens, f.value[hour] <= 24 && f.value[minute] < 60
	case c.form == single && first.class == digits, c.part == month && monthOf(first) > 0, c.part == weekday && weekdayOf(first) > 0:
		tokens[0].part = c.part
	default:
		return f, tokens, false
	}
	ok = f.read(tokens)
	return f, tokens, ok
}
