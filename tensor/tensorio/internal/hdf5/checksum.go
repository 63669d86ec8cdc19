package hdf5

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// lookup3 is Bob Jenkins's hash of that name (2006) with a seed of 0, which is the checksum of HDF5's structures.
func lookup3(content []byte) uint32 {
	const blockSize = 12
	start := 0xdeadbeef + uint32(len(content))
	s := [3]uint32{start, start, start}
	for len(content) > 0 {
		var block [blockSize]byte
		content = content[copy(block[:], content):]
		for k := range s {
			s[k] += binary.LittleEndian.Uint32(block[4*k:])
		}
		if len(content) > 0 {
			for step, turn := range [...]int{4, 6, 8, 16, 19, 4} {
				x, y, z := step%3, (step+1)%3, (step+2)%3
				s[x] = (s[x] - s[z]) ^ bits.RotateLeft32(s[z], turn)
				s[z] += s[y]
			}
			continue
		}
		for step, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
			x, y := (step+2)%3, (step+1)%3
			s[x] = (s[x] ^ s[y]) - bits.RotateLeft32(s[y], turn)
		}
	}
	return s[2]
}

// fletcherModulus is 2¹⁶ − 1. The sums are in ones' complement, where that number is another form of 0.
const fletcherModulus = 65535

// fletcher32 returns the two sums of Fletcher's checksum over big-endian 16-bit words.
func fletcher32(content []byte) (simple, weighted uint64) {
	const noOverflow = 1 << 20 // bytes that 64-bit sums take without a reduction
	for part := range slices.Chunk(content, noOverflow) {
		for ; len(part) >= 2; part = part[2:] {
			simple += uint64(binary.BigEndian.Uint16(part))
			weighted += simple
		}
		if len(part) == 1 {
			simple += uint64(part[0]) << 8
			weighted += simple
		}
		simple %= fletcherModulus
		weighted %= fletcherModulus
	}
	return simple, weighted
}

// passesFletcher32 checks content against its stored checksum. Libraries before 1.6.3 swapped the bytes of each sum.
func passesFletcher32(content, stored []byte) bool {
	simple, weighted := fletcher32(content)
	matches := func(order binary.ByteOrder) bool {
		return uint64(order.Uint16(stored))%fletcherModulus == simple &&
			uint64(order.Uint16(stored[2:]))%fletcherModulus == weighted
	}
	return matches(binary.LittleEndian) || matches(binary.BigEndian)
}
