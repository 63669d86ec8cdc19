package tensorio

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

const gzipMagic = "\x1f\x8b"

func isGzip(head []byte) bool { return bytes.HasPrefix(head, []byte(gzipMagic)) }

// plainName returns the name that a file would have without its gzip.
func plainName(path string) string {
	if extension(path) == ".gz" {
		return path[:len(path)-len(".gz")]
	}
	return path
}

// unpack replaces content in gzip by what it holds, and leaves any other as it is.
func (s *source) unpack() error {
	if head, err := s.head(); err != nil || !isGzip(head) {
		return err
	}
	r, err := gzip.NewReader(bufio.NewReaderSize(io.NewSectionReader(s.content, 0, s.content.Size()), 64<<10))
	var content []byte
	if err == nil {
		content, err = readAll(r, "unpacking the gzip file", unpackedSize(s.content))
	}
	switch {
	case errors.Is(err, tensor.ErrMemory):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return array.Truncated("it ends inside its gzip stream")
	case err != nil:
		return fmt.Errorf("the gzip file is damaged: %w", err)
	}
	s.close()
	s.content, s.file = inMemory(content), nil
	return nil
}

// unpackedSize returns the size with which a gzip file ends, or 0 if that cannot be met. It is only a hint: it counts
// the last member alone, and that modulo 2³².
func unpackedSize(file *io.SectionReader) int {
	var last [4]byte
	file.ReadAt(last[:], file.Size()-int64(len(last))) // a failure leaves 0
	size := float64(binary.LittleEndian.Uint32(last[:]))
	if size > array.MaxInflation*float64(file.Size()) || memory.Check("", size) != nil {
		return 0
	}
	return int(size)
}
