package readings_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/readings"
)

// fills returns the fills of a series, by row.
func fills(s readings.Series) map[int]float64 {
	found := map[int]float64{}
	for k, v := range s.Fills {
		if !math.IsNaN(v) {
			found[k] = v
		}
	}
	return found
}

func rmse(s readings.Series, truth func(k int) float64) float64 {
	sum, all := 0.0, fills(s)
	for k, v := range all {
		sum += (v - truth(k)) * (v - truth(k))
	}
	return math.Sqrt(sum / float64(len(all)))
}

func TestLongGapsStay(t *testing.T) {
	table := hourly("time,a", 60, func(k int) string { return cell(20+5*wave(k), k >= 10 && k < 13 || k >= 30 && k < 34) })
	o := fill(t, table, readings.ReadOptions{}, readings.Options{MaxGap: 3 * time.Hour})
	if c := o.Columns[0]; c.Filled != 3 || c.Unfilled != 4 || fills(o.Series[0])[12] == 0 || strings.Count(o.text, ",\n") != 4 {
		t.Errorf("%+v, with the fills %v", c, fills(o.Series[0]))
	}
}

func TestAnglesGoThroughNorth(t *testing.T) {
	truth := func(k int) float64 { return math.Mod(360+40*wave(k), 360) }
	table := hourly("time,wind", 150, func(k int) string { return cell(truth(k), k%5 == 2) })
	o := fill(t, table, readings.ReadOptions{}, readings.Options{Angles: []string{"wind"}})
	for k, v := range fills(o.Series[0]) {
		if v < 0 || v >= 360 || math.Abs(math.Remainder(v-truth(k), 360)) > 5 {
			t.Errorf("row %d: %v for %v", k, v, truth(k))
		}
	}
	if c := o.Columns[0]; c.Filled != 30 || !(c.ValidationRMSE < 15) {
		t.Errorf("%+v", c)
	}
}

// The gaps lie where a smooth curve overshoots the series' floor and its ceiling.
func TestFillsKeepToTheBoundsOfTheirSeries(t *testing.T) {
	free := func(k int) float64 { return 50 + 60*math.Sin(float64(k)/5) }
	table := hourly("time,bounded,signed", 200, func(k int) string {
		gap := math.Abs(free(k)-50) > 50 && k > 60 && k < 130
		return cell(min(max(free(k), 0), 100), gap) + "," + cell(free(k), gap)
	})
	o := fillPlainly(t, table)
	for k, v := range fills(o.Series[0]) {
		if v < 0 || v > 100 {
			t.Errorf("row %d has %v", k, v)
		}
	}
	if !slices.ContainsFunc(o.Series[1].Fills, func(v float64) bool { return v < 0 }) {
		t.Error("a series that is negative at times has no negative fill")
	}
}

func TestAnUndeclaredMarkIsKeptOutOfTheFills(t *testing.T) {
	truth := func(k int) float64 { return 20 + 5*wave(k) }
	table := hourly("time,a", 100, func(k int) string {
		if k == 40 || k == 42 {
			return "-999"
		}
		return cell(truth(k), k == 41)
	})
	o := fillPlainly(t, table)
	wantWords(t, o.warnings, "-999", "line 42", "--missing")
	if e := rmse(o.Series[0], truth); !(e < 1) || strings.Count(o.text, "-999") != 2 {
		t.Errorf("the fill is off by %v", e)
	}
}

// The daily profile is rough, so that only the other days can tell it.
func TestTheDailyRhythmFillsAnOutage(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	profile := random.Perm(24)
	truth := func(k int) float64 { return float64(profile[k%24]) + 2*wave(k/24) }
	o := fillPlainly(t, hourly("time,load", 24*20, func(k int) string {
		return cell(truth(k)+0.1*random.NormFloat64(), k%100 >= 90)
	}))
	if e := rmse(o.Series[0], truth); !(e < 1) { // straight lines give about 9
		t.Errorf("the fills are off by %v", e)
	}
}

func TestEachColumnHasAnErrorInItsOwnUnit(t *testing.T) {
	random, noises := rand.New(rand.NewPCG(5, 6)), []float64{0.5, 300}
	var values [2][24 * 25]float64
	o := fillPlainly(t, hourly("time,small,large", len(values[0]), func(k int) string {
		var cells []string
		for column, noise := range noises {
			values[column][k] = noise * (20 + 5*wave(k+9*column) + random.NormFloat64())
			cells = append(cells, cell(values[column][k], random.IntN(5) == 0))
		}
		return strings.Join(cells, ",")
	}))
	for column, c := range o.Columns {
		actual := rmse(o.Series[column], func(k int) float64 { return values[column][k] })
		if !(actual < 1.4*noises[column] && c.ValidationRMSE > actual/1.5 && c.ValidationRMSE < 1.5*actual) {
			t.Errorf("%s: the error is %v, and its estimate %v", c.Name, actual, c.ValidationRMSE)
		}
	}
}

