package stamp

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/readings/internal/numeral"
)

// spelling is how a column writes its times, beyond what one cell shows.
type spelling struct {
	*column
	// bare and padded hold the fields that were seen with one digit, and with a leading zero. Of the former, spaced had a
	// blank in the zero's place.
	bare, padded, spaced parts
	// amongPadded says that some column of the time has leading zeros in its date or its hour.
	amongPadded bool
	// names holds the words that were seen for the months and the weekdays.
	names map[part]*[13]string
	// fullest is the cell with the most fields, and decimals the range of the digits in a fraction of a second.
	fullest  string
	decimals [2]int
	// width is that of the shortest cell.
	width   int
	numbers numeral.Style
}

func learnSpelling(c *column) *spelling {
	s := &spelling{
		column: c, names: map[part]*[13]string{month: {}, weekday: {}}, decimals: [2]int{maxCell, 0}, width: maxCell,
		numbers: numeral.Style{Mark: c.count.mark},
	}
	var room [24]token
	most := 0
	for _, cell := range c.Cells {
		f, tokens, ok := c.parse(room[:0], cell)
		if !ok {
			continue
		}
		if c.form == counted {
			n, _ := numeral.Parse(cell, c.count.mark)
			s.numbers.Learn(n)
			continue
		}
		if s.width = min(s.width, len(tokens[0].text)); len(tokens) > most {
			s.fullest, most = cell, len(tokens)
		}
		for k, t := range tokens {
			switch {
			case t.part == fraction:
				s.decimals = [2]int{min(s.decimals[0], len(t.text)), max(s.decimals[1], len(t.text))}
			case t.class == letters && s.names[t.part] != nil:
				s.names[t.part][f.value[t.part]] = t.text
			case t.class == digits && len(t.text) > 1 && t.text[0] == '0':
				s.padded |= 1 << t.part
			case t.class == digits && len(t.text) < limits[t.part].digits:
				if s.bare |= 1 << t.part; strings.HasSuffix(at(tokens, k-1).text, "  ") {
					s.spaced |= 1 << t.part
				}
			}
		}
	}
	return s
}

func (t *Times) learnSpellings() {
	for k := range t.columns {
		t.spelling = append(t.spelling, learnSpelling(&t.columns[k]))
	}
	padded := slices.ContainsFunc(t.spelling, func(s *spelling) bool { return s.padded&(dateParts|setOf(hour)) != 0 })
	for _, s := range t.spelling {
		s.amongPadded = padded
	}
	for k := range t.echoes {
		t.spelling = append(t.spelling, learnSpelling(&t.echoes[k].column))
	}
}

// Spell returns, by column, the cells that tell a time in the manner of the given row, and in its zone.
func (t *Times) Spell(wall int64, like int) map[int]string {
	t.learn.Do(t.learnSpellings)
	cells := make(map[int]string, len(t.spelling))
	for k, s := range t.spelling {
		own, shown := t, wall
		if e := k - len(t.columns); e >= 0 && t.echoes[e].own != nil {
			own = t.echoes[e].own
			shown += own.Wall[like] - t.Wall[like]
		}
		if s.form == counted {
			cells[s.index] = s.numbers.FormatWithin(s.count.value(shown), float64(s.count.grain)/s.count.unit/2)
		} else {
			weeks := (givenBy(own.columns) | s.has).has(week)
			cells[s.index] = s.spell(fieldsAt(shown, own.endsDay, weeks), s.Cells[like])
		}
	}
	return cells
}

// spell writes the fields in the manner of a cell, or of the fullest if that one leaves out a field that is needed.
func (s *spelling) spell(want fields, like string) string {
	var room [24]token
	shown, tokens, ok := s.parse(room[:0], like)
	for _, p := range []part{hour, minute, second, fraction} {
		ok = ok && (shown.set.has(p) || want.value[p] == 0 || !s.gives.has(p))
	}
	if !ok {
		shown, tokens, _ = s.parse(room[:0], s.fullest)
	}
	if s.form == compactClock {
		tokens[0].text = fmt.Sprintf("%0*d", s.width, 100*want.value[hour]+want.value[minute])
	}
	twelve := slices.ContainsFunc(tokens, func(t token) bool { return t.part == meridiem })
	var text strings.Builder
	for k, t := range tokens {
		if next := at(tokens, k+1); s.spaced.has(next.part) && strings.HasSuffix(t.text, " ") {
			t.text = strings.TrimRight(t.text, " ") + " "
			if len(s.spellToken(next, want, twelve)) == 1 {
				t.text += " "
			}
		}
		if (dateParts | clockParts).has(t.part) && !s.gives.has(t.part) && t.part != fraction {
			text.WriteString(t.text) // a field that another column gives
			continue
		}
		text.WriteString(s.spellToken(t, want, twelve))
	}
	return text.String()
}

func (s *spelling) spellToken(t token, want fields, twelve bool) string {
	n := want.value[t.part]
	switch {
	case t.part == literal, t.part == zone:
		return t.text
	case t.part == meridiem && want.value[hour]%24 >= 12:
		return inCaseOf(t.text, "pm"[:len(t.text)])
	case t.part == meridiem:
		return inCaseOf(t.text, "am"[:len(t.text)])
	case t.part == ordinal:
		return inCaseOf(t.text, ordinalSuffix(want.value[day]))
	case t.part == fraction:
		text := strings.TrimRight(fmt.Sprintf("%06d", n), "0")
		return text + strings.Repeat("0", max(s.decimals[0]-len(text), 0))
	case t.class == letters:
		return s.name(t, n)
	case t.part == year:
		return fmt.Sprintf("%04d", n)[4-len(t.text):]
	case t.part == hour && twelve:
		n = (n+11)%12 + 1
	}
	// A field that was only seen with two digits goes by its neighbours.
	unseen := !(s.bare | s.padded).has(t.part) && t.part != minute && t.part != second
	if s.bare.has(t.part) && !s.padded.has(t.part) || unseen && (s.form == single && !s.amongPadded || s.bare&dateParts != 0) {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%0*d", limits[t.part].digits, n)
}

func ordinalSuffix(day int) string {
	if day%10 > 3 || day/10 == 1 {
		return "th"
	}
	return [...]string{"th", "st", "nd", "rd"}[day%10]
}

// name returns the word for a month or a weekday: the one that the column uses, or else one like its others.
func (s *spelling) name(like token, n int) string {
	seen, languages := s.names[like.part], monthNames
	if seen[n] != "" {
		return seen[n]
	}
	if like.part == weekday {
		languages = weekdayNames
	}
	best, fewest, length := languages[0], len(seen), 0
	for _, names := range languages {
		misses, short := 0, 0
		for k, word := range seen[1 : 1+len(names)] {
			if !strings.HasPrefix(names[k], strings.ToLower(word)) {
				misses++
			} else if word != "" && len(word) < len(names[k]) {
				short = len([]rune(word))
			}
		}
		if misses < fewest {
			best, fewest, length = names, misses, short
		}
	}
	word := []rune(best[n-1])
	if length > 0 {
		word = word[:min(length, len(word))]
	}
	return inCaseOf(like.text, string(word))
}

// inCaseOf returns a word of small letters in the letter case of another.
func inCaseOf(like, word string) string {
	switch like {
	case strings.ToLower(like):
		return word
	case strings.ToUpper(like):
		return strings.ToUpper(word)
	}
	return strings.ToUpper(word[:1]) + word[1:]
}
