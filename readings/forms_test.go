package readings_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/tripledecomp/triple/readings"
)

// form is a way to save two hourly series, for each of some keys.
type form struct {
	name, head, foot string
	// row is a template. {a} and {b} are the readings, {key} the key and {n} the row's number, and [2006] is a layout of
	// the time.
	row string
	// roles lists the names of the time, the keys and the values.
	roles   string
	keys    []string
	byKey   bool // the rows are sorted by key, and not by time
	reverse bool
	gap     string
	number  func(float64) string
	code    encoding.Encoding
	read    readings.ReadOptions
	warning string
}

func printf(format string) func(float64) string {
	return func(v float64) string { return fmt.Sprintf(format, v) }
}

func withComma(v float64) string { return strings.Replace(cell(v, false), ".", ",", 1) }

// thousands writes a number below a million with the given marks.
func thousands(group, mark string) func(float64) string {
	return func(v float64) string {
		whole, fraction, _ := strings.Cut(cell(v, false), ".")
		if len(whole) > 3 {
			whole = whole[:len(whole)-3] + group + whole[len(whole)-3:]
		}
		return whole + mark + fraction
	}
}

const isoRow = "[2006-01-02 15:04],{a},{b}\n"

var forms = []form{
	{name: "plain", head: "time,a,b\n", row: isoRow, roles: "time||a,b"},
	{name: "no header", row: isoRow, roles: "column 1||column 2,column 3"},
	{name: "ids as names", head: "time,700001,700002\n", row: isoRow, roles: "time||700001,700002"},
	{name: "an unnamed index and ids", head: ",700001,700002\n", row: isoRow, roles: "column 1||700001,700002"},
	{name: "newest first", head: "time,a,b\n", row: isoRow, roles: "time||a,b", reverse: true},
	{name: "time last", head: "a,b,when\n", row: "{a},{b},[2006-01-02T15:04:05Z]\n", roles: "when||a,b"},
	{name: "a byte-order mark and CRLF", head: "\ufefftime,a,b\r\n", row: "[2006-01-02 15:04],{a},{b}\r\n", roles: "time||a,b"},
	{name: "CR alone", head: "time,a,b\r", row: "[2006-01-02 15:04],{a},{b}\r", roles: "time||a,b"},
	{name: "all in quotes", head: `"time","a","b"` + "\n", row: `"[2006-01-02 15:04]","{a}","{b}"` + "\n", roles: "time||a,b"},
	{name: "blanks after commas", head: "time, a, b\n", row: "[2006-01-02 15:04], {a}, {b}\n", roles: "time||a,b", gap: "NA"},
	{name: "bars", head: "time|a|b\n", row: "[2006-01-02 15:04]|{a}|{b}\n", roles: "time||a,b", gap: "null"},
	{
		name: "R's row names", head: `"","date","a","b"` + "\n", row: `"{n}",[2006-01-02 15:04:05],{a},{b}` + "\n",
		roles: "date||a,b", gap: "NA",
	},
	{
		name: "a title, units and a total", head: "Plant 7,,\nExported,2024-04-01,\n\ntime,a,b\n,[hPa],[°C]\n", row: isoRow,
		foot: "Total,5.5,6.5\n\nEnd of report\n", roles: "time||a,b", warning: "has no time",
	},
	{
		name: "German spreadsheet", head: "sep=;\r\nDatum;Uhrzeit;Druck;Außen\r\n", row: "[02.01.2006];[15:04];{a};{b}\r\n",
		roles: "Datum,Uhrzeit||Druck,Außen", number: thousands(".", ","), code: charmap.Windows1252,
	},
	{
		name: "dotted clock, marks and spare separators", head: "Date;Time;a;b;;\n", row: "[02/01/2006];[15.04.05];{a};{b};;\n",
		foot: ";;;;;\n;;;;;\n", roles: "Date,Time||a,b", number: withComma, gap: "-200",
		read: readings.ReadOptions{Missing: []string{"-200"}},
	},
	{
		name: "American spreadsheet", head: "Date,a,b\n", row: `[1/2/2006 3:04 PM],"{a}","{b}"` + "\n", roles: "Date||a,b",
		number: thousands(",", "."), gap: "#N/A",
	},
	{
		name: "Unicode text", head: "time\ta\tβ\r\n", row: "[2006/01/02 15:04]\t{a}\t{b}\r\n", roles: "time||a,β",
		code: unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	},
	{
		name: "Shift JIS", head: "time,a,b,note\n", row: "[2006/1/2 15:04],{a},{b},東京\n", roles: "time||a,b", code: japanese.ShiftJIS,
	},
	{name: "units in cells", head: "time,a,b\n", row: isoRow, roles: "time||a,b", number: printf("%.1f °C")},
	{name: "currency", head: "time,a,b\n", row: isoRow, roles: "time||a,b", number: printf("$%.2f")},
	{name: "exponents", head: "time,a,b\n", row: isoRow, roles: "time||a,b", number: printf("%.4E")},
	{
		name: "a logger with four rows of header",
		head: `"TOA5","Hill","CR1000","1234","CR1000.Std.32","CPU:met.CR1","5678","Hourly"` + "\n" +
			`"TIMESTAMP","RECORD","BP_Avg","AirT_Avg"` + "\n" + `"TS","RN","hPa","Deg C"` + "\n" + `"","","Avg","Avg"` + "\n",
		row: `"[2006-01-02 15:04:05]",{n},{a},{b}` + "\n", roles: "TIMESTAMP||BP_Avg,AirT_Avg", gap: `"NAN"`,
	},
	{
		name: "a logger with a plot's title", head: "\"Plot Title: pond\"\n" + `"#","Date Time, GMT-05:00","Pres, hPa","Temp, °C"` + "\n",
		row: "{n},[01/02/06 03:04:05 PM],{a},{b}\n", roles: "Date Time, GMT-05:00||Pres, hPa,Temp, °C",
	},
	{
		name: "a buoy, in aligned columns", head: "#YY  MM DD hh mm    PRES    ATMP\n#yr  mo dy hr mn     hPa    degC\n",
		row: "[2006 01 02 15 04]{a}{b}\n", roles: "YY,MM,DD,hh,mm||PRES,ATMP", number: printf("%8.1f"), gap: "      MM",
		reverse: true, read: readings.ReadOptions{Missing: []string{"MM"}},
	},
	{
		name: "a weather service", head: "STATIONS_ID;MESS_DATUM;P;TT_TU;eor\n", row: "       433;[2006010215];{a};{b};eor\n",
		roles: "MESS_DATUM||STATIONS_ID,P,TT_TU", number: printf("%8.1f"), gap: "    -999",
		read: readings.ReadOptions{Missing: []string{"-999"}},
	},
	{
		name: "a river gauge, under comments",
		head: "# Provisional data, \"subject to revision\n# retrieved: 2024-04-01 10:00:00 EDT\n#\n" +
			"agency_cd\tdatetime\ttz_cd\t69928_00060\t69928_00060_cd\t69929_00065\n5s\t20d\t6s\t14n\t10s\t14n\n",
		row: "USGS\t[2006-01-02 15:04]\tEDT\t{a}\tP\t{b}\n", roles: "datetime,tz_cd||69928_00060,69929_00065",
	},
	{name: "year, month, day, hour", head: "No,year,month,day,hour,a,b\n", row: "{n},[2006,1,2,15],{a},{b}\n", roles: "year,month,day,hour||a,b"},
	{
		name: "a weekday and an end", head: "day,start,end,a,b\n", row: "[Mon],[2006-01-02 15:00],[2006-01-02 15]:59,{a},{b}\n",
		roles: "start||a,b",
	},
	{name: "long, by time", head: "time,id,a,b\n", row: "[2006-01-02 15:04],{key},{a},{b}\n", roles: "time|id|a,b", keys: []string{"x", "y"}},
	{
		name: "long, by key", head: "where,time,a,b\n", row: "{key},[2006-01-02 15:04],{a},{b}\n", roles: "time|where|a,b",
		keys: []string{"north", "east", "south"}, byKey: true,
	},
	{
		name: "long, newest first, with numbers for keys", head: "time,a,b,no\n", row: "[2006-01-02 15:04],{a},{b},{key}\n",
		roles: "time|no|a,b", keys: []string{"17", "4"}, reverse: true,
	},
	{
		name: "two keys", head: "time,site,depth,a,b\n", row: "[2006-01-02 15:04],{key},{a},{b}\n", roles: "time|site,depth|a,b",
		keys: []string{"A,10", "A,50", "B,10", "B,50"},
	},
}

