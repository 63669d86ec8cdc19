package tensorio

import (
	"bytes"
	"compress/gzip"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

var nan = math.NaN()

// code gives every entry a value that shows its place, and that any stored type holds.
func code(i, j, t int) float64 { return float64(25*i + 5*j + t) }

var usual = tensor.Shape{4, 3, 5}

func build(shape tensor.Shape, entry func(i, j, t int) float64) *tensor.Dense[float64] {
	x := tensor.New[float64](shape)
	for at := range x.Data() {
		x.Data()[at] = entry(at/shape[2]/shape[1], at/shape[2]%shape[1], at%shape[2])
	}
	return x
}

type number interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64
}

// listed returns the entries of code with the last index fastest, or the first.
func listed[E number](columnMajor bool) []E {
	var list []E
	for at := range usual.Len() {
		if columnMajor {
			list = append(list, E(code(at%4, at/4%3, at/12)))
		} else {
			list = append(list, E(code(at/15, at/5%3, at%5)))
		}
	}
	return list
}

func values(n1, n2, n3 int, data ...float64) *tensor.Dense[float64] {
	return must(tensor.FromSlice(data, n1, n2, n3))
}

func must[V any](v V, err error) V {
	if err != nil {
		panic(err)
	}
	return v
}

func save[S string | []byte](t testing.TB, name string, content S) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// written returns the paths of some of the files that pictures.py and containers.py write in testdata.
func written(t testing.TB, pattern string) []string {
	paths := must(filepath.Glob(filepath.Join("testdata", pattern)))
	if len(paths) == 0 {
		t.Fatalf("no file is named %s", pattern)
	}
	return paths
}

// writtenContents returns the contents of such files, without their gzip.
func writtenContents(t testing.TB, pattern string) (contents [][]byte) {
	for _, path := range written(t, pattern) {
		content := must(os.ReadFile(path))
		if strings.HasSuffix(path, ".gz") {
			content = must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(content)))))
		}
		contents = append(contents, content)
	}
	return contents
}

// container returns the path of a file that containers.py writes, which may be in gzip.
func container(t testing.TB, name string) string { return written(t, "containers/"+name+"*")[0] }

func containerBytes(t testing.TB, name string) []byte {
	return writtenContents(t, "containers/"+name+"*")[0]
}

// patched returns a copy of content with some bytes replaced.
func patched(content []byte, at int, with []byte) []byte {
	content = bytes.Clone(content)
	copy(content[at:], with)
	return content
}

func gzipped[S string | []byte](content S) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	w.Write([]byte(content))
	w.Close()
	return out.Bytes()
}

// saveAll makes a folder of files.
func saveAll[S string | []byte](t testing.TB, files map[string]S) string {
	dir := t.TempDir()
	for name, content := range files {
		must(0, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666))
	}
	return dir
}

// warned checks that a file's warnings have the words, or that it has none if the words are empty.
func warned(t testing.TB, f *File[float64], words string) {
	t.Helper()
	if !strings.Contains(strings.Join(f.Warnings, "\n"), words) || words == "" && f.Warnings != nil {
		t.Errorf("warnings %q, want %q", f.Warnings, words)
	}
}

func same[T tensor.Float](t testing.TB, got, want *tensor.Dense[T]) {
	t.Helper()
	if got.Shape() != want.Shape() {
		t.Fatalf("shape %v, want %v", got.Shape(), want.Shape())
	}
	g, w := got.RowMajor().Data(), want.RowMajor().Data()
	for at := range g {
		if g[at] != w[at] && (g[at] == g[at] || w[at] == w[at]) {
			t.Fatalf("entry %d in row-major order is %v, want %v", at, g[at], w[at])
		}
	}
}

func reads(t testing.TB, path string, opts ReadOptions, want *tensor.Dense[float64]) *File[float64] {
	t.Helper()
	f, err := Read[float64](path, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	same(t, f.Tensor, want)
	return f
}

// refuses checks that reading fails with all the words, which do not count if they are in the file's name.
func refuses(t testing.TB, path string, opts ReadOptions, words ...string) error {
	t.Helper()
	_, err := Read[float64](path, opts)
	says(t, err, path, words...)
	return err
}

func says(t testing.TB, err error, path string, words ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", words)
	}
	if !strings.Contains(err.Error(), path) {
		t.Errorf("%q does not name the file", err)
	}
	for _, word := range words {
		if !strings.Contains(strings.ReplaceAll(err.Error(), path, ""), word) {
			t.Errorf("%q lacks %q", err, word)
		}
	}
}

func write[T tensor.Float](t testing.TB, name string, x *tensor.Dense[T], meta Metadata) string {
	t.Helper()
	path := t.TempDir() + "/" + name
	if err := Write(path, x, meta); err != nil {
		t.Fatal(err)
	}
	return path
}
