package text

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// isGap recognises the words that spreadsheets, R, pandas and databases write for a missing value.
func isGap(cell string) bool {
	if len(cell) > 4 {
		return false
	}
	switch strings.ToLower(cell) {
	case "", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none":
		return true
	}
	return false
}

// isValue reports whether a cell is a number or a gap.
func isValue(cell string) bool {
	_, err := new(numbers).value(cell, 0)
	return !errors.Is(err, errNotNumber)
}

var errNotNumber = errors.New("is not a number")

// sighting is the first cell of some kind.
type sighting struct {
	line int
	cell string
}

func (s *sighting) note(cell string, line int) {
	if s.cell == "" {
		*s = sighting{line, strings.Clone(cell)}
	}
}

// marks are the two characters that may be a decimal mark, or else group thousands.
const marks = ".,"

// numbers parses the cells of one table. A cell such as 1,234 could be either; it is first taken as a fraction, and
// [numbers.settle] then says from the other cells whether that was right.
type numbers struct {
	// grouping is the mark that has been settled to group thousands, or 0.
	grouping byte
	// For each mark: decimal says that some cell shows it to be the decimal one, and unclear holds a cell like 1,234.
	decimal [2]bool
	unclear [2]sighting
	// hundreds says that a whole number has three digits or more. Beside 980, 1.020 may well be a thousand and twenty.
	hundreds bool
}

// value returns the number in a cell, or NaN for a gap.
func (n *numbers) value(cell string, line int) (float64, error) {
	if isGap(cell) {
		return math.NaN(), nil
	}
	v, err := n.parse(cell, line)
	switch {
	case err == nil:
		return v, nil
	case strings.EqualFold(cell, "true"):
		return 1, nil
	case strings.EqualFold(cell, "false"):
		return 0, nil
	}
	return 0, cellError{sighting{line, cell}, err}
}

type cellError struct {
	sighting
	cause error
}

func (e cellError) Error() string {
	return fmt.Sprintf("line %d: %s %v", e.line, array.Quote(e.cell), e.cause)
}
func (e cellError) Unwrap() error { return e.cause }

func (n *numbers) parse(cell string, line int) (float64, error) {
	text, decimal, unclear := cell, -1, false
	if rest, ok := strings.CutPrefix(text, "−"); ok {
		text = "-" + rest
	}
	last := strings.LastIndexAny(text, marks)
	if last >= 0 {
		decimal = strings.IndexByte(marks, text[last])
		unclear = isUnclear(text, last)
	}
	switch {
	case last < 0:
		text = ungroup(text)
	case unclear && text[last] == n.grouping, strings.IndexByte(text, text[last]) < last:
		text, decimal = ungroup(text), 1-decimal
	case text[0] == ',': // more likely a separator than a fraction
	case text[last] == ',' || !isDigits(strings.TrimPrefix(text[:last], "-")):
		text = ungroup(text[:last]) + "." + text[last+1:]
	}
	v, err := parseFloat(text)
	switch {
	case err != nil:
	case decimal < 0:
		n.hundreds = n.hundreds || math.Abs(v) >= 100
	case unclear && n.grouping == 0:
		n.unclear[decimal].note(cell, line)
	default:
		n.decimal[decimal] = true
	}
	return v, err
}

// parseFloat reads decimal notation, with Fortran's D for an exponent too.
func parseFloat(text string) (float64, error) {
	if strings.ContainsAny(text, "xX_dD") {
		if text = strings.Map(fortranExponent, text); strings.ContainsAny(text, "xX_") {
			return 0, errNotNumber
		}
	}
	v, err := strconv.ParseFloat(text, 64)
	switch {
	case err == nil:
		return v, nil
	case errors.Is(err, strconv.ErrRange):
		return 0, errors.New("is too large, and would be infinite")
	}
	return 0, errNotNumber
}

func fortranExponent(c rune) rune {
	if c == 'd' || c == 'D' {
		return 'e'
	}
	return c
}

func isDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(c rune) bool { return c < '0' || c > '9' })
}

// isUnclear reports whether the mark at the given place could group thousands as well as start a fraction.
func isUnclear(text string, mark int) bool {
	return len(text)-mark == 4 && isDigits(text[mark+1:]) && isLeadingGroup(text[:mark])
}

// isLeadingGroup reports whether a number's thousands could be marked after s.
func isLeadingGroup(s string) bool {
	s = strings.TrimLeft(s, "+-")
	return len(s) <= 3 && isDigits(s) && s[0] != '0'
}

// ungroup takes the marks out of a whole number such as 1,234,567 or 1'234. Where they do not stand between groups of
// three digits, it returns something that is no number.
func ungroup(s string) string {
	at := strings.IndexAny(s, ".,' ’\u00a0\u202f")
	if at < 0 {
		return s
	}
	mark := string([]rune(s[at:min(len(s), at+3)])[0])
	groups := strings.Split(s, mark)
	for _, group := range groups[1:] {
		if len(group) != 3 || !isDigits(group) || !isLeadingGroup(groups[0]) {
			return "?"
		}
	}
	return strings.Join(groups, "")
}

// settle returns the mark, if any, that groups thousands in cells that were taken as fractions. The table must then be
// parsed again with that mark as the grouping.
func (n *numbers) settle(separator byte) (grouping byte, err error) {
	const point, comma = 0, 1
	for mark, seen := range n.unclear {
		other := 1 - mark
		switch {
		case seen.cell == "", n.decimal[mark] && !n.decimal[other]:
			continue
		case n.decimal[other] && !n.decimal[mark]:
			grouping = marks[mark]
			continue
		case n.decimal[mark], n.unclear[other].cell != "":
		case mark == comma && separator == ';':
			continue
		case mark == point && (separator == ',' || separator == ' ' || !n.hundreds):
			continue
		}
		return 0, cellError{seen, fmt.Errorf("is ambiguous: %q may mark decimals or thousands; "+
			"save the numbers with a decimal point and no separator of thousands", marks[mark:mark+1])}
	}
	return grouping, nil
}

// appendNumber appends the shortest text that reads back as v in the given number of bits.
func appendNumber(to []byte, v float64, bits int) []byte {
	if size := math.Abs(v); size >= 1e-4 && size < 1e16 {
		return strconv.AppendFloat(to, v, 'f', -1, bits)
	}
	return strconv.AppendFloat(to, v, 'g', -1, bits)
}
