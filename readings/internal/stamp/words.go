package stamp

import (
	"slices"
	"strings"
	"unicode"
)

// monthNames lists the months in English, German, French, Spanish, Italian, Portuguese and Dutch.
var monthNames = [][]string{
	{"january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december"},
	{"januar", "februar", "märz", "april", "mai", "juni", "juli", "august", "september", "oktober", "november", "dezember"},
	{"janvier", "février", "mars", "avril", "mai", "juin", "juillet", "août", "septembre", "octobre", "novembre", "décembre"},
	{"enero", "febrero", "marzo", "abril", "mayo", "junio", "julio", "agosto", "septiembre", "octubre", "noviembre", "diciembre"},
	{"gennaio", "febbraio", "marzo", "aprile", "maggio", "giugno", "luglio", "agosto", "settembre", "ottobre", "novembre", "dicembre"},
	{"janeiro", "fevereiro", "março", "abril", "maio", "junho", "julho", "agosto", "setembro", "outubro", "novembro", "dezembro"},
	{"januari", "februari", "maart", "april", "mei", "juni", "juli", "augustus", "september", "oktober", "november", "december"},
}

// weekdayNames lists the days in English and German.
var weekdayNames = [][]string{
	{"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"},
	{"montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag"},
}

// lookUp returns the place, from 1, of the name that a word is or begins, or 0.
func lookUp(languages [][]string, word string, shortest int) int {
	if len(word) < shortest {
		return 0
	}
	word = strings.ToLower(word)
	for _, names := range languages {
		if k := slices.IndexFunc(names, func(name string) bool { return strings.HasPrefix(name, word) }); k >= 0 {
			return k + 1
		}
	}
	return 0
}

func monthOf(t token) int {
	if t.is("mrz", "mrt") {
		return 3
	}
	return lookUp(monthNames, t.text, 3)
}

func weekdayOf(t token) int { return lookUp(weekdayNames, t.text, 2) }

// isFiller recognises the words that only join the fields of a time.
func isFiller(t token) bool {
	return t.is("t", "at", "of", "de", "um", "à", "h", "uhr", "年", "月", "日", "년", "월", "일")
}

// zoneOffset returns the minutes by which a zone is ahead of UTC. Only their differences within one table matter, so a
// name that is unknown, or has two meanings, does no harm.
func zoneOffset(word string) (minutes int, ok bool) {
	const zones = "Z UTC GMT WET,WEST BST CET MEZ,CEST MESZ EET,EEST MSK,,,,,,,AEST,AEDT,NZST,NZDT," +
		"HST,AKST,AKDT PST,PDT MST,MDT CST,CDT EST,EDT AST,ADT" // by the hour from 0 to 13, and then from −10
	if word == "Z" || word == "UTC" {
		return 0, true
	}
	if len(word) < 3 || len(word) > 4 || word != strings.ToUpper(word) {
		return 0, false
	}
	hours := 0
	for names := range strings.SplitSeq(zones, ",") {
		for name := range strings.FieldsSeq(names) {
			if name == word {
				return 60 * hours, true
			}
		}
		if hours++; hours == 14 {
			hours = -10
		}
	}
	return 0, strings.HasSuffix(word, "ST")
}

// Words returns the words of a column's name in lower case. A capital after a small letter starts a word.
func Words(name string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous = r
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return classOf(r) == punctuation })
}

func nameHas(name, words string) bool {
	return slices.ContainsFunc(Words(name), func(word string) bool { return slices.Contains(strings.Fields(words), word) })
}

func namesDate(name string) bool {
	return nameHas(name, "date dates datum fecha dato dag yyyymmdd yyyymm yearmonth period 日期")
}

func namesClock(name string) bool {
	return nameHas(name, "time times zeit uhrzeit heure hora ora tijd tid clock hhmm hrmn 时间")
}

func namesInstant(name string) bool {
	return nameHas(name, "timestamp datetime zeitstempel ts dt epoch unix unixtime utc")
}

// partNames holds the names of the columns that have a single field.
var partNames = [partCount]string{
	year:    "year yr yy yyyy jahr année annee año ano anno jaar 年",
	quarter: "quarter qtr quartal",
	month:   "month mon mo mm monat mois mes mês mese maand 月",
	week:    "week wk woche kw",
	yearDay: "doy yday jday dayofyear julianday",
	day:     "day dy dd da dayofmonth tag jour día dia giorno dag 日",
	hour:    "hour hr hh hourofday hourending he stunde heure hora ora uur 时",
	minute:  "minute min mi mn minuto",
	second:  "second sec ss sekunde",
	weekday: "weekday dow dayofweek wochentag",
}

// namedPart returns the field that a column is named for, as in "Hour" or "hour (UTC)", or else literal.
func namedPart(name string) part {
	words := slices.DeleteFunc(Words(name), func(word string) bool {
		return slices.Contains([]string{"utc", "gmt", "local", "lst", "obs"}, word)
	})
	joined := strings.Join(words, "")
	for p, names := range partNames {
		if slices.Contains(strings.Fields(names), joined) {
			return part(p)
		}
	}
	return literal
}

// IsName reports whether a column of this name is likely to hold times, or a field of them.
func IsName(name string) bool {
	return namesDate(name) || namesClock(name) || namesInstant(name) || namedPart(name) != literal
}
