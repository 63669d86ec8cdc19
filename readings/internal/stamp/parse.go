package stamp

import (
	"slices"
	"strings"
	"time"
)

// Order is that of the day, month and year in a date that does not show its own.
type Order string

// The orders.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	YearFirst  Order = "ymd"
)

var orders = []Order{DayFirst, MonthFirst, YearFirst}

// fields holds what one cell, or several, say of a time. The fraction is in microseconds, and the zone in minutes.
type fields struct {
	set   parts
	value [partCount]int
}

func (f *fields) put(p part, value int) {
	f.set |= 1 << p
	f.value[p] = value
}

// Is reports whether a cell is a date or a time of day, by its own look.
func Is(cell string) bool {
	var room [24]token
	return slices.ContainsFunc(orders, func(order Order) bool {
		_, _, ok := parse(room[:0], cell, order, false)
		return ok
	})
}

// parse reads a date, a time of day or both, and returns the cell's tokens with their parts. With named, the column's
// name promises a date, so that 2024 or 202403 is one.
func parse(room []token, cell string, order Order, named bool) (_ fields, tokens []token, ok bool) {
	if cell == "" || len(cell) > maxCell {
		return fields{}, room, false
	}
	tokens = scan(room, cell)
	last := tokens[len(tokens)-1]
	if tokens[0].class == punctuation || last.class == punctuation && last.text != "." {
		return fields{}, tokens, false
	}
	if n := len(tokens[0].text); tokens[0].class == digits && n%2 == 0 && n <= 14 && (n >= 8 || n == 6 && named) {
		tokens = splitDigits(tokens, 0, year, month, day, hour, minute, second)
		if y := tokens[0].number(); y < firstCompactYear || y > lastCompactYear {
			return fields{}, tokens, false
		}
	}
	var f fields
	if start := findClock(tokens); start >= 0 {
		var end int
		tokens, end = markClock(tokens, start)
		markZone(tokens, end, &f)
	}
	if !markWords(tokens) || !markDate(tokens, order, named) {
		return fields{}, tokens, false
	}
	ok = f.read(tokens)
	return f, tokens, ok
}

// A run of digits is a date only within these years, which keeps most counts and ids from passing for one.
const firstCompactYear, lastCompactYear = 1750, 2300

// findClock returns the token of the hour: the one before a colon or AM, or else the first after a whole date.
func findClock(tokens []token) int {
	afterDate, seen := -1, 0
	for k, t := range tokens {
		next := at(tokens, k+1)
		if next.isBlank() {
			next = at(tokens, k+2)
		}
		switch {
		case t.part == hour, t.part == literal && t.isShort() && (next.text == ":" || next.is("am", "pm", "a", "p", "h")):
			return k
		case t.class == digits, t.class == letters && len(t.text) > 2 && monthOf(t) > 0:
			if seen++; seen == 4 && t.class == digits {
				afterDate = k
			}
		}
	}
	return afterDate
}

// markClock gives the tokens of a time of day their parts, and returns where they end.
func markClock(tokens []token, k int) (_ []token, end int) {
	if n := len(tokens[k].text); n > 2 && n <= 6 {
		tokens = splitDigits(tokens, k, hour, minute, second)
	}
	tokens[k].part = hour
	for at(tokens, k+1).part != literal {
		k++
	}
	for tokens[k].part < second && at(tokens, k+1).is(":", ".", "h") && at(tokens, k+2).isShort() {
		tokens[k+2].part = tokens[k].part + 1
		k += 2
	}
	if tokens[k].part == second && at(tokens, k+1).is(".", ",", ":") && at(tokens, k+2).class == digits {
		k += 2
		tokens[k].part = fraction
	}
	word := k + 1
	if at(tokens, word).isBlank() {
		word++
	}
	if at(tokens, word).is("am", "pm") || at(tokens, word).is("a", "p") && at(tokens, word+2).is("m") {
		tokens[word].part = meridiem
		k = word
	}
	return tokens, k + 1
}

