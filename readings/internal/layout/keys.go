package layout

import (
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/readings/internal/numeral"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/stamp"
)

// partition gives each row the number of its class, in order of first appearance.
type partition struct {
	class []int32
	size  int
}

func partitionBy[K comparable](rows int, key func(row int) K) partition {
	p, seen := partition{class: make([]int32, rows)}, map[K]int32{}
	for row := range rows {
		k := key(row)
		class, ok := seen[k]
		if !ok {
			class = int32(len(seen))
			seen[k] = class
		}
		p.class[row] = class
	}
	p.size = len(seen)
	return p
}

// refine returns the classes of rows that are together in both partitions.
func (p partition) refine(q partition) partition {
	return partitionBy(len(p.class), func(row int) [2]int32 { return [2]int32{p.class[row], q.class[row]} })
}

func (p partition) members() [][]int {
	rows := make([][]int, p.size)
	for row, class := range p.class {
		rows[class] = append(rows[class], row)
	}
	return rows
}

func (l *Layout) partitionOf(column int) partition {
	return partitionBy(len(l.Rows), func(row int) string { return l.Columns[column].Cells[row] })
}

func (l *Layout) whole() partition { return partition{make([]int32, len(l.Rows)), 1} }

// split returns the rows of each combination of keys.
func (l *Layout) split(keys []int) [][]int {
	p := l.whole()
	for _, key := range keys {
		p = p.refine(l.partitionOf(key))
	}
	return p.members()
}

// Key quotes a row's keys for a message.
func (l *Layout) Key(row int) string {
	cells := make([]string, len(l.Keys))
	for k, key := range l.Keys {
		cells[k] = sheet.Quote(l.Columns[key].Cells[row])
	}
	return strings.Join(cells, ", ")
}

// warnOfTimeAsKey points to a key that may be a part of the time, in a spelling that is not known.
func (l *Layout) warnOfTimeAsKey() {
	for _, key := range l.Keys {
		if column := l.Columns[key]; stamp.IsName(column.Name) {
			l.warnf("column %s is taken for a key, with cells such as %s; if it belongs to the time, list it in --time",
				sheet.Quote(column.Name), sheet.Quote(column.Cells[0]))
		}
	}
}

// warnOfLoneKeys points to a series of one row among long ones. If its key is misspelt, its own series lacks that row.
func (l *Layout) warnOfLoneKeys() {
	const long = 10 // rows of a series, on average
	var lone []int
	for _, rows := range l.Series {
		if len(rows) == 1 {
			lone = append(lone, rows[0])
		}
	}
	if len(lone) > 0 && len(l.Rows) >= long*len(l.Series) {
		l.warnf("%s is the only row for %s, and counts as a series of its own%s; if that is misspelt, correct it",
			l.Place(lone[0]), l.Key(lone[0]), AndMore(len(lone)-1))
	}
}

func (l *Layout) instant(row int) int64 {
	if l.Times.Offset == nil {
		return l.Times.Wall[row]
	}
	return l.Times.Wall[row] - l.Times.Offset[row]
}

// candidate is a column that may be a key.
type candidate struct {
	column int
	partition
	// text says that it holds no numbers, and named that its name is a key's.
	text, named bool
}

// keyNames are the words by which a key is usually named.
const keyNames = " id station stn site sensor device location symbol ticker meter city country region variable parameter "

func namesKey(name string) bool {
	return slices.ContainsFunc(stamp.Words(name), func(word string) bool { return strings.Contains(keyNames, " "+word+" ") })
}

// candidates returns the columns that may be keys, the likeliest first: text, or numbers with no gap.
func (l *Layout) candidates(values []int, gaps marks) (list []candidate) {
	for k, column := range l.Columns {
		if l.Times.Tells(k) || slices.Contains(values, k) {
			continue
		}
		numbers, empty := 0, 0
		for _, cell := range column.Cells {
			if gaps.isWord(cell) {
				empty++
			} else if numeral.Is(cell) {
				numbers++
			}
		}
		c := candidate{column: k, text: 2*numbers < len(l.Rows)-empty, named: namesKey(column.Name)}
		if !c.text && empty > 0 {
			continue
		}
		if c.partition = l.partitionOf(k); c.size > 1 && c.size < len(l.Rows) {
			list = append(list, c)
		}
	}
	slices.SortStableFunc(list, func(a, b candidate) int { return b.likelihood() - a.likelihood() })
	return list
}

