package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// workFolder returns the folder in which to finish an output: its own, or else, if there is an earlier output to copy
// it into, the system's temporary one.
func workFolder(target string, earlier fs.FileInfo) (string, error) {
	dir := filepath.Dir(target)
	err := checkFolder(dir)
	if err != nil && earlier != nil && checkFolder(os.TempDir()) == nil {
		return os.TempDir(), nil
	}
	return dir, err
}

// copyIn makes an existing file a copy of a finished one. The part by which it grows is written first, so that a full
// disk is met while the earlier content is whole.
func copyIn(finished, target string) error {
	from, err := os.Open(finished)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(target, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer to.Close()
	size, err := from.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	earlierSize, err := to.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	copyPart := func(start, end int64) error {
		_, err := io.Copy(io.NewOffsetWriter(to, start), io.NewSectionReader(from, start, end-start))
		return err
	}
	shared := min(size, earlierSize)
	if err := copyPart(shared, size); err != nil {
		to.Truncate(earlierSize)
		return err
	}
	if err := to.Truncate(size); err != nil {
		return err
	}
	if err := copyPart(0, shared); err != nil {
		return err
	}
	return FlushAndClose(to)
}

// copyFolderIn gives an existing folder the named files of a finished one, each whole or not at all, and removes the
// others that are replaceable.
func copyFolderIn(finished, target string, names []string, replaceable func(string) bool) error {
	for _, name := range names {
		from, err := os.Open(filepath.Join(finished, name))
		if err != nil {
			return err
		}
		err = Write(filepath.Join(target, name), func(w io.Writer) error {
			_, err := io.Copy(w, from)
			return err
		})
		if from.Close(); err != nil {
			return err
		}
	}
	entries, err := os.ReadDir(target)
	sorted := slices.Sorted(slices.Values(names))
	for _, entry := range entries {
		if _, fresh := slices.BinarySearch(sorted, entry.Name()); !fresh && replaceable(entry.Name()) {
			err = errors.Join(err, os.Remove(filepath.Join(target, entry.Name())))
		}
	}
	return err
}

// keptAs tells where a result is that could not be put in place.
func keptAs(finished string, err error) error {
	return fmt.Errorf("%w; the whole result is kept as %s", cause(err), finished)
}
