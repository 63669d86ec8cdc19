package workbook

import (
	"math"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// calendar converts the serial days of a workbook.
type calendar struct {
	styles *excelize.File
	// origin is day 0, as Unix milliseconds. It is right from March 1900 on.
	origin int64
	shown  map[int]showing // by style
}

// showing is what a number format shows of a date.
type showing struct{ day, clock bool }

func newCalendar(file *excelize.File) calendar {
	origin := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if props, err := file.GetWorkbookProps(); err == nil && props.Date1904 != nil && *props.Date1904 {
		origin = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	return calendar{file, origin.UnixMilli(), map[int]showing{}}
}

// showingOf reads a style's number format. The numbers of the built-in ones are from ECMA-376, part 1, 18.8.30.
func (c calendar) showingOf(id int) showing {
	style, err := c.styles.GetStyle(id)
	if err != nil {
		return showing{}
	}
	if style.CustomNumFmt == nil {
		n := style.NumFmt
		clock := n >= 18 && n <= 21 || n >= 45 && n <= 47 || n == 32 || n == 33
		return showing{day: !clock && (n >= 14 && n <= 22 || n >= 27 && n <= 36 || n >= 50 && n <= 58), clock: clock}
	}
	code := codeLetters(*style.CustomNumFmt)
	clock := strings.ContainsAny(code, "hs")
	return showing{day: strings.ContainsAny(code, "yd") || !clock && strings.Contains(code, "m"), clock: clock}
}

// codeLetters returns a number format in lower case, less what it has in quotes or brackets, or escapes.
func codeLetters(format string) string {
	var code strings.Builder
	for rest := strings.ToLower(format); rest != ""; {
		first := rest[0]
		rest = rest[1:]
		switch first {
		case '"':
			_, rest, _ = strings.Cut(rest, `"`)
		case '[':
			var inside string
			if inside, rest, _ = strings.Cut(rest, "]"); strings.Trim(inside, "hs") == "" {
				code.WriteString(inside) // elapsed time
			}
		case '\\', '_', '*':
			rest = rest[min(1, len(rest)):]
		default:
			code.WriteByte(first)
		}
	}
	return code.String()
}

const (
	dateLayout, clockLayout = "2006-01-02 15:04:05.999", "15:04:05.999"
	endOfDay                = "24:00:00"
	millisPerDay            = 24 * 60 * 60 * 1000
	lastSerial              = 2958465 // 31 December 9999
)

// formatDate returns a number as a date or a time of day, if its style shows it as one.
func (c calendar) formatDate(serial float64, style int) (string, bool) {
	shown, known := c.shown[style]
	if !known {
		shown = c.showingOf(style)
		c.shown[style] = shown
	}
	if !shown.day && !shown.clock || serial < 0 || serial > lastSerial {
		return "", false
	}
	// Times that were made by adding a step, row after row, drift by some milliseconds from the whole second.
	const drift = 20
	millis := int64(math.Round(serial * millisPerDay))
	if rest := (millis + drift) % 1000; rest <= 2*drift {
		millis += drift - rest
	}
	t := time.UnixMilli(c.origin + millis).UTC()
	switch {
	case millis == millisPerDay && !shown.day:
		return endOfDay, true
	case millis < millisPerDay:
		return t.Format(clockLayout), true
	}
	return t.Format(dateLayout), true
}

// serial undoes [calendar.formatDate].
func (c calendar) serial(shown string) (float64, bool) {
	if shown == endOfDay {
		return 1, true
	}
	if day, ok := strings.CutSuffix(shown, " "+endOfDay); ok {
		start, ok := c.serial(day + " 00:00:00")
		return start + 1, ok
	}
	if t, err := time.Parse(dateLayout, shown); err == nil {
		return float64(t.UnixMilli()-c.origin) / millisPerDay, true
	}
	t, err := time.Parse(clockLayout, shown)
	return float64(t.Sub(t.Truncate(24*time.Hour)).Milliseconds()) / millisPerDay, err == nil
}
