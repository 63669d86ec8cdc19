package hdf5

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"io"
	"slices"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// The filters that can be undone.
const deflateFilter, shuffleFilter, fletcherFilter, lzfFilter = 1, 2, 3, 32000

// otherFilters names some that cannot, by their registered numbers.
var otherFilters = map[int]string{
	4: "szip", 5: "nbit", 6: "scaleoffset", 307: "bzip2", 32001: "blosc", 32004: "lz4",
	32008: "bitshuffle", 32013: "zfp", 32015: "zstd", 32026: "blosc2",
}

// firstPlugin is the least number of a filter that is not the library's own.
const firstPlugin = 256

// maxFilters is the number of bits in a chunk's mask of skipped filters.
const maxFilters = 32

// filter is a step through which chunks went on their way to the file.
type filter struct {
	id   int
	name string
	// width is the size of the elements that were shuffled.
	width uint64
}

func (c *cursor) filters() []filter {
	version, count := c.byte(), c.byte()
	c.knownVersion(c.what, version, 1, 2)
	if count > maxFilters {
		c.damaged("an array has %d filters", count)
	}
	if version == 1 {
		c.skip(6)
	}
	filters := make([]filter, count)
	for k := range filters {
		f, nameSize := filter{id: c.short()}, uint64(0)
		if version == 1 || f.id >= firstPlugin { // from version 2, the library's own filters have no name
			nameSize = c.uint(2)
		}
		c.skip(2) // whether it is optional
		values := c.uint(2)
		f.name = textOf(c.take(nameSize))
		if version == 1 {
			values = roundUp(values, 2)
		}
		if parameters := c.part(4 * values); values > 0 {
			f.width = parameters.uint(4)
		}
		filters[k] = f
	}
	return filters
}

// checkFilters refuses a chunk that went through an unknown filter, or that is too short to yield size bytes.
func (d *decoder) checkFilters(filters []filter, c chunk, size uint64) {
	most := float64(c.size)
	for k, f := range filters {
		switch name, known := otherFilters[f.id]; {
		case c.skipped>>k&1 != 0, f.id == shuffleFilter, f.id == fletcherFilter:
		case f.id == deflateFilter:
			most = float64(c.size) * array.MaxInflation
		case f.id == lzfFilter:
			most = max(most, float64(c.size)*maxLZFInflation)
		case known:
			refusal := unsupported("filter " + name)
			refusal.plugin = f.id >= firstPlugin
			d.fail(refusal)
		default:
			d.fail(unsupported(fmt.Sprintf("filter %d, %s,", f.id, array.Quote(f.name))))
		}
	}
	if float64(size) > most {
		d.damaged("a chunk of %d bytes is said to hold %d", c.size, size)
	}
}

// pipeline reads chunks, and keeps its buffers from one to the next.
type pipeline struct {
	*decoder
	filters        []filter
	content, spare []byte
	inflater       io.ReadCloser
}

// readChunk returns the size bytes of a chunk, which are valid until the next is read.
func (p *pipeline) readChunk(c chunk, size uint64) []byte {
	p.content = p.readInto(p.content, c.address, c.size, "a chunk")
	limit := size + checksumSize*maxFilters
	for k, f := range slices.Backward(p.filters) {
		switch {
		case c.skipped>>k&1 != 0, !p.ok():
		case f.id == deflateFilter:
			p.inflate(limit)
		case f.id == lzfFilter:
			p.expandLZF(limit)
		case f.id == shuffleFilter:
			p.unshuffle(f.width)
		case f.id == fletcherFilter:
			p.stripChecksum()
		}
	}
	if uint64(len(p.content)) != size {
		p.damaged("a chunk holds %d bytes in place of %d", len(p.content), size)
	}
	return p.content
}

// inflate undoes deflate, which must yield at most limit bytes.
func (p *pipeline) inflate(limit uint64) {
	var err error
	if source := bytes.NewReader(p.content); p.inflater == nil {
		p.inflater, err = zlib.NewReader(source)
	} else {
		err = p.inflater.(zlib.Resetter).Reset(source, nil)
	}
	out, filled := p.resize(p.spare, limit+1, "a chunk"), 0
	for err == nil && filled < len(out) {
		var n int
		n, err = p.inflater.Read(out[filled:])
		filled += n
	}
	if err != io.EOF {
		p.damaged("a compressed chunk does not unpack to its size and checksum")
	}
	p.content, p.spare = out[:filled], p.content
}

// unshuffle undoes the filter that puts the first bytes of all elements first, then the second ones, and so on.
func (p *pipeline) unshuffle(elementSize uint64) {
	if elementSize <= 1 || elementSize > uint64(len(p.content)) {
		return
	}
	out := p.resize(p.spare, uint64(len(p.content)), "a chunk")
	if !p.ok() {
		return
	}
	width := int(elementSize)
	count := len(out) / width
	for place := range width {
		for k, b := range p.content[place*count:][:count] {
			out[k*width+place] = b
		}
	}
	copy(out[count*width:], p.content[count*width:])
	p.content, p.spare = out, p.content
}

func (p *pipeline) stripChecksum() {
	end := len(p.content) - checksumSize
	if end < 0 || !p.ignoreChecksums && !passesFletcher32(p.content[:end], p.content[end:]) {
		p.damaged("a chunk fails its checksum")
		return
	}
	p.content = p.content[:end]
}
