package stamp

import "time"

// Lengths of time, in microseconds.
const (
	Second int64 = 1e6
	Minute       = 60 * Second
	Hour         = 60 * Minute
	Day          = 24 * Hour
)

// limits holds the range of each field that is a number. The hour 24 ends a day, and the second 60 is a leap second.
var limits = [partCount]struct{ least, most, digits int }{
	year: {1, 9999, 4}, quarter: {1, 4, 1}, month: {1, 12, 2}, week: {1, 53, 2}, yearDay: {0, 999, 3}, day: {1, 31, 2},
	hour: {0, 24, 2}, minute: {0, 59, 2}, second: {0, 60, 2}, weekday: {0, 7, 1},
}

// centuryPivot is the first year of two digits that lies in the 1900s, as in POSIX's strptime.
const centuryPivot = 69

// read takes the values from marked tokens, and reports whether they are in range.
func (f *fields) read(tokens []token) bool {
	half := ""
	for _, t := range tokens {
		n := t.number()
		switch {
		case t.part == literal, t.part == zone, t.part == ordinal:
			continue
		case t.part == meridiem:
			half = t.text[:1]
			continue
		case f.set.has(t.part):
			return false
		case t.part == fraction:
			n = token{text: (t.text + "00000")[:6]}.number()
		case t.class == letters && t.part == month:
			n = monthOf(t)
		case t.class == letters:
			n = weekdayOf(t)
		case t.part == year && len(t.text) == 2:
			n = 1900 + centuryPivot + (n+100-centuryPivot)%100
		case t.part == year && len(t.text) != 4:
			return false
		case len(t.text) > limits[t.part].digits, n < limits[t.part].least, n > limits[t.part].most:
			return false
		}
		f.put(t.part, n)
	}
	if half != "" {
		if f.value[hour] > 12 {
			return false
		}
		f.value[hour] %= 12
		if half == "p" || half == "P" {
			f.value[hour] += 12
		}
	}
	if f.set.has(week) && f.set&setOf(quarter, month, day, yearDay) != 0 {
		return false // it may be a week of the year, or of the month
	}
	if f.set.has(year) && f.set.has(yearDay) && time.Date(f.value[year], 1, f.value[yearDay], 0, 0, 0, 0, time.UTC).Year() != f.value[year] {
		return false // an ordinal date counts from 1 to the end of its year
	}
	return f.dayExists(leapYear)
}

// A date without a year is put in one of these.
const commonYear, leapYear = 2001, 2000

func (f *fields) or(p part, otherwise int) int {
	if f.set.has(p) {
		return f.value[p]
	}
	return otherwise
}

func (f *fields) dayExists(defaultYear int) bool {
	return f.value[day] <= 28 || f.value[day] <= daysIn(f.or(year, defaultYear), f.or(month, 1))
}

// merge takes the given fields from another cell.
func (f *fields) merge(other fields, wanted parts) {
	for p := range partCount {
		if (other.set & wanted).has(p) {
			f.put(p, other.value[p])
		}
	}
}

// wall returns the time that the fields name.
func (f *fields) wall(defaultYear int) int64 {
	y, m, d := f.or(year, defaultYear), f.or(month, 3*f.or(quarter, 1)-2), f.or(day, f.or(yearDay, 1))
	if f.set.has(week) { // ISO 8601: the first week holds 4 January, and starts on a Monday
		fourth := time.Date(y, time.January, 4, 0, 0, 0, 0, time.UTC)
		d = 4 - (isoWeekday(fourth) - 1) + 7*(f.value[week]-1)
	}
	t := time.Date(y, time.Month(m), d, f.value[hour], f.value[minute], f.value[second], 0, time.UTC)
	return t.UnixMicro() + int64(f.value[fraction])
}

// isoWeekday counts from 1 for Monday.
func isoWeekday(t time.Time) int { return (int(t.Weekday())+6)%7 + 1 }

// fieldsAt returns every field of a time. With endsDay, midnight is the hour 24 of the day before; with weeks, the
// year is that of the week.
func fieldsAt(wall int64, endsDay, weeks bool) (f fields) {
	t := time.UnixMicro(wall).UTC()
	f.put(hour, t.Hour())
	f.put(minute, t.Minute())
	f.put(second, t.Second())
	f.put(fraction, t.Nanosecond()/1000)
	if endsDay && wall%Day == 0 {
		t = t.AddDate(0, 0, -1)
		f.put(hour, 24)
	}
	weekYear, weekNumber := t.ISOWeek()
	f.put(year, t.Year())
	if weeks {
		f.put(year, weekYear)
	}
	f.put(quarter, (int(t.Month())+2)/3)
	f.put(month, int(t.Month()))
	f.put(week, weekNumber)
	f.put(yearDay, t.YearDay())
	f.put(day, t.Day())
	f.put(weekday, isoWeekday(t))
	return f
}
