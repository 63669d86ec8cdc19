package readings

import (
	"cmp"
	"compress/gzip"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/internal/atomicfile"
)

// otherExtensions would promise a format that a table in text is not in.
var otherExtensions = []string{
	".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".npy", ".npz", ".mat", ".tns", ".h5", ".nc", ".png", ".svg", ".tif", ".tiff",
	".json", ".parquet", ".zip", ".bz2", ".xz", ".zst",
}

// CheckOutput returns the error that [Result.Write] would meet at path. Call it before long work.
func (t *Table) CheckOutput(path string) error {
	return cmp.Or(t.checkName(path), atomicfile.Check(path))
}

func (t *Table) checkName(path string) error {
	extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
	switch {
	case t.Sheet != "" && extension != t.extension:
		return optionErrorf("cannot write %s: a workbook comes back as it came, so end the name in %s", path, t.extension)
	case t.Sheet == "" && slices.Contains(otherExtensions, extension):
		return optionErrorf("cannot write %s: a table in text comes back as text, so end the name in .csv, .tsv or .txt", path)
	}
	return nil
}

// Write saves the filled table in the input's format, with gzip if the name ends in .gz. The file appears whole or not
// at all, and may be the input's own.
func (r *Result) Write(path string) error {
	if err := r.table.checkName(path); err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		if !strings.EqualFold(filepath.Ext(path), ".gz") {
			return r.table.file.Write(w, r.changes)
		}
		deflater := gzip.NewWriter(w)
		return cmp.Or(r.table.file.Write(deflater, r.changes), deflater.Close())
	})
}
