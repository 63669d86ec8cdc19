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
	"github.com/tripledecomp/triple/tensor/tensorio/internal/envi"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/hdf5"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/matfile"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/netcdf"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/nifti"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/npy"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/picture"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/text"
)

// source is an open input of a known format.
type source struct {
	path, format string
	content      *io.SectionReader // nil for a folder
	file         *os.File          // nil unless content is a regular file
	// dataPath is the name that was given, if that is of a file of bare numbers and this is its header.
	dataPath string
}

// open opens an input, or the header that describes it.
func open(path string) (*source, error) {
	usualForData := slices.Contains(dataExtensions, extension(plainName(path)))
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && usualForData {
		if header := headerOf(path); header != nil { // bare numbers may start like any format by chance
			return header, nil
		}
	}
	src, err := openAlone(path)
	if err == nil && !usualForData && src.mayBeBare() {
		if header := headerOf(path); header != nil {
			src.close()
			return header, nil
		}
	}
	return src, err
}

// openAlone opens an input for what it holds itself.
func openAlone(path string) (*source, error) {
	src, err := openBare(path)
	if err != nil || src.format == "folder" {
		return src, err
	}
	if err := src.detect(); err != nil {
		src.close()
		return nil, err
	}
	return src, nil
}

// openBare opens an input without a look at its content.
func openBare(path string) (*source, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err == nil && info.Mode().IsRegular() {
		return &source{path: path, content: io.NewSectionReader(f, 0, info.Size()), file: f}, nil
	}
	defer f.Close()
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return &source{path: path, format: "folder"}, nil
	}
	content, err := readAll(f, "reading on from the pipe", 0)
	if err != nil {
		return nil, err
	}
	return &source{path: path, content: inMemory(content)}, nil
}

func inMemory(content []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
}

// readAll reads a stream to its end, as long as memory lasts. The caller has checked that the expected size fits.
func readAll(r io.Reader, what string, expected int) ([]byte, error) {
	const leastRoom = 64 << 10
	content := make([]byte, 0, expected+bytes.MinRead)
	for {
		if len(content) == cap(content) {
			more := max(leastRoom, len(content))
			if err := memory.Check(what, 2*float64(more)); err != nil {
				return nil, err
			}
			content = slices.Grow(content, more)
		}
		n, err := r.Read(content[len(content):cap(content)])
		if content = content[:len(content)+n]; err == io.EOF {
			return content, nil
		} else if err != nil {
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

// head returns the start of the content, from which its format is told.
func (s *source) head() ([]byte, error) {
	head := make([]byte, min(s.content.Size(), 512))
	if len(head) == 0 {
		return nil, errors.New("the file is empty")
	}
	_, err := s.content.ReadAt(head, 0)
	return head, array.Cut(err, "the header")
}

var (
	textExtensions   = []string{".csv", ".tsv", ".txt", ".tns"}
	netCDFExtensions = []string{".nc", ".nc4", ".cdf"}
	otherExtensions  = []string{".npy", ".npz", ".h5", ".hdf5", ".nii", ".hdr"}
)

// detect unpacks gzip and sets the format: a binary one from the content, and a text one with the help of the name.
func (s *source) detect() error {
	if err := s.unpack(); err != nil {
		return err
	}
	head, err := s.head()
	if err != nil {
		return err
	}
	name := plainName(s.path)
	ext, start := extension(name), string(head)
	namedText := slices.Contains(textExtensions, ext)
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
	case netcdf.Detect(head):
		s.format = "netcdf"
	case nifti.Detect(head) && foreign(head, "") == nil: // DICOM's preamble may hold a header of Analyze
		s.format = "nifti"
	case envi.Detect(head) && !namedText:
		s.format = "envi"
	case foreign(head, ext) != nil:
		return foreign(head, ext)
	case hdf5.Detect(s.content):
		s.format = "hdf5" // until its objects show that it is NetCDF-4
	case ext == ".mat":
		return array.TruncatedOr("no MAT file of version 6, 7 or 7.3; in MATLAB or Octave, use save -v7")
	case slices.Contains(otherExtensions, ext), slices.Contains(netCDFExtensions, ext), picture.HasExtension(name):
		return array.TruncatedOr("does not hold what " + ext + " promises")
	case ext == ".tns", text.IsToolbox(head):
		s.format = "tns"
	default:
		s.format = "table"
	}
	return nil
}

// mayBeBare reports whether what passes for a table may be bare numbers: it has control characters, and no name of text.
func (s *source) mayBeBare() bool {
	if s.format != "table" || slices.Contains(textExtensions, extension(plainName(s.path))) {
		return false
	}
	head, _ := s.head()
	return slices.ContainsFunc(head, func(b byte) bool { return b < '\t' })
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
