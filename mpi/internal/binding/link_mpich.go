//go:build mpich

package binding

// #cgo pkg-config: mpich
import "C"
