//go:build !unix

package atomicfile

import (
	"io/fs"
	"os"
)

// giveOwner has nothing to do where a new file takes its rights from its folder.
func giveOwner(*os.File, fs.FileInfo) bool { return true }
