package readings

import (
	"bytes"
	"math"
	"testing"
)

// FuzzTable takes text through all but the recovery, which it avoids by making each series constant.
func FuzzTable(f *testing.F) {
	for _, text := range []string{
		"time,a,b\n2024-03-01 00:00,1.5,2\n2024-03-01 01:00,,3\n2024-03-01 02:00,1,\n2024-03-01 04:00,2.5,4\n",
		"Title\nid;Datum;Zeit;v\nx;27.10.24;01:00;1,5\nx;27.10.24;02:00;\nx;27.10.24;02:00;2\ny;27.10.24;01:00;3\nSum;;;4\n",
		"No year month v\n1 2020 1 5\n2 2020 2 NA\n3 2020 3 6\n5 2020 5 7\n",
		"t\tv\n0.5\t1\n1.0\t\n1.5\t1e3\n2.5\t2\n",
	} {
		f.Add([]byte(text), false)
	}
	f.Fuzz(func(t *testing.T, data []byte, keepRows bool) {
		table, err := parse(data, ReadOptions{})
		if err != nil || table.Sheet != "" {
			return
		}
		for _, values := range table.layout.Values {
			for row, v := range values.Readings {
				if !math.IsNaN(v) {
					values.Readings[row] = 1
				}
			}
		}
		result, err := table.Fill(t.Context(), Options{KeepRows: keepRows})
		if err != nil {
			return
		}
		var out bytes.Buffer
		if err := table.file.Write(&out, result.changes); err != nil {
			t.Fatal(err)
		}
		if result.Filled+result.RowsAdded == 0 && !bytes.Equal(out.Bytes(), data) {
			t.Errorf("nothing was filled, and it came back as %q", out.Bytes())
		}
		for _, s := range result.Series {
			if n := len(s.Times) + len(s.Counts); n != len(s.Fills) || n != len(s.Readings) {
				t.Errorf("%d times, %d readings and %d fills", n, len(s.Readings), len(s.Fills))
			}
		}
	})
}
