package atomicfile

import (
	"errors"
	"io/fs"
	"os"
)

// WriteByName is [Write] for an output that several processes fill. Write gets the name of an empty file, and must have
// it complete and flushed when it returns. Since that file has a name, a kill leaves it behind.
func WriteByName(path string, write func(name string) error) error {
	target, earlier, err := inspect(path)
	switch {
	case err != nil:
	case isStream(earlier):
		err = errors.New("it is a device or a pipe, and only a file can be written in parts")
	default:
		err = replace(target, earlier, os.Rename, func(dir string) (string, bool, error) { return finishByName(dir, target, earlier, write) })
	}
	return named(path, err)
}

// finishByName is [finish] for [WriteByName].
func finishByName(dir, target string, earlier fs.FileInfo, write func(name string) error) (name string, alike bool, err error) {
	f, err := os.OpenFile(temporaryName(dir), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return "", false, folderError(dir, err)
	}
	alike = takesPlace(f, dir, target, earlier)
	if err = f.Close(); err == nil {
		err = write(f.Name())
	}
	if err != nil {
		os.Remove(f.Name())
	}
	return f.Name(), alike, err
}

// FlushAndClose closes a file once its content is on the disk.
func FlushAndClose(f *os.File) error { return errors.Join(flush(f), f.Close()) }
