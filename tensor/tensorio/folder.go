package tensorio

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/picture"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/text"
)

// tableExtensions are those of the tables in a folder. The first group that it has a file of is taken, since a .txt
// beside some .csv is as a rule a note.
var tableExtensions = [...][]string{{".csv", ".tsv"}, {".txt", ".dat", ".asc"}}

// folderContent sorts the files of a folder by what they are.
type folderContent struct {
	tables   [len(tableExtensions)][]string
	pictures []string
	// packed are the pictures in gzip, which are not stacked.
	packed []string
	// refusal is that of the first file of a format that is known but cannot be read.
	refusal error
}

func surveyFolder(dir string) (c folderContent, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		name := entry.Name()
		if array.DescribesZarr(name) {
			return c, array.ErrZarr
		}
		if info, err := os.Stat(filepath.Join(dir, name)); strings.HasPrefix(name, ".") || err == nil && !info.Mode().IsRegular() {
			continue
		}
		if k := slices.IndexFunc(tableExtensions[:], func(group []string) bool {
			return slices.Contains(group, extension(plainName(name)))
		}); k >= 0 {
			c.tables[k] = append(c.tables[k], name)
		} else if picture.HasExtension(name) {
			c.pictures = append(c.pictures, name)
		} else if picture.HasExtension(plainName(name)) {
			c.packed = append(c.packed, name)
		} else {
			c.sniff(dir, name)
		}
	}
	return c, err
}

// sniff looks into a file whose name says nothing.
func (c *folderContent) sniff(dir, name string) {
	src, err := openBare(filepath.Join(dir, name))
	if err != nil {
		return
	}
	defer src.close()
	head, _ := src.head()
	if picture.Detect(head) != "" {
		c.pictures = append(c.pictures, name)
	} else if err := foreign(head, extension(name)); err != nil && c.refusal == nil && !isGzip(head) && name != "Thumbs.db" {
		c.refusal = fmt.Errorf("%s: %w", array.Quote(name), err)
	}
}

// chosenTables returns the tables to stack, and those that are left out for them.
func (c folderContent) chosenTables() (tables, leftOut []string) {
	if len(c.tables[0]) > 0 {
		return c.tables[0], c.tables[1]
	}
	return c.tables[1], nil
}

// loadFolder stacks the pictures in a folder, or else its tables. Pictures that cannot be stacked are taken for plots
// if the tables outnumber them, and one table beside files of a foreign format for their description.
func (f *File[T]) loadFolder(dir string, opts array.Options) (*array.Array[T], error) {
	c, err := surveyFolder(dir)
	if err != nil {
		return nil, err
	}
	tables, leftOut := c.chosenTables()
	if len(c.packed) > 0 && len(c.pictures)+len(tables) == 0 {
		return nil, fmt.Errorf("a folder's pictures cannot be in gzip; unpack %s", firstOf(c.packed))
	} else if len(c.packed) > 0 {
		f.Warnings = []string{"pictures in gzip are left out: " + firstOf(c.packed)}
	}
	mostlyTables := len(tables) > len(c.pictures)
	if len(c.pictures) > 0 {
		a, samples, err := picture.ReadFolder[T](dir, opts)
		if err == nil && mostlyTables {
			f.Warnings = append(f.Warnings, "the folder is read as its pictures, without "+firstOf(tables))
		}
		if err == nil || !mostlyTables {
			f.FullScale, f.Type, f.Warnings = float64(samples.FullScale), samples.Type, append(f.Warnings, samples.Warnings...)
			return a, err
		}
	}
	switch {
	case c.refusal != nil && len(tables) <= 1:
		return nil, c.refusal
	case len(tables) == 0:
		return nil, errors.New("the folder is empty of pictures in PNG, JPEG, TIFF, BMP, PGM or PPM, " +
			"and of tables named .csv, .tsv, .txt, .dat or .asc; for another format, give one file")
	}
	if leftOut = slices.Concat(leftOut, c.pictures); len(leftOut) > 0 {
		f.Warnings = append(f.Warnings, "the folder is read as its tables, without "+firstOf(leftOut))
	}
	return f.stackTables(dir, tables, opts)
}

