package readings

import (
	"cmp"
	"slices"
	"sort"

	"github.com/tripledecomp/triple/readings/internal/layout"
	"github.com/tripledecomp/triple/readings/internal/sheet"
	"github.com/tripledecomp/triple/readings/internal/timeline"
)

// newRow is an absent point of a series, as a row.
type newRow struct {
	series  timeline.Series
	point   int
	entries []sheet.Entry
}

// position orders rows as a sorted table does: by time in its direction, and then by series.
type position struct {
	time int64
	rank int
}

func (p position) compare(q position) int {
	return cmp.Or(cmp.Compare(p.time, q.time), cmp.Compare(p.rank, q.rank))
}

// placeRows returns the new rows by the sheet's row that they follow. A table is a chain of runs that are sorted by
// time: one in all, one for each series, or many short ones if it is shuffled. A new row is merged into the run that
// holds its series' row before it.
func placeRows(l *layout.Layout, line *timeline.Timeline, rows []newRow) map[int][][]sheet.Entry {
	if len(rows) == 0 {
		return nil
	}
	direction := int64(1)
	if timeline.IsNewestFirst(l.Times.Wall, l.Series...) {
		direction = -1
	}
	positions, seriesOf := make([]position, len(l.Rows)), make([]int, len(l.Rows))
	for _, g := range line.Groups {
		for _, s := range g.Series {
			for _, p := range s.Points {
				if !p.Absent {
					positions[p.Row].time, seriesOf[p.Row] = direction*p.Instant, s.Index
				}
			}
		}
	}
	ranks := rankSeries(positions, seriesOf, len(l.Series))
	runEnd := make([]int, len(positions))
	for row := len(positions) - 1; row >= 0; row-- {
		positions[row].rank, runEnd[row] = ranks[seriesOf[row]], row+1
		if row+1 < len(positions) && positions[row].time <= positions[row+1].time {
			runEnd[row] = runEnd[row+1]
		}
	}

	positionOf := func(r newRow) position {
		return position{direction * r.series.Points[r.point].Instant, ranks[r.series.Index]}
	}
	slices.SortFunc(rows, func(a, b newRow) int { return positionOf(a).compare(positionOf(b)) })
	added, previous := map[int][][]sheet.Entry{}, map[[2]int]int{}
	for _, r := range rows {
		// Point is visited after its neighbour in the table's direction, which is a row or has just been given one.
		neighbour := r.point - int(direction)
		from := previous[[2]int{r.series.Index, neighbour}]
		if p := r.series.Points[neighbour]; !p.Absent {
			from = p.Row
		}
		previous[[2]int{r.series.Index, r.point}] = from
		run := positions[from+1 : runEnd[from]]
		after := from + sort.Search(len(run), func(k int) bool { return run[k].compare(positionOf(r)) > 0 })
		added[l.Rows[after]] = append(added[l.Rows[after]], r.entries)
	}
	return added
}

// rankSeries returns the place of each series among the rows of one time. The time with the most rows shows that, and
// series that it lacks come last.
func rankSeries(positions []position, seriesOf []int, count int) []int {
	var fullest []int
	for first, end := 0, 0; first < len(positions); first = end {
		for end < len(positions) && positions[end].time == positions[first].time {
			end++
		}
		if end-first > len(fullest) {
			fullest = seriesOf[first:end]
		}
	}
	ranks := make([]int, count)
	for series := range ranks {
		ranks[series] = count + series
	}
	for rank, series := range fullest {
		ranks[series] = rank
	}
	return ranks
}
