package tensorio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/matfile"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/npy"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/picture"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/text"
)

// source is an open input of a known format.
type source struct {
	path, format string
	content      *io.SectionReader // nil for a folder
	file         *os.File          // nil unless content is a regular file
}

func open(path string) (*source, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err == nil && info.Mode().IsRegular() {
		src := &source{path: path, content: io.NewSectionReader(f, 0, info.Size()), file: f}
		if err = src.detect(); err == nil {
			return src, nil
		}
	}
	defer f.Close()
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return &source{path: path, format: "folder"}, nil
	}
	content, err := readPipe(f)
	if err != nil {
		return nil, err
	}
	return fromBytes(path, content)
}

func fromBytes(name string, content []byte) (*source, error) {
	src := &source{path: name, content: io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))}
	return src, src.detect()
}

func readPipe(r io.Reader) ([]byte, error) {
	var content []byte
	for {
		more := max(64<<10, len(content))
		if err := memory.Check("reading on from the pipe", 2*float64(more)); err != nil {
			return nil, err
		}
		content = slices.Grow(content, more)
		n, err := io.ReadFull(r, content[len(content):cap(content)])
		content = content[:len(content)+n]
		if err == io.EOF || err == io.ErrUnexpectedEOF {
			return content, nil
		}
		if err != nil {
			return nil, err
		}
	}
}

func (s *source) close() {
	if s.file != nil {
		s.file.Close()
	}
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// detect sets the format: a binary one from the content, and a text one with the help of the name.
func (s *source) detect() error {
	head := make([]byte, min(s.content.Size(), 512))
	if len(head) == 0 {
		return errors.New("the file is empty")
	}
	if _, err := s.content.ReadAt(head, 0); err != nil {
		return array.Cut(err, "the header")
	}
	ext, start := extension(s.path), string(head)
	namedText := slices.Contains([]string{".csv", ".tsv", ".txt", ".tns"}, ext)
	switch s.format = picture.Detect(head); {
	case s.format == "netpbm" && namedText && !strings.ContainsAny(start[:min(len(start), 3)], "\r\n"):
		s.format = "table" // whose first label is P2, say
	case s.format != "":
	case strings.HasPrefix(start, npy.Magic):
		s.format = "npy"
	case strings.HasPrefix(start, "PK\x03\x04"), strings.HasPrefix(start, "PK\x05\x06"):
		s.format = "npz"
	case matfile.Detect(head):
		s.format = "mat"
	case foreign(start) != "":
		return errors.New(foreign(start))
	case ext == ".mat":
		return array.TruncatedOr("no MAT file of version 6 or 7; in MATLAB or Octave, use save -v7")
	case ext == ".npy", ext == ".npz", picture.HasExtension(s.path):
		return array.TruncatedOr("does not hold what " + ext + " promises")
	case ext == ".tns", text.IsToolbox(head):
		s.format = "tns"
	default:
		s.format = "table"
	}
	return nil
}

// foreign says what to do with a format that people bring and that cannot be read.
func foreign(start string) string {
	for _, f := range [...]struct{ magic, advice string }{
		{"\x1f\x8b", "the file is compressed with gzip; unpack it first"},
		{"\xfd7zXZ", "the file is compressed with xz; unpack it first"},
		{"\x28\xb5\x2f\xfd", "the file is compressed with zstd; unpack it first"},
		{"\x89HDF", "HDF5 cannot be read; save the array as .npy, or in MATLAB or Octave with save -v7"},
		{"# Created by Octave", "Octave's text format cannot be read; use save -v7"},
		{"\xd0\xcf\x11\xe0", "this is a spreadsheet's own format; save the sheet as CSV"},
		{"PAR1\x15", "Parquet cannot be read; save the table as CSV"},
		{"GIF87a", "GIF cannot be read; save the picture as PNG"},
		{"GIF89a", "GIF cannot be read; save the picture as PNG"},
	} {
		if strings.HasPrefix(start, f.magic) {
			return f.advice
		}
	}
	return ""
}

// named puts the input's name on an error, once.
func named(path string, err error) error {
	if err == nil {
		return nil
	}
	if e, ok := err.(*fs.PathError); ok && e.Path == path {
		err = e.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}
