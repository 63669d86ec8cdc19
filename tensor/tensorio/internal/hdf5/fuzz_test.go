package hdf5

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// FuzzPastChecksums reaches the structures that a changed byte would otherwise only make fail their checksum.
func FuzzPastChecksums(f *testing.F) {
	for _, pattern := range []string{"*.h5", "deep-*", "names-latest*", "short.nc*"} {
		paths, _ := filepath.Glob(filepath.Join("..", "..", "testdata", "containers", pattern))
		if len(paths) == 0 {
			f.Fatalf("no file is named %s", pattern)
		}
		for _, path := range paths {
			f.Add(unpacked(f, path))
		}
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		file := io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
		objects, _ := list(decoder{file: file, ignoreChecksums: true}, IsTableIndex)
		variables := Variables(objects)
		for _, v := range variables[:min(len(variables), 8)] {
			if !v.Numeric {
				continue
			}
			a, err := array.Load[float64](v, array.Options{MaxEntries: 1 << 14})
			if err == nil && float64(len(a.Data)) != v.Dims.Len() {
				t.Fatalf("a %v array has %d entries", v.Dims, len(a.Data))
			}
		}
	})
}

func unpacked(f *testing.F, path string) []byte {
	content, err := os.ReadFile(path)
	if r, notGzip := gzip.NewReader(bytes.NewReader(content)); notGzip == nil {
		content, err = io.ReadAll(r)
	}
	if err != nil {
		f.Fatal(err)
	}
	return content
}
