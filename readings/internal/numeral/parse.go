// Package numeral reads the numbers of a table as people write them, and writes new ones in the same way.
package numeral

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// gapWords are what spreadsheets, R, pandas and databases write for a missing value.
var gapWords = [...]string{"", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none", `\n`}

// IsGap reports whether a cell is empty, or has a word that always means a missing value.
func IsGap(cell string) bool {
	if len(cell) > len("null") || cell != "" && isDigit(cell[len(cell)-1]) {
		return false
	}
	for _, word := range gapWords {
		if strings.EqualFold(cell, word) {
			return true
		}
	}
	return false
}

// Unit is the text around a number, such as a currency or a percent sign.
type Unit struct{ Before, After string }

// Number is a cell's value and how it is written.
type Number struct {
	Value float64
	Unit  Unit
	// Decimals counts the digits after the decimal mark.
	Decimals int

	digits   int    // before the decimal mark
	padded   bool   // with leading zeros
	sign     string // as written; "(" for an accountant's brackets
	group    string // the mark of thousands
	exponent byte   // its letter
}

// Whole reports whether the number is written as a bare integer.
func (n Number) Whole() bool { return n.Decimals == 0 && n.exponent == 0 && n.Unit == Unit{} }

// Is reports whether a cell is a number under either decimal mark, with no letters for a unit.
func Is(cell string) bool {
	n, ok := Parse(cell, '.')
	if !ok {
		n, ok = Parse(cell, ',')
	}
	return ok && !strings.ContainsFunc(n.Unit.After, unicode.IsLetter)
}

// Parse reads a finite number with the given decimal mark.
func Parse(cell string, mark byte) (n Number, ok bool) {
	rest := cell
	if len(rest) > 2 && rest[0] == '(' && rest[len(rest)-1] == ')' {
		n.sign, rest = "(", rest[1:len(rest)-1]
	} else {
		n.sign, rest = cutSign(rest)
	}
	if n.Unit.Before, rest = cutCurrency(rest); n.sign == "" {
		n.sign, rest = cutSign(rest)
	}
	plain := make([]byte, 0, 32)
	plain, n.group, rest = appendWhole(plain, rest, mark)
	n.digits = len(plain)
	n.padded = n.digits > 1 && plain[0] == '0'
	if rest != "" && rest[0] == mark {
		n.Decimals = countDigits(rest[1:])
		if mark == ',' && (n.Decimals == 0 || n.digits == 0) { // more likely a separator
			return n, false
		}
		plain = append(append(plain, '.'), rest[1:1+n.Decimals]...)
		rest = rest[1+n.Decimals:]
	}
	if length := exponentLength(rest); length > 0 {
		n.exponent = rest[0]
		plain = append(append(plain, 'e'), rest[1:length]...)
		rest = rest[length:]
	}
	if n.digits+n.Decimals == 0 || !isUnit(rest) || exponentLength(rest) > 0 {
		return n, false
	}
	n.Unit.After = rest
	value, err := strconv.ParseFloat(string(plain), 64)
	if n.Value = value; n.sign != "" && n.sign != "+" {
		n.Value = -value
	}
	return n, err == nil
}

func cutSign(text string) (sign, rest string) {
	for _, sign := range [...]string{"-", "+", "−"} {
		if rest, ok := strings.CutPrefix(text, sign); ok {
			return sign, rest
		}
	}
	return "", text
}

func cutCurrency(text string) (symbol, rest string) {
	first, size := utf8.DecodeRuneInString(text)
	if text == "" || isDigit(text[0]) || !unicode.Is(unicode.Sc, first) {
		return "", text
	}
	rest = strings.TrimLeftFunc(text[size:], unicode.IsSpace)
	return text[:len(text)-len(rest)], rest
}

// appendWhole appends the digits before the decimal mark, less any marks that stand between groups of three.
func appendWhole(digits []byte, text string, mark byte) (_ []byte, group, rest string) {
	lead := countDigits(text)
	digits, rest = append(digits, text[:lead]...), text[lead:]
	if lead == 0 || lead > 3 || text[0] == '0' || rest == "" || rest[0] == mark {
		return digits, "", rest
	}
	first, size := utf8.DecodeRuneInString(rest)
	if !strings.ContainsRune(".,' ’\u00a0\u202f", first) {
		return digits, "", rest
	}
	for between := rest[:size]; strings.HasPrefix(rest, between) && countDigits(rest[size:]) == 3; {
		digits = append(digits, rest[size:size+3]...)
		group, rest = between, rest[size+3:]
	}
	return digits, group, rest
}

// exponentLength returns the length of an exponent at the start of text. Fortran's D needs its sign, since 1D2 is a
// well of a plate.
func exponentLength(text string) int {
	if len(text) < 2 || !strings.Contains("eEdD", text[:1]) {
		return 0
	}
	start := 1
	if text[1] == '+' || text[1] == '-' {
		start = 2
	} else if text[0] == 'd' || text[0] == 'D' {
		return 0
	}
	if digits := countDigits(text[start:]); digits > 0 {
		return start + digits
	}
	return 0
}

// isUnit accepts nothing, or a short word such as "%", " °C" or "m/s".
func isUnit(text string) bool {
	const longest = 10
	if text == "" {
		return true
	}
	word := strings.TrimLeft(text, " \u00a0\u202f")
	first, _ := utf8.DecodeRuneInString(word)
	return len(text) <= longest && !strings.ContainsAny(word, ".,;:|\t -") &&
		(unicode.IsLetter(first) || unicode.Is(unicode.Sc, first) || strings.ContainsRune("%‰°", first))
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func countDigits(text string) (n int) {
	for n < len(text) && isDigit(text[n]) {
		n++
	}
	return n
}
