package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// CheckFolder returns an error unless [WriteFolder] can be expected to succeed at path.
func CheckFolder(path string, replaceable func(name string) bool) error {
	target, earlier, err := inspectFolder(path, replaceable)
	if err == nil {
		_, err = workFolder(target, earlier)
	}
	return named(path, err)
}

// WriteFolder makes path a folder of the named files; write produces the content of names[k]. An earlier folder is
// replaced as a whole, and only if replaceable accepts every name in it.
func WriteFolder(path string, replaceable func(name string) bool, names []string,
	write func(k int, w io.Writer) error) error {
	target, earlier, err := inspectFolder(path, replaceable)
	if err != nil {
		return named(path, err)
	}
	dir, err := workFolder(target, earlier)
	if err != nil {
		return named(path, err)
	}
	temporary := temporaryName(dir)
	if err := os.Mkdir(temporary, 0o777); err != nil {
		return named(path, folderError(dir, err))
	}
	alike, err := fillFolder(temporary, target, earlier, names, write)
	if err == nil { // a file may have arrived meanwhile
		_, _, err = inspectFolder(path, replaceable)
	}
	switch {
	case err != nil:
	case earlier == nil:
		err = os.Rename(temporary, target)
	case alike && (exchange(temporary, target) || exchangeInSteps(temporary, target) == nil):
	default:
		if err := copyFolderIn(temporary, target, names, replaceable); err != nil {
			return named(path, keptAs(temporary, err))
		}
	}
	os.RemoveAll(temporary)
	return named(path, err)
}

// fillFolder writes the files of a new folder. Alike says that it can take an earlier target's place.
func fillFolder(dir, target string, earlier fs.FileInfo, names []string,
	write func(k int, w io.Writer) error) (alike bool, err error) {
	if earlier != nil {
		if f, err := os.Open(dir); err == nil {
			alike = resemble(f, earlier, filepath.Dir(dir) == filepath.Dir(target))
			f.Close()
		}
	}
	for k, name := range names {
		f, err := os.Create(filepath.Join(dir, name))
		if err != nil {
			return false, err
		}
		if alike {
			giveOwner(f, earlier)
		}
		err = fill(f, func(w io.Writer) error { return write(k, w) })
		if err := errors.Join(cause(err), cause(f.Close())); err != nil {
			return false, err
		}
	}
	return alike, nil
}

// exchangeInSteps puts fresh in the place of target where the system cannot do so in one step. A kill between the
// steps leaves the earlier folder whole, under a name that begins with its own.
func exchangeInSteps(fresh, target string) error {
	aside := target + filepath.Base(fresh) + ".earlier"
	if err := os.Rename(target, aside); err != nil {
		return err
	}
	if err := os.Rename(fresh, target); err != nil {
		return errors.Join(err, os.Rename(aside, target))
	}
	os.RemoveAll(aside) // the output is in place, whatever remains of the earlier one
	return nil
}

func inspectFolder(path string, replaceable func(string) bool) (target string, earlier fs.FileInfo, err error) {
	target = follow(filepath.Clean(path))
	earlier, err = os.Stat(target)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return target, nil, nil
	case err != nil:
		return "", nil, err
	case !earlier.IsDir():
		return "", nil, errors.New("a file has that name; choose another")
	}
	if here, err := os.Stat("."); err == nil && os.SameFile(here, earlier) {
		return "", nil, errors.New("it is the working folder; name a new folder inside it")
	}
	if err := checkFolder(target); err != nil {
		return "", nil, err
	}
	entries, err := os.ReadDir(target)
	for _, entry := range entries {
		if entry.IsDir() || !replaceable(entry.Name()) {
			return "", nil, fmt.Errorf("the folder holds %q, which would be lost; choose a new or empty one",
				entry.Name())
		}
	}
	return target, earlier, err
}
