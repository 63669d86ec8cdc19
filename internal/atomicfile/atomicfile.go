// Package atomicfile writes outputs that appear whole or not at all. A full disk, an error or a kill while writing
// leaves an earlier output as it was.
//
// The one exception is an earlier output that may be written but not replaced: one that is mounted on its own, lies in a
// folder that takes no new file, or has an owner whom a new file cannot be given. The result is then finished
// elsewhere, and copied in.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// Check returns an error unless [Write] can be expected to succeed at path. It leaves nothing behind.
func Check(path string) error {
	target, earlier, err := inspect(path)
	if err != nil || isStream(earlier) {
		return named(path, err)
	}
	_, err = workFolder(target, earlier)
	return named(path, err)
}

// Write makes what write produces the content of path. The writer is buffered. An earlier file keeps its permissions,
// owner and group, a symbolic link is followed, and a device or pipe is written directly.
func Write(path string, write func(io.Writer) error) error {
	target, earlier, err := inspect(path)
	switch {
	case err != nil:
	case isStream(earlier):
		err = writeStream(path, write)
	default:
		err = replace(target, earlier, os.Rename, func(dir string) (string, bool, error) { return finish(dir, target, earlier, write) })
	}
	return named(path, err)
}

// replace has a file finished in some folder, and puts it in the target's place with move, which is [os.Rename] outside tests.
func replace(target string, earlier fs.FileInfo, move func(from, to string) error,
	finishIn func(dir string) (name string, alike bool, err error)) error {
	dir, err := workFolder(target, earlier)
	if err != nil {
		return err
	}
	finished, alike, err := finishIn(dir)
	if err != nil {
		return err
	}
	if alike {
		if err = move(finished, target); err == nil {
			return nil
		}
	}
	if earlier != nil {
		err = copyIn(finished, target)
	}
	if err != nil {
		return keptAs(finished, err)
	}
	return os.Remove(finished)
}

// finish returns the name of a new file in dir that holds what write produces. Alike says that it can take the
// target's place; see [resemble].
func finish(dir, target string, earlier fs.FileInfo,
	write func(io.Writer) error) (name string, alike bool, err error) {
	temporary := temporaryName(dir)
	f, link := createUnnamed(dir)
	if f == nil {
		if f, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); err != nil {
			return "", false, folderError(dir, err)
		}
	}
	defer func() {
		if f.Close(); err != nil {
			os.Remove(temporary)
		}
	}()
	alike = takesPlace(f, dir, target, earlier)
	if err := fill(f, write); err != nil {
		return "", false, err
	}
	if earlier != nil { // only an earlier output can be lost to a power cut, so a new one need not wait for the disk
		if err := flush(f); err != nil {
			return "", false, err
		}
	}
	if link != nil {
		if err := link(temporary); err != nil {
			return "", false, err
		}
	}
	return temporary, alike, f.Close()
}

// takesPlace prepares a new file in dir to stand for the target, and reports whether it may simply be moved there.
func takesPlace(f *os.File, dir, target string, earlier fs.FileInfo) bool {
	return earlier == nil || resemble(f, earlier, dir == filepath.Dir(target))
}

// resemble gives a new file or folder the permissions, the owner and the group of the earlier one that it lies beside,
// and reports whether it could. Otherwise it is only to be copied, and is made private. Chmod fails only on a file
// system without permissions.
func resemble(f *os.File, earlier fs.FileInfo, beside bool) bool {
	mode, private := earlier.Mode().Perm(), fs.FileMode(0o600)
	if earlier.IsDir() {
		mode, private = mode|earlier.Mode()&fs.ModeSetgid|0o700, 0o700
	}
	if f.Chmod(mode); beside && giveOwner(f, earlier) {
		return true
	}
	f.Chmod(private)
	return false
}

func flush(f *os.File) error {
	if err := f.Sync(); !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

func writeStream(path string, write func(io.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	return fill(f, write)
}

func fill(f *os.File, write func(io.Writer) error) error {
	w := bufio.NewWriterSize(f, 64<<10)
	if err := write(w); err != nil {
		return err
	}
	return w.Flush()
}

// inspect returns the name that path leads to, and what is there now, if anything.
func inspect(path string) (target string, earlier fs.FileInfo, err error) {
	if path == "" {
		return "", nil, errors.New("the name is empty")
	}
	earlier, err = os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && !os.IsPathSeparator(path[len(path)-1]):
		return follow(path), nil, nil
	case errors.Is(err, fs.ErrNotExist), err == nil && earlier.IsDir():
		return "", nil, errors.New("it is a folder; give a file's name")
	case err != nil:
		return "", nil, err
	case earlier.Mode().Perm()&0o222 == 0:
		return "", nil, errors.New("the file is read-only; choose another name")
	case earlier.Mode().IsRegular():
		f, err := os.OpenFile(path, os.O_WRONLY, 0) // a rename would not ask whose file it is
		if err != nil {
			return "", nil, fmt.Errorf("the file may not be written (%w); choose another name", cause(err))
		}
		f.Close()
	}
	return follow(path), earlier, nil
}

// follow returns the end of a chain of symbolic links, which need not exist.
func follow(path string) string {
	for range 255 {
		dir, name := filepath.Split(path)
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			path = filepath.Join(resolved, name)
		}
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(next) {
			next = filepath.Dir(path) + string(filepath.Separator) + next
		}
		path = next
	}
	return path
}

func isStream(info fs.FileInfo) bool { return info != nil && !info.Mode().IsRegular() }

func temporaryName(dir string) string {
	return filepath.Join(dir, fmt.Sprintf(".partial-%016x", rand.Uint64()))
}

// checkFolder tries dir out, since permission bits do not tell of read-only mounts or access lists.
func checkFolder(dir string) error {
	if f, _ := createUnnamed(dir); f != nil {
		return f.Close()
	}
	f, err := os.OpenFile(temporaryName(dir), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return folderError(dir, err)
	}
	f.Close()
	return os.Remove(f.Name())
}

func folderError(dir string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the folder %s is absent; create it first (%w)", dir, fs.ErrNotExist)
	}
	return fmt.Errorf("the folder %s takes no new file: %w", dir, cause(err))
}

// named puts the output's name on an error, in place of a temporary file's.
func named(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w", path, cause(err))
}

func cause(err error) error {
	switch err := err.(type) {
	case *fs.PathError:
		return err.Err
	case *os.LinkError:
		return err.Err
	}
	return err
}