func firstOf(names []string) string {
	if len(names) == 1 {
		return array.Quote(names[0])
	}
	return fmt.Sprintf("%s and %d more", array.Quote(names[0]), len(names)-1)
}

// stackTables returns matrices as rows × columns × files, in natural order. The files' names label the last mode.
func (f *File[T]) stackTables(dir string, names []string, opts array.Options) (stack *array.Array[T], err error) {
	slices.SortStableFunc(names, array.CompareNaturally)
	var first *text.Table[T]
	var warnings sharedWarnings
	for k, name := range names {
		t, err := readSlice[T](filepath.Join(dir, name), opts)
		if err == nil && k == 0 {
			first, f.Labels = t, t.Labels
			stack, err = array.New[T](array.Dims{t.Array.Dims[0], t.Array.Dims[1], len(names)}, false, opts)
		}
		if err == nil {
			err = agree(t, first, names[0])
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", array.Quote(name), err)
		}
		for mode, lines := range [...]string{"rows", "columns"} {
			if !slices.Equal(t.Labels[mode], first.Labels[mode]) {
				f.Labels[mode] = nil
				t.Warnings = append(t.Warnings, fmt.Sprintf("the %s have other labels than in %s, and are matched by position",
					lines, array.Quote(names[0])))
			}
		}
		for at, v := range t.Array.Data {
			stack.Data[at*len(names)+k] = v
		}
		warnings.add(name, t.Warnings)
		f.Labels[2] = append(f.Labels[2], stem(plainName(name)))
	}
	if len(slices.Compact(slices.Sorted(slices.Values(f.Labels[2])))) < len(names) {
		f.Labels[2] = names
	}
	f.Type, f.Warnings = "text", append(f.Warnings, warnings.list()...)
	return stack, nil
}

// readSlice reads a table as a matrix, with its labels unless its width is that of long form.
func readSlice[T tensor.Float](path string, opts array.Options) (*text.Table[T], error) {
	src, err := openAlone(path)
	if err != nil {
		return nil, err
	}
	defer src.close()
	if src.format != "table" {
		return nil, fmt.Errorf("it is no table, but of the format %s", src.format)
	}
	if t, err := text.ReadTable[T](src.content, false, opts); err == nil && len(t.Array.Dims) == 2 {
		return t, nil
	}
	return text.ReadTable[T](src.content, true, opts)
}

// agree refuses a table of another size than the first, or with its labels in another order.
func agree[T tensor.Float](t, first *text.Table[T], firstName string) error {
	if !slices.Equal(t.Array.Dims, first.Array.Dims) {
		return fmt.Errorf("the table is %v, and %s is %v; all must have one size", t.Array.Dims, array.Quote(firstName),
			first.Array.Dims)
	}
	sorted := func(labels []string) []string { return slices.Sorted(slices.Values(labels)) }
	for mode, lines := range [...]string{"rows", "columns"} {
		if a, b := t.Labels[mode], first.Labels[mode]; !slices.Equal(a, b) && slices.Equal(sorted(a), sorted(b)) {
			return fmt.Errorf("the %s are in another order than in %s; sort them alike", lines, array.Quote(firstName))
		}
	}
	return nil
}

// sharedWarnings gives each warning once, however many files it is about.
type sharedWarnings struct {
	order []string
	files map[string][]string
}

func (w *sharedWarnings) add(file string, warnings []string) {
	if w.files == nil {
		w.files = map[string][]string{}
	}
	for _, warning := range warnings {
		if w.files[warning] == nil {
			w.order = append(w.order, warning)
		}
		w.files[warning] = append(w.files[warning], file)
	}
}

func (w *sharedWarnings) list() (warnings []string) {
	for _, warning := range w.order {
		warnings = append(warnings, firstOf(w.files[warning])+": "+warning)
	}
	return warnings
}