func TestSeriesOfDifferentStepsShareATable(t *testing.T) {
	truth := func(k int) float64 { return 20 + 5*wave(k) }
	table := "id,time,v\n"
	for id, step := range []time.Duration{time.Hour, 10 * time.Minute} {
		for k, at := range every(march, step, 60, nil) {
			if k != 30 {
				table += fmt.Sprintf("s%d,%s,%.1f\n", id, at.Format(time.DateTime), truth(k))
			}
		}
	}
	o := fillPlainly(t, table)
	if o.RowsAdded != 2 || !(rmse(o.Series[0], truth) < 1 && rmse(o.Series[1], truth) < 1) {
		t.Errorf("%d rows added, with %v and %v", o.RowsAdded, fills(o.Series[0]), fills(o.Series[1]))
	}
}

func holedTable() string {
	return hourly("time,a,b", 100, func(k int) string { return cell(20+5*wave(k), k%10 == 4) + "," + cell(9*wave(k+2), k%10 == 7) })
}

func TestHiddenReadingsHaveNoEffect(t *testing.T) {
	options := readings.Options{Hide: 0.25, Seed: 7}
	first := fill(t, holedTable(), readings.ReadOptions{}, options)
	if first.Filled != 20+45 {
		t.Errorf("%d cells were filled", first.Filled)
	}
	options.Engine = kernels.Options{Threads: 1}
	second := fill(t, hourly("time,a,b", 100, func(k int) string {
		var cells []string
		for _, s := range first.Series {
			v := s.Readings[k]
			if !math.IsNaN(s.Fills[k]) {
				v = v/2 + 1
			}
			cells = append(cells, cell(v, math.IsNaN(v)))
		}
		return strings.Join(cells, ",")
	}), readings.ReadOptions{}, options)
	wantText(t, second.text, first.text)
}

func TestProgressRisesAndAnInterruptGivesNoResult(t *testing.T) {
	table, err := readings.Read(store(t, holedTable()), readings.ReadOptions{})
	must(t, err)
	var shares []float64
	_, err = table.Fill(t.Context(), readings.Options{Progress: func(done float64) { shares = append(shares, done) }})
	must(t, err)
	if len(shares) == 0 || !slices.IsSorted(shares) || !(shares[0] >= 0 && shares[len(shares)-1] <= 1) {
		t.Errorf("the progress was %v", shares)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if result, err := table.Fill(ctx, readings.Options{Progress: func(float64) { cancel() }}); result != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt gave the error %v", err)
	}
}

func TestTheNameOfTheOutput(t *testing.T) {
	o, folder := fillPlainly(t, holedTable()), t.TempDir()
	zipped := filepath.Join(folder, "out.csv.gz")
	must(t, o.Write(zipped))
	data, err := os.ReadFile(zipped)
	must(t, err)
	inflater, err := gzip.NewReader(bytes.NewReader(data))
	must(t, err)
	text, err := io.ReadAll(inflater)
	must(t, err)
	wantText(t, string(text), o.text)
	wantText(t, fillPlainly(t, string(data)).text, o.text)

	for _, name := range []string{"out.xlsx", "out.npy.gz", "absent/out.csv"} {
		if path := filepath.Join(folder, name); o.table.CheckOutput(path) == nil || o.Write(path) == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

// The two columns differ a thousandfold, and the small one is the rougher.
func TestEachColumnOfSeveralKeysHasItsOwnError(t *testing.T) {
	random, table := rand.New(rand.NewPCG(1, 2)), "time,site,large,small\n"
	truth := map[[2]int][]float64{}
	for site := range 3 {
		table += strings.TrimPrefix(hourly("", 200, func(k int) string {
			large, small := 5000*(2+wave(k+9*site))+50*random.NormFloat64(), 5*wave(2*k+site)+random.NormFloat64()
			truth[[2]int{site, 0}], truth[[2]int{site, 1}] = append(truth[[2]int{site, 0}], large), append(truth[[2]int{site, 1}], small)
			return fmt.Sprintf("s%d,%s,%s", site, cell(large, random.IntN(6) == 0), cell(small, random.IntN(6) == 0))
		}), "\n")
	}
	o := fillPlainly(t, table)
	for k, s := range o.Series {
		own, noise := truth[[2]int{k / 2, s.Column}], []float64{50, 1}[s.Column]
		got, told := rmse(s, func(row int) float64 { return own[row] }), o.Columns[s.Column].ValidationRMSE
		if !(got < 2*noise && told > got/3 && told < 3*got) {
			t.Errorf("%v, column %d: the RMSE is %v, and is said to be %v", s.Key, s.Column, got, told)
		}
	}
}
