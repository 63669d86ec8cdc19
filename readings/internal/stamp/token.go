// Package stamp finds and reads the times of a table, in one column or several, and spells new ones in the same way.
//
// A time is a count of microseconds since 1970, as the clock on the wall shows it.
package stamp

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// part is a field of a date or a time.
type part uint8

const (
	literal part = iota
	year
	quarter
	month
	week
	yearDay
	day
	hour
	minute
	second
	fraction
	zone
	weekday
	meridiem // AM or PM
	ordinal  // the "st" of "1st"
	partCount
)

// parts is a set of them.
type parts uint16

func setOf(members ...part) (set parts) {
	for _, p := range members {
		set |= 1 << p
	}
	return set
}

func (s parts) has(p part) bool { return s&(1<<p) != 0 }

const (
	dayParts   parts = 1<<day | 1<<yearDay
	dateParts  parts = 1<<year | 1<<quarter | 1<<month | 1<<week | dayParts
	clockParts parts = 1<<hour | 1<<minute | 1<<second | 1<<fraction
)

type class uint8

const (
	punctuation class = iota
	digits
	letters
)

// token is a run of characters of one class. A cell's tokens, joined, are the cell.
type token struct {
	text  string
	class class
	part  part
}

// maxCell is the most bytes in a time. The longest spelling, with the names of the day and month, has about 60.
const maxCell = 80

func classOf(r rune) class {
	switch {
	case '0' <= r && r <= '9':
		return digits
	case unicode.IsLetter(r):
		return letters
	}
	return punctuation
}

// scan appends the tokens of a cell.
func scan(tokens []token, cell string) []token {
	for cell != "" {
		first, end := utf8.DecodeRuneInString(cell)
		kind := classOf(first)
		for end < len(cell) {
			r, size := utf8.DecodeRuneInString(cell[end:])
			if classOf(r) != kind {
				break
			}
			end += size
		}
		tokens = append(tokens, token{text: cell[:end], class: kind})
		cell = cell[end:]
	}
	return tokens
}

// at returns a token, or an empty one outside the list.
func at(tokens []token, k int) token {
	if k < 0 || k >= len(tokens) {
		return token{}
	}
	return tokens[k]
}

// number returns the value of a short run of digits.
func (t token) number() (n int) {
	for _, c := range []byte(t.text) {
		n = 10*n + int(c-'0')
	}
	return n
}

func (t token) isBlank() bool { return t.text != "" && strings.TrimSpace(t.text) == "" }

// isShort reports whether the token is a number of one digit or two.
func (t token) isShort() bool { return t.class == digits && len(t.text) <= 2 }

// is reports whether the token is one of some words, in any letter case.
func (t token) is(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(t.text, word) })
}

// splitDigits cuts a token such as 20240301 into as many of the given parts as it holds. A year takes four digits, the
// others two, and the first may be one short.
func splitDigits(tokens []token, k int, order ...part) []token {
	text := tokens[k].text
	pieces := make([]token, 0, 6)
	for _, p := range order {
		width := 2 - len(text)%2
		if p == year {
			width = 4
		}
		if len(text) >= width {
			pieces = append(pieces, token{text[:width], digits, p})
			text = text[width:]
		}
	}
	return slices.Replace(tokens, k, k+1, pieces...)
}
