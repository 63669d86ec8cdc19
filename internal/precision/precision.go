// Package precision describes the two floating-point types to generic code.
package precision

import "unsafe"

// Bytes returns the size of a T: 4 or 8.
func Bytes[T float32 | float64]() int { return int(unsafe.Sizeof(T(0))) }

// Epsilon returns the distance from 1 to the next number of type T.
func Epsilon[T float32 | float64]() float64 {
	if Bytes[T]() == 4 {
		return 0x1p-23
	}
	return 0x1p-52
}
