package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

const owner, group, stranger = 1234, 4242, 4321

// sharedFolder returns a folder that anyone may write, and makes it the temporary one.
func sharedFolder(t *testing.T) string {
	if os.Geteuid() != 0 {
		t.Skip("only root can make another user's files")
	}
	dir := t.TempDir()
	check(t, os.Chmod(filepath.Dir(dir), 0o755), os.Chmod(dir, 0o777))
	t.Setenv("TMPDIR", dir)
	return dir
}

func giveAway(t *testing.T, path string, mode fs.FileMode) {
	t.Helper()
	check(t, os.Chown(path, owner, group), os.Chmod(path, mode))
}

func isTheirs(t *testing.T, path string) {
	t.Helper()
	var stat syscall.Stat_t
	if check(t, syscall.Stat(path, &stat)); stat.Uid != owner || stat.Gid != group {
		t.Errorf("%s belongs to %d:%d", path, stat.Uid, stat.Gid)
	}
}

// asStranger does work with the rights of an ordinary user over files.
func asStranger(work func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	unix.Setfsuid(stranger)
	defer unix.Setfsuid(0)
	return work()
}

func TestAnotherUsersFile(t *testing.T) {
	dir := sharedFolder(t)
	closed := filepath.Join(dir, "closed")
	check(t, os.Mkdir(closed, 0o755))
	for _, path := range []string{filepath.Join(dir, "out"), filepath.Join(closed, "out")} {
		check(t, Write(path, writes("earlier")))
		giveAway(t, path, 0o644)
		check(t, Write(path, writes("by root")))
		isTheirs(t, path)
		write := func() error { return Write(path, writes("later")) }
		for _, try := range []func() error{func() error { return Check(path) }, write} {
			if err := asStranger(try); !errors.Is(err, fs.ErrPermission) {
				t.Errorf("%s: error %v", path, err)
			}
		}
		holds(t, path, "by root")
		giveAway(t, path, 0o666)
		check(t, asStranger(func() error { return Check(path) }), asStranger(write))
		holds(t, path, "later")
		isTheirs(t, path)
	}
	count(t, dir, 2)
}

func TestAnotherUsersFolder(t *testing.T) {
	dir := sharedFolder(t)
	path := filepath.Join(dir, "out")
	put := func(text string, names ...string) error {
		return WriteFolder(path, func(string) bool { return true }, names, func(_ int, w io.Writer) error {
			return writes(text)(w)
		})
	}
	check(t, put("earlier", "a"))
	giveAway(t, path, 0o755)
	check(t, put("by root", "a", "b"))
	isTheirs(t, path)
	isTheirs(t, filepath.Join(path, "a"))
	if err := asStranger(func() error { return put("later", "c") }); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("error %v", err)
	}
	giveAway(t, path, 0o777)
	check(t, asStranger(func() error { return put("later", "c") }))
	holds(t, filepath.Join(path, "c"), "later")
	isTheirs(t, path)
	count(t, path, 1)
	count(t, dir, 1)
}

// A limit on the size of files stands in for a full disk.
func TestCopyingInMeetsAFullDiskFirst(t *testing.T) {
	dir := t.TempDir()
	finished, target := filepath.Join(dir, "finished"), filepath.Join(dir, "target")
	check(t, os.WriteFile(finished, make([]byte, 2<<20), 0o666), Write(target, writes("earlier")))
	var normal syscall.Rlimit
	check(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &normal))
	check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: normal.Max}))
	err := copyIn(finished, target)
	if check(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &normal)); !errors.Is(err, syscall.EFBIG) {
		t.Errorf("error %v", err)
	}
	holds(t, target, "earlier")
}
