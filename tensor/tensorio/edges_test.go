package tensorio

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// warnsOf reads a table, which must have the given shape and one warning with the words, or none if they are empty.
func warnsOf(t *testing.T, content string, opts ReadOptions, shape, words string) {
	t.Helper()
	f, err := Read[float64](save(t, "t.csv", content), opts)
	if err != nil {
		t.Errorf("%v in\n%s", err, content)
		return
	}
	all := strings.Join(f.Warnings, "\n")
	if f.Tensor.Shape().String() != shape || !strings.Contains(all, words) || (words == "") != (all == "") {
		t.Errorf("a %v tensor and the warnings %q, want %s and %q, of\n%s", f.Tensor.Shape(), all, shape, words, content)
	}
}

func TestLabelsAlongTheEdges(t *testing.T) {
	const body = "290,7,1,4\n294,2,,9\n298,5,3,8\n"
	want := values(3, 3, 1, 7, 1, 4, 2, nan, 9, 5, 3, 8)
	for content, labels := range map[string]string{
		",230,235,240\n" + body:                      "[[290 294 298] [230 235 240] []]",
		"Em/Ex,240,235,230.5\n" + body:               "[[290 294 298] [240 235 230.5] []]",
		"Sample A\n,230,235,240\nnm,V,V,V\n" + body:  "[[290 294 298] [230 235 240] []]",
		",0,1,2\n" + body:                            "[[290 294 298] [0 1 2] []]",
		"  1 2 4\n9 7 1 4\n8 2 nan 9\n7 5 3 8\n":     "[[9 8 7] [1 2 4] []]",
		";980;1.000;1.020\n1;7;1;4\n2;2;;9\n3;5;3;8": "[[1 2 3] [980 1.000 1.020] []]",
	} {
		for _, gaps := range []bool{false, true} {
			f := reads(t, save(t, "t.csv", content), ReadOptions{Gaps: gaps}, want)
			if fmt.Sprint(f.Labels) != labels || len(f.Warnings) != 1 || !strings.Contains(f.Warnings[0], "labels") {
				t.Errorf("labels %v and warnings %q of\n%s", f.Labels, f.Warnings, content)
			}
		}
	}
	reads(t, save(t, "t.csv", ",9,3\na,1,2\nb,3,4\n"), ReadOptions{}, values(2, 2, 1, 1, 2, 3, 4))
	for _, data := range []string{",1,3\n4,5,6\n4,8,9\n", ",1,3\n4,5,6\n,8,9\n", ",3,3\n4,5,6\n7,8,9\n", "NA,1,3\n4,5,6\n7,8,9\n",
		"a,b,c\n,1,3\n4,5,6\n7,8,9\n"} {
		warnsOf(t, data, ReadOptions{}, "3×3×1", "")
	}
}

// table returns a first line, and then rows of what row gives, with noise in so many more columns.
func table(first string, rows, noisy int, row func(k int) string) string {
	random, text := rand.New(rand.NewPCG(1, 2)), first
	for k := range rows {
		line := row(k)
		for range noisy {
			line += fmt.Sprintf(",%.1f", 15+10*random.Float64())
		}
		text += "\n" + strings.TrimPrefix(line, ",")
	}
	return text + "\n"
}

func hourly(k int) string     { return fmt.Sprintf("2024-03-%02d %02d:00", 1+k/24, k%24) }
func wavelength(k int) string { return fmt.Sprint(290 + 4*k) }
func sampleName(k int) string { return fmt.Sprint("sample ", k) }
func nothing(int) string      { return "" }

func TestOneEdgeOfLabels(t *testing.T) {
	for _, c := range []struct{ content, shape, warning string }{
		{table("name,20,21,22,23,24", 9, 5, sampleName), "9×5×1", "names of the columns"},
		{table("name,7031,7002", 9, 2, sampleName), "9×2×1", "names of the columns"},
		{table("name,21,17,22,23,24", 9, 5, sampleName), "10×5×1", "names of the rows"},
		{table("time,3,1", 9, 2, hourly), "9×2×1", "header"},
		{table("time,a,b\nid,3,1\nheight,20,21", 9, 2, hourly), "9×2×1", "down to line 3"},
		{table("0,20,21,22,23,24", 9, 5, wavelength), "10×6×1", "empty the corner"},
		{table("19,20,21,22,23,24", 9, 6, nothing), "10×6×1", "line 1 are in order"},
		{table("7031,7002,7015", 9, 3, nothing), "10×3×1", "far above"},
		{table("nm,a,b", 9, 2, wavelength), "9×3×1", "first column is in order"},
		{table("name,a,b", 9, 2, sampleName) + "Total,180,181\n", "10×2×1", `line 11, "Total"`},
		{table("a,b,c", 40, 3, nothing), "40×3×1", ""},
		{table("", 9, 0, func(k int) string { return fmt.Sprintf("%d,%d,%d", k, k+1, k+2) }), "9×3×1", ""},
	} {
		warnsOf(t, c.content, ReadOptions{}, c.shape, c.warning)
	}
}

