package picture

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// HasExtension reports whether a file's name says that it is a picture.
func HasExtension(name string) bool {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm", ".ppm", ".pnm":
		return true
	}
	return false
}

// ReadFolder returns the grey pictures in dir as height×width×pictures, in natural order.
// Hidden files, folders and files that are not pictures are ignored.
func ReadFolder[T tensor.Float](dir string, opts array.Options) (*array.Array[T], Samples, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, Samples{}, err
	}
	slices.SortStableFunc(entries, func(a, b fs.DirEntry) int { return array.CompareNaturally(a.Name(), b.Name()) })
	var layers []layer
	var current openFile
	defer current.close()
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		if strings.HasPrefix(name, ".") {
			continue
		}
		list, err := current.pages(path)
		if err != nil {
			return nil, Samples{}, fmt.Errorf("%s: %w", array.Quote(name), err)
		}
		for _, p := range list {
			l := layer{p, array.Quote(name)}
			l.decode = func(put func(run) error) (string, error) {
				if err := current.open(path); err != nil {
					return "", err
				}
				return p.decode(put)
			}
			layers = append(layers, l)
		}
		if len(layers) > maxPages {
			return nil, Samples{}, fmt.Errorf("the folder has more than the limit of %d pictures", maxPages)
		}
	}
	if len(layers) == 0 {
		return nil, Samples{}, errors.New("the folder is empty of PNG, JPEG, TIFF, BMP, PGM and PPM files")
	}
	a, samples, err := stack[T](layers, 1, opts)
	if errors.Is(err, errBands) {
		err = fmt.Errorf("%w, and only grey pictures can be stacked; give such pictures one by one", err)
	}
	return a, samples, err
}

// openFile reads whichever file was opened last, so that a folder of any size takes one descriptor.
type openFile struct{ *os.File }

func (o *openFile) open(path string) (err error) {
	o.close()
	o.File, err = os.Open(path)
	return err
}

func (o *openFile) close() {
	if o.File != nil {
		o.File.Close()
	}
}

// pages returns the pictures in a file. One that is no picture has none, unless its name promises one: to skip a
// damaged frame would shift all the later ones.
func (o *openFile) pages(path string) ([]page, error) {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return nil, nil
	}
	if err == nil {
		err = o.open(path)
	}
	var head [64]byte
	n, _ := o.ReadAt(head[:], 0)
	format := Detect(head[:n])
	switch {
	case !HasExtension(path) && (err != nil || format == "" || format == "netpbm" && filepath.Ext(path) != ""):
		return nil, nil
	case err != nil:
		return nil, err
	case n == 0:
		return nil, errors.New("the file is empty")
	case format == "":
		return nil, errors.New("the file is damaged or truncated: it does not start like a picture")
	}
	return pages(io.NewSectionReader(o, 0, info.Size()), format, true)
}
