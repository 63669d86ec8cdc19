package text

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// axis gathers the distinct labels of a column in order of first appearance.
type axis struct {
	ids    map[string]int32
	labels []sighting
	bytes  int
}

func (a *axis) add(label string, line int) (int32, error) {
	if id, ok := a.ids[label]; ok {
		return id, nil
	}
	const overhead, step = 200, 16 << 20 // bytes that a label takes in maps and lists, and between checks
	before := a.bytes
	if a.bytes += len(label) + overhead; a.bytes/step > before/step {
		if err := memory.Check("a table with so many labels", float64(a.bytes+step)); err != nil {
			return 0, err
		}
	}
	if a.ids == nil {
		a.ids = map[string]int32{}
	}
	label = strings.Clone(label)
	a.ids[label] = int32(len(a.labels))
	a.labels = append(a.labels, sighting{line, label})
	return a.ids[label], nil
}

// key orders labels by value. Numbers too long for a float64 differ in their digits.
type key struct {
	value    float64
	fraction int
	digits   string
}

func compareKeys(a, b key) int {
	return cmp.Or(cmp.Compare(a.value, b.value), cmp.Compare(a.fraction, b.fraction), cmp.Compare(a.digits, b.digits))
}

// arrange returns the index of each label, and the label of each index. Numbers and dates go by value, and two
// spellings of one value share an index.
func (a *axis) arrange(separator byte) (index []int, names []string, warning string, err error) {
	keys, warning, err := a.keys(separator)
	if err != nil {
		return nil, nil, "", err
	}
	index = ranks(keys)
	names = make([]string, slices.Max(index)+1)
	for id, label := range slices.Backward(a.labels) {
		names[index[id]] = unguard(label.cell)
	}
	return index, names, warning, nil
}

func (a *axis) keys(separator byte) (keys []key, warning string, err error) {
	var n numbers
	if keys, odd := keysOf(a.labels, n.key); odd == nil {
		grouping, err := n.settle(separator)
		if unclear, ok := errors.AsType[cellError](err); ok {
			grouping = unclear.cell[len(unclear.cell)-4]
		}
		if grouping == 0 {
			return keys, "", nil
		}
		grouped, _ := keysOf(a.labels, (&numbers{grouping: grouping}).key)
		if err == nil || slices.Equal(ranks(keys), ranks(grouped)) { // only the order matters
			return grouped, "", nil
		}
		return nil, "", err
	}
	dayFirst, notDayFirst := keysOf(a.labels, newCalendar("2", "1").key)
	monthFirst, notMonthFirst := keysOf(a.labels, newCalendar("1", "2").key)
	switch {
	case notDayFirst == nil && notMonthFirst == nil && !slices.Equal(ranks(dayFirst), ranks(monthFirst)):
		id := 0
		for dayFirst[id] == monthFirst[id] {
			id++
		}
		return nil, "", cellError{a.labels[id], errDateOrder}
	case notDayFirst == nil:
		return dayFirst, "", nil
	case notMonthFirst == nil:
		return monthFirst, "", nil
	case isDate(notDayFirst.cell) && isDate(notMonthFirst.cell):
		return nil, "", fmt.Errorf("line %d has the day first in %s, but line %d the month in %s; "+
			"write dates as YYYY-MM-DD",
			notMonthFirst.line, array.Quote(notMonthFirst.cell), notDayFirst.line, array.Quote(notDayFirst.cell))
	}
	keys = make([]key, len(a.labels))
	for id := range keys {
		keys[id].value = float64(id)
	}
	return keys, a.doubt(), nil
}

var errDateOrder = errors.New("is ambiguous: the day or the month may come first; write dates as YYYY-MM-DD")

// doubt returns a warning if labels that go by first appearance look like a slip of the hand.
func (a *axis) doubt() string {
	sample := a.labels[:min(len(a.labels), 1000)]
	odd := slices.DeleteFunc(slices.Clone(sample), func(s sighting) bool { return isOrdered(s.cell) })
	if len(odd) > 0 && 2*len(odd) < len(sample) {
		return fmt.Sprintf("line %d: %s is no number or date, so its column's labels go by first appearance",
			odd[0].line, array.Quote(odd[0].cell))
	}
	folded := map[string]string{}
	for _, label := range sample {
		fold := strings.ToLower(strings.Join(strings.Fields(label.cell), " "))
		if earlier, ok := folded[fold]; ok {
			return fmt.Sprintf("line %d: %s and %s are taken as two labels", label.line, array.Quote(label.cell),
				array.Quote(earlier))
		}
		folded[fold] = label.cell
	}
	return ""
}