// markZone reads a zone's name, an offset such as +01:00, or both, from token k on.
func markZone(tokens []token, k int, f *fields) {
	if at(tokens, k).isBlank() {
		k++
	}
	if minutes, ok := zoneOffset(at(tokens, k).text); ok {
		f.put(zone, minutes)
		tokens[k].part = zone
		k++
	}
	sign, size := strings.TrimSpace(at(tokens, k).text), at(tokens, k+1)
	if sign != "+" && sign != "-" || size.class != digits || len(size.text) > 4 {
		return
	}
	minutes, end := 60*size.number(), k+2
	if len(size.text) > 2 {
		minutes = 60*(size.number()/100) + size.number()%100
	} else if at(tokens, k+2).text == ":" && at(tokens, k+3).isShort() {
		minutes += tokens[k+3].number()
		end += 2
	}
	if sign == "-" {
		minutes = -minutes
	}
	f.put(zone, minutes)
	for ; k < end; k++ {
		tokens[k].part = zone
	}
}

// markWords gives the remaining words their parts, and reports whether all that is no number belongs in a time.
func markWords(tokens []token) bool {
	for k, t := range tokens {
		next := at(tokens, k+1)
		switch {
		case t.part != literal, t.class == digits:
		case t.class == punctuation:
			if strings.Trim(t.text, " -/.,:_'\u00a0\u202f") != "" {
				return false
			}
		case isFiller(t), at(tokens, k-2).part == meridiem && t.is("m"):
		case t.is("q") && next.isShort():
			tokens[k+1].part = quarter
		case t.is("w") && next.isShort():
			tokens[k+1].part = week
		case t.is("m") && next.isShort():
			tokens[k+1].part = month
		case t.is("st", "nd", "rd", "th") && at(tokens, k-1).isShort():
			tokens[k].part = ordinal
		case monthOf(t) > 0:
			tokens[k].part = month
		case weekdayOf(t) > 0:
			tokens[k].part = weekday
		default:
			return false
		}
	}
	return true
}

// markDate shares the year, month and day among the numbers that have no part yet.
func markDate(tokens []token, order Order, named bool) bool {
	var known parts
	free := make([]int, 0, 8)
	for k, t := range tokens {
		if t.part == literal && t.class == digits {
			free = append(free, k)
		}
		known |= 1 << t.part
	}
	if len(free) == 0 {
		return known.has(hour) && known&dateParts == 0 || known.has(year)
	}
	first, last := tokens[free[0]], tokens[free[len(free)-1]]
	yearLeads := len(first.text) == 4 || order == YearFirst && len(last.text) != 4
	between, coarse := at(tokens, free[0]+1), known&setOf(month, quarter, week) != 0
	var layout []part
	switch {
	case len(free) == 1 && known.has(month) && first.isShort() && order != YearFirst:
		layout = []part{day}
	case len(free) == 1 && (coarse || named && len(tokens) == 1 && len(first.text) == 4):
		layout = []part{year}
	case len(free) == 2 && known.has(month) && yearLeads:
		layout = []part{year, day}
	case len(free) == 2 && known.has(month):
		layout = []part{day, year}
	case coarse, between.text == ",", between.text == ":":
	case len(free) == 2 && first.isShort() && last.isShort() && known.has(minute) && order == DayFirst:
		layout = []part{day, month}
	case len(free) == 2 && first.isShort() && last.isShort() && known.has(minute):
		layout = []part{month, day}
	case len(free) == 2 && (between.isBlank() || between.text == "." && !(named && len(last.text) == 4)):
	case len(free) == 2 && len(first.text) == 4 && len(last.text) == 3:
		layout = []part{year, yearDay}
	case len(free) == 2 && len(first.text) == 4:
		layout = []part{year, month}
	case len(free) == 2 && len(last.text) == 4:
		layout = []part{month, year}
	case len(free) != 3:
	case between.class == punctuation && strings.TrimSpace(between.text) != strings.TrimSpace(at(tokens, free[1]+1).text):
	case yearLeads:
		layout = []part{year, month, day}
	case order == MonthFirst:
		layout = []part{month, day, year}
	default:
		layout = []part{day, month, year}
	}
	for k, p := range layout {
		tokens[free[k]].part = p
	}
	return layout != nil
}

// daysIn returns the length of a month.
func daysIn(y, m int) int { return time.Date(y, time.Month(m)+1, 0, 0, 0, 0, 0, time.UTC).Day() }
