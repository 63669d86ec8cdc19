package hdf5

// maxLZFInflation is the most bytes that one byte of LZF can yield: 264 for a reference of three.
const maxLZFInflation = 88

// expandLZF undoes Marc Lehmann's LZF, which h5py brings along. It must yield at most limit bytes.
func (p *pipeline) expandLZF(limit uint64) {
	out := p.resize(p.spare, limit, "a chunk")
	n, ok := decodeLZF(out, p.content)
	if !ok {
		p.damaged("a compressed chunk does not unpack to its size")
	}
	p.content, p.spare = out[:n], p.content
}

// decodeLZF returns the number of bytes that it wrote. Each item starts with a byte of a 3-bit length and five more
// bits. For a length of 0 those count literal bytes, and otherwise they are the high bits of a distance back.
func decodeLZF(out, in []byte) (n int, ok bool) {
	const longLength, leastCopy = 7, 2
	for len(in) >= 2 {
		length, low := int(in[0]>>5), int(in[0]&31)
		if in = in[1:]; length == 0 {
			if low >= len(in) || low >= len(out)-n {
				return n, false
			}
			n += copy(out[n:], in[:low+1])
			in = in[low+1:]
			continue
		}
		if length == longLength {
			length += int(in[0])
			if in = in[1:]; len(in) == 0 {
				return n, false
			}
		}
		from, end := n-(low<<8|int(in[0]))-1, n+length+leastCopy
		if in = in[1:]; from < 0 || end > len(out) {
			return n, false
		}
		for n < end { // the copy may overlap its source
			n += copy(out[n:end], out[from:n])
		}
	}
	return n, len(in) == 0
}
