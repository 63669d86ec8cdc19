package tensorio

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/envi"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/nifti"
)

// dataExtensions are those of a file of bare numbers that a .hdr file describes, the likeliest first.
var dataExtensions = []string{"", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".sli", ".hyspex", ".envi"}

func stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// beside returns the regular files whose names are base with one of the extensions, in either case, or else with
// that and .gz.
func beside(base string, extensions ...string) (paths []string) {
	for _, ext := range extensions {
		for _, path := range []string{base + ext, base + strings.ToUpper(ext), base + ext + ".gz"} {
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
				paths = append(paths, path)
				break
			}
		}
	}
	return paths
}

// headerOf returns the ENVI or NIfTI header beside a file of bare numbers, or nil if it has none.
func headerOf(path string) *source {
	name := plainName(path)
	for _, candidate := range slices.Concat(beside(name, ".hdr"), beside(stem(name), ".hdr")) {
		header, err := openAlone(candidate)
		if err != nil {
			continue
		}
		if header.format == "envi" || header.format == "nifti" && extension(name) == ".img" {
			header.dataPath = path
			return header
		}
		header.close()
	}
	return nil
}

// loadImage returns the entries of a NIfTI or ENVI source. An error names a data file that the caller did not.
func (f *File[T]) loadImage(src *source, opts ReadOptions) (*array.Array[T], error) {
	v, data, err := src.image()
	if err != nil {
		return nil, err
	}
	if data == src {
		return f.loadVariable(src, v, opts)
	}
	defer data.close()
	a, err := f.loadVariable(data, v, opts)
	if err != nil && src.dataPath == "" {
		return nil, fmt.Errorf("its data file %s: %w", array.Quote(filepath.Base(data.path)), err)
	}
	return a, err
}

// image returns the array of a NIfTI or ENVI source, and the source that holds its entries. The caller must close that
// if it is another.
func (s *source) image() (v array.Variable, data *source, err error) {
	if s.format == "nifti" {
		h, err := nifti.ReadHeader(s.content)
		if data = s; err == nil && h.Paired {
			data, _, err = s.openData(false, ".img")
		}
		if err != nil {
			return v, nil, err
		}
		return h.Variable(data.content), data, nil
	}
	h, err := envi.ReadHeader(s.content)
	if err != nil {
		return v, nil, err
	}
	data, warnings, err := s.openData(h.Compressed, dataExtensions...)
	if err != nil {
		return v, nil, err
	}
	v = h.Variable(data.content)
	v.Warnings = append(warnings, v.Warnings...)
	return v, data, nil
}

// openData opens the file that a header describes: the one that was named, or else one beside it.
func (s *source) openData(compressed bool, extensions ...string) (data *source, warnings []string, err error) {
	paths, base := []string{s.dataPath}, stem(plainName(s.path))
	if s.dataPath == "" {
		paths = slices.DeleteFunc(beside(base, extensions...), func(path string) bool { return path == s.path })
	}
	if len(paths) == 0 {
		return nil, nil, fmt.Errorf("this is a header, and its data file, such as %s, is not beside it; "+
			"if that has another extension, give its name in place of the header's", array.Quote(filepath.Base(base)+".img"))
	}
	name := array.Quote(filepath.Base(paths[0]))
	if len(paths) > 1 {
		warnings = []string{fmt.Sprintf("the data are taken from %s; for those of %s, give that name", name,
			array.Quote(filepath.Base(paths[1])))}
	}
	if data, err = openBare(paths[0]); err != nil {
		return nil, nil, err
	}
	if data.content == nil {
		return nil, nil, fmt.Errorf("%s is a folder", name)
	}
	if compressed || plainName(data.path) != data.path { // bare numbers may start like gzip by chance
		if err := data.unpack(); err != nil {
			data.close()
			return nil, nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return data, warnings, nil
}