func (c candidate) likelihood() (n int) {
	if c.named {
		n += 2
	}
	if c.text {
		n++
	}
	return n
}

// leastYield is what a column of unnamed numbers must yield to be a key. One whose series all have every time yields 1,
// and readings yield little, since they have far more values than a time has rows.
const leastYield = 0.6

// findKeys returns the columns that, with the time, tell the rows apart. It adds them one at a time, by their yield:
//
//	log(growth of the distinct pairs of time and keys) / log(growth of the number of series)
func (l *Layout) findKeys(values []int, gaps marks) (keys []int) {
	candidates := l.candidates(values, gaps)
	series, places := l.whole(), partitionBy(len(l.Rows), l.instant)
	for places.size < len(l.Rows) {
		best, bestYield := -1, 0.0
		for k, c := range candidates {
			finer, moreSeries := places.refine(c.partition), series.refine(c.partition).size
			if finer.size == places.size {
				continue
			}
			yield := math.Log(float64(finer.size)/float64(places.size)) / math.Log(float64(moreSeries)/float64(series.size))
			likely := c.likelihood() > 0 && 2*moreSeries <= len(l.Rows) && l.overlapIsLong(places, finer)
			if likely {
				yield += leastYield
			}
			if yield > max(bestYield, leastYield) {
				best, bestYield = k, yield
			}
		}
		if best < 0 {
			break
		}
		c := candidates[best]
		keys, series, places = append(keys, c.column), series.refine(c.partition), places.refine(c.partition)
	}
	// Series whose clocks differ a little share no time, and yet are several.
	for _, c := range candidates {
		if finer := series.refine(c.partition); c.likelihood() > 0 && l.separates(c, series, finer) {
			keys, series = append(keys, c.column), finer
		}
	}
	slices.Sort(keys)
	return keys
}

// overlapIsLong reports whether a column tells apart more rows than a slip, or the hour that local time repeats, would
// put at one time.
func (l *Layout) overlapIsLong(places, finer partition) bool {
	const slips = 3
	if finer.size-places.size <= min(slips, len(l.Rows)/4) {
		return false
	}
	first, hours := make([]int32, places.size), map[int64]bool{}
	for row, place := range places.class {
		if first[place] == 0 {
			first[place] = finer.class[row] + 1
		} else if first[place] != finer.class[row]+1 {
			hours[l.instant(row)/stamp.Hour] = true
		}
	}
	years := 1 + (slices.Max(l.Times.Wall)-slices.Min(l.Times.Wall))/(365*stamp.Day)
	return int64(len(hours)) > years || 10*(finer.size-places.size) > len(l.Rows)
}

// separates reports whether a column splits series into ones that are clearly more even. One with a key's name need
// only split them into long ones that are not less even, or be text.
func (l *Layout) separates(c candidate, series, finer partition) bool {
	const shortest = 5 // rows of a series, on average
	if finer.size == series.size || finer.size*shortest > len(l.Rows) {
		return false
	}
	if c.named && c.text {
		return true
	}
	const even, uneven, nearlyAll = 0.8, 0.6, 0.95
	before, after := l.evenness(series), l.evenness(finer)
	return after > even && before < uneven || c.named && after > nearlyAll && after >= before && !l.isLastNumeric(c.column)
}

// isLastNumeric reports whether no column after this one holds numbers, so that it must be the value.
func (l *Layout) isLastNumeric(column int) bool {
	for k := column + 1; k < len(l.Columns); k++ {
		if !l.Times.Tells(k) && slices.ContainsFunc(l.Columns[k].Cells, numeral.Is) {
			return false
		}
	}
	return true
}

// evenness returns the share of the intervals within series that are near their median.
func (l *Layout) evenness(series partition) float64 {
	var intervals []int64
	for _, rows := range series.members() {
		times := make([]int64, len(rows))
		for k, row := range rows {
			times[k] = l.instant(row)
		}
		slices.Sort(times)
		for k := 1; k < len(times); k++ {
			intervals = append(intervals, times[k]-times[k-1])
		}
	}
	_, share := stamp.MedianInterval(intervals)
	return share
}