const formRows = 60

func isAbsent(key, hour int) bool { return hour == 20+key || hour == 21+key }

func isGap(key, column, hour int) bool {
	return (hour+5*column+3*key)%13 == 7 || isAbsent(key, hour)
}

func truth(key, column, hour int) float64 {
	return math.Round(10*([]float64{1010, 15}[column]+float64(key)+5*wave(hour+column+key))) / 10
}

// write returns the table, with its gaps if fills is nil.
func (f form) write(t *testing.T, fills func(key, column, hour int) float64) string {
	keys, number := f.keys, f.number
	if keys == nil {
		keys = []string{""}
	}
	if number == nil {
		number = printf("%.1f")
	}
	var rows []string
	for n := range formRows * len(keys) {
		key, hour := n%len(keys), n/len(keys)
		if f.byKey {
			key, hour = n/formRows, n%formRows
		}
		if fills == nil && isAbsent(key, hour) {
			continue
		}
		var cells [2]string
		for column := range cells {
			switch {
			case !isGap(key, column, hour):
				cells[column] = number(truth(key, column, hour))
			case fills == nil:
				cells[column] = f.gap
			default:
				cells[column] = number(fills(key, column, hour))
			}
		}
		row := ""
		for piece := range strings.SplitSeq(f.row, "]") {
			text, layout, _ := strings.Cut(piece, "[")
			row += text + march.Add(time.Duration(hour)*time.Hour).Format(layout)
		}
		rows = append(rows, strings.NewReplacer("{a}", cells[0], "{b}", cells[1], "{key}", keys[key], "{n}", fmt.Sprint(n+1)).Replace(row))
	}
	if f.reverse {
		slices.Reverse(rows)
	}
	text, err := cmp.Or(f.code, encoding.Nop).NewEncoder().String(f.head + strings.Join(rows, "") + f.foot)
	must(t, err)
	return text
}

// Each form must come back byte for byte as if it had been saved with the fills, and those must be near the truth.
func TestTablesComeBackAsTheyCame(t *testing.T) {
	for _, f := range forms {
		t.Run(f.name, func(t *testing.T) {
			o := fill(t, f.write(t, nil), f.read, readings.Options{})
			roles := strings.Join(o.table.Time, ",") + "|" + strings.Join(o.table.By, ",") + "|" + strings.Join(o.table.Values, ",")
			if roles != f.roles {
				t.Fatalf("the roles are %s", roles)
			}
			if !strings.Contains(o.warnings, f.warning) || f.warning == "" && o.warnings != "" {
				t.Errorf("warnings: %q", o.warnings)
			}
			wantText(t, o.text, f.write(t, func(key, column, hour int) float64 {
				k := slices.IndexFunc(o.Series, func(s readings.Series) bool {
					return s.Column == len(o.Columns)-2+column && (f.keys == nil || strings.Join(s.Key, ",") == f.keys[key])
				})
				v, want := o.Series[k].Fills[hour], truth(key, column, hour)
				if !(math.Abs(v-want) < 1) {
					t.Errorf("key %d, column %d, hour %d: %v for %v", key, column, hour, v, want)
				}
				return v
			}))
		})
	}
}
