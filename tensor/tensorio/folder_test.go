package tensorio

import (
	"slices"
	"testing"
)

func TestFolderOfTables(t *testing.T) {
	type files = map[string]string
	want := values(2, 2, 3, 1, 5, 9, 2, 6, 10, 3, nan, 11, 4, 8, 12)
	f := reads(t, saveAll(t, files{
		"s2.csv": ",230,235\n290,1,2\n294,3,4\n", "s10.CSV": ";230;235\r\n290;5;6\r\n294;;8\r\n",
		"s11.tsv.gz": string(gzipped("\t230\t235\n290\t9\t10\n294\t11\t12\n")), "._s2.csv": "\x00", "notes.txt": "by day",
	}), ReadOptions{}, want)
	warned(t, f, `without "notes.txt"`)
	warned(t, f, `"s2.csv" and 2 more: the numbers in line 1`)
	if !slices.Equal(slices.Concat(f.Labels[:]...), []string{"290", "294", "230", "235", "s2", "s10", "s11"}) {
		t.Errorf("labels %q", f.Labels)
	}
	fourWide := files{"a.txt": "1 2 3 4\n", "b.txt": "5 6 7 8\n"}
	reads(t, saveAll(t, fourWide), ReadOptions{}, values(1, 4, 2, 1, 5, 2, 6, 3, 7, 4, 8))
	renamed := files{"a.csv": "p,q\n1,2\n", "b.csv": "p,r\n3,4\n"}
	warned(t, reads(t, saveAll(t, renamed), ReadOptions{}, values(1, 2, 2, 1, 3, 2, 4)), "matched by position")
	for word, second := range map[string]string{
		"one size": "p,q\n1,2\n3,4\n", "another order": "q,p\n1,2\n", "empty": "", "no table": string(usualNPY()),
	} {
		refuses(t, saveAll(t, files{"a.csv": "p,q\n1,2\n", "b.csv": second}), ReadOptions{}, "b.csv", word)
	}
}

func TestPicturesInGzipAreNotLostWithoutAWord(t *testing.T) {
	const dot = "P2 1 1 9 7"
	warned(t, reads(t, saveAll(t, members{"1.pgm": []byte(dot), "2.pgm.gz": gzipped(dot)}), ReadOptions{}, values(1, 1, 1, 7)), "2.pgm.gz")
	refuses(t, saveAll(t, members{"1.pgm.gz": gzipped(dot)}), ReadOptions{}, "unpack", "1.pgm.gz")
}
