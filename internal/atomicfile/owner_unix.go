//go:build unix

package atomicfile

import (
	"io/fs"
	"os"
	"syscall"
)

// giveOwner gives f the owner and the group of an earlier file, and reports whether it could.
func giveOwner(f *os.File, earlier fs.FileInfo) bool {
	info, err := f.Stat()
	if err != nil {
		return false
	}
	has, want := info.Sys().(*syscall.Stat_t), earlier.Sys().(*syscall.Stat_t)
	return has.Uid == want.Uid && has.Gid == want.Gid || f.Chown(int(want.Uid), int(want.Gid)) == nil
}