func TestSparseFirstRowsAreNoTitles(t *testing.T) {
	const late = "\n2024-02-28,,,,,\n2024-02-29,,4,,,"
	warnsOf(t, table("2024-05-01,,,,,\ntime,a,b,c,d,e"+late, 9, 5, hourly), ReadOptions{}, "11×5×1", "line 3")
	warnsOf(t, table("time,1,2,3,4,5"+late, 9, 5, hourly), ReadOptions{}, "11×5×1", "line 1")
	warnsOf(t, table("name,a,b,c,d,e\nFirst batch,,,,,\nblank,0,,,,", 9, 5, sampleName), ReadOptions{}, "10×5×1", "line 3")
}

func TestReadingsAreNoLabels(t *testing.T) {
	filling := ReadOptions{Gaps: true}
	twoStations := func(k int) string { return fmt.Sprintf("%s,%d", hourly(k/2), k%2) }
	threeSensors := table("time,a,b,c", 30, 3, hourly)
	for _, content := range []string{
		threeSensors, table("time,a,b,c", 4, 3, hourly), table("time,7,8,9", 30, 3, hourly),
		table("a,b,c,d", 30, 4, nothing), table("time,id,a,b", 30, 2, twoStations),
		table("t,on,open,c", 30, 1, func(k int) string { return fmt.Sprintf("%d,%d,%d", k, k/7%2, k/3%2) }),
		threeSensors + "2024-03-09 00:00,,1,2\n", table("time,id,a", 30, 1, twoStations),
		table("time,a,b", 30, 2, func(k int) string { return hourly(min(k, 28)) }),
		table("Time (s),id,a", 30, 1, func(k int) string { return fmt.Sprintf("%d,%d", k/2, k%2) }),
		table("time,7031,7002", 30, 2, hourly), table("7031,7002,7015", 30, 3, nothing),
	} {
		refuses(t, save(t, "t.csv", content), filling, "tdbench fill")
	}
	refuses(t, save(t, "t.csv", threeSensors), ReadOptions{Gaps: true, MaxEntries: 100}, `"b" looks like readings`)
	warnsOf(t, table("time,a,b,c", 4, 3, hourly), ReadOptions{}, "4×4×4", "tdbench fill")
	warnsOf(t, table("hour,a,b", 30, 2, func(k int) string { return fmt.Sprint(k % 6) }), filling, "30×3×1", "tdbench fill")
	refuses(t, save(t, "t.csv", table("id,time,a", 200, 1, func(k int) string { return "x," + hourly(k) })), filling, "line 2:")

	grid := func(k int) string { return fmt.Sprintf("%.1f,%.2f,%d", float64(k%5)/2, float64(k/5%4)/4, k/20) }
	warnsOf(t, table("x,y,t,v", 57, 1, grid), filling, "5×4×3", "")
	stations := func(k int) string { return fmt.Sprintf("%s,47.%d,8.%d", hourly(k/3), k%3+1, 7-k%3) }
	warnsOf(t, table("time,lat,lon,v", 30, 1, stations), filling, "10×3×3", "")
	latin := table("row,column,dose,yield", 16, 1, func(k int) string { return fmt.Sprintf("%d,%d,%d", k/4, k%4, (k/4+k)%4) })
	refuses(t, save(t, "t.csv", latin), filling, "tdbench convert")
	f := must(Read[float64](save(t, "t.csv", latin), ReadOptions{}))
	reads(t, write(t, "every.csv", f.Tensor, f.Metadata), filling, f.Tensor)
	sparse := func(k int) string { return fmt.Sprintf("%d,%d,%d", k%11, k%13, k%17) }
	warnsOf(t, table("i,j,t,v", 40, 1, sparse), filling, "11×13×17", "")
}