// keysOf returns the key of every label, or else the first label that has none.
func keysOf(labels []sighting, keyOf func(sighting) (key, bool)) ([]key, *sighting) {
	var keys []key
	for id, label := range labels {
		k, ok := keyOf(label)
		if !ok {
			return nil, &labels[id]
		}
		keys = append(keys, k)
	}
	return keys, nil
}

// ranks returns each key's place among the distinct keys.
func ranks(keys []key) []int {
	distinct := slices.Compact(slices.SortedFunc(slices.Values(keys), compareKeys))
	index := make([]int, len(keys))
	for id, k := range keys {
		index[id], _ = slices.BinarySearchFunc(distinct, k, compareKeys)
	}
	return index
}

func (n *numbers) key(label sighting) (key, bool) {
	v, err := n.parse(label.cell, label.line)
	k := key{value: v}
	if math.Abs(v) >= 1<<53 {
		k.digits = label.cell
	}
	return k, err == nil && v-v == 0 && !strings.ContainsAny(label.cell, "dD") // 1D2 is a well of a plate
}

func isNumber(label string) bool {
	_, ok := new(numbers).key(sighting{cell: label})
	return ok
}

func isDate(label string) bool {
	_, dayFirst := newCalendar("2", "1").key(sighting{cell: label})
	_, monthFirst := newCalendar("1", "2").key(sighting{cell: label})
	return dayFirst || monthFirst
}

func isOrdered(label string) bool { return isNumber(label) || isDate(label) }

// calendar parses dates and times of day, with one order of day and month for those that do not show theirs.
type calendar struct {
	dates, clocks []string
	last          string
}

func newCalendar(first, second string) *calendar {
	return &calendar{
		dates: []string{"2006-1-2", "2.1.2006", "2006/1/2", "2006.1.2", "2006-01", "2.1.06",
			first + "/" + second + "/2006", first + "/" + second + "/06", first + "-" + second + "-2006",
			"2-Jan-2006", "2-Jan-06", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", ""},
		clocks: []string{"", "15:04", "15:04:05", "15:04Z07:00", "15:04:05Z07:00", "15:04:05Z0700", "15:04:05Z07",
			"15:04:05 Z07:00", "15:04:05 Z0700", "15:04:05 UTC", "3:04 PM", "3:04:05 PM", "3:04PM"},
	}
}

// couldBeDate spares most words the trial of every layout. The text is in upper case.
func couldBeDate(text string) bool {
	const months = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
	return len(text) >= len("0:00") && len(text) <= 40 && strings.ContainsAny(text, "-./: ") &&
		(isDigits(text[:1]) || strings.Contains(months, text[:3]))
}

func (c *calendar) key(label sighting) (key, bool) {
	text := strings.ToUpper(label.cell)
	if !couldBeDate(text) {
		return key{}, false
	}
	if len(text) > 10 && text[10] == 'T' && isDigits(text[:4]) {
		text = text[:10] + " " + text[11:]
	}
	if text == "24:00" || text == "24:00:00" { // the end of a day's last interval
		return key{value: float64(time.Date(0, 1, 2, 0, 0, 0, 0, time.UTC).Unix())}, true
	}
	t, err := time.ParseInLocation(c.last, text, time.UTC)
	hasClock := strings.Contains(text, ":")
	for _, date := range c.dates {
		for _, clock := range c.clocks {
			if err != nil && hasClock == (clock != "") {
				c.last = strings.TrimSpace(date + " " + clock)
				t, err = time.ParseInLocation(c.last, text, time.UTC)
			}
		}
	}
	return key{value: float64(t.Unix()), fraction: t.Nanosecond()}, err == nil
}

// isFormula reports whether a spreadsheet would evaluate a cell, once any apostrophes before it are gone.
func isFormula(cell string) bool {
	bare := strings.TrimLeftFunc(cell, func(c rune) bool { return c == '\'' || isSpace(c) })
	return strings.IndexAny(bare, "=+-@＝＋－＠") == 0 && !isNumber(bare)
}

// guard keeps a label from being taken for a formula, by the apostrophe that spreadsheets use for the purpose.
func guard(label string) string {
	if isFormula(label) {
		return "'" + label
	}
	return label
}

// unguard undoes [guard].
func unguard(cell string) string {
	if isFormula(cell) {
		return strings.TrimPrefix(cell, "'")
	}
	return cell
}
