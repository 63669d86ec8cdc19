// Tdbench decomposes three-way arrays, fills their gaps, and measures how fast this machine does both.
//
// Run "tdbench demo" for a first look and "tdbench help" for the commands. The repository's docs/tdbench.md lists
// every flag, JSON key and exit code.
package main

import (
	"os"

	"github.com/tripledecomp/triple/internal/command"
)

func main() { os.Exit(command.Run(os.Args[1:])) }
