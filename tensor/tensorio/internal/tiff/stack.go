package tiff

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// MaxPages is the most pictures in a file.
const MaxPages = 1_000_000

var errTooMany = fmt.Errorf("the TIFF has more than the limit of %d pages", MaxPages)

// Stack is the pictures of a file, without its thumbnails and overviews.
type Stack struct {
	Pages []*Page
	// OfArray says that ImageJ or tifffile wrote the file. To those the samples are data, and colours only show them.
	OfArray  bool
	Warnings []string
}

// Open reads the directories of a file. It refuses more samples than a file of that size can hold.
func Open(content *io.SectionReader) (*Stack, error) {
	f, first, err := openFile(content)
	if err != nil {
		return nil, err
	}
	directories, err := f.chain(first)
	if err != nil {
		return nil, err
	}
	origin := directories[0].origin()
	s, room := &Stack{OfArray: origin.imageJ || origin.tifffile}, float64(f.Size())
	usualNoData := directories[0].texts(tagNoData) // for the pages that declare none
	for _, d := range directories {
		reduced, mask := d.role()
		if reduced && len(directories) > 1 {
			continue
		}
		p, err := d.page()
		if err != nil {
			return nil, err
		}
		p.codec.settlePredictor(origin.tifffile)
		s.setNoData(p, append(d.texts(tagNoData), usualNoData...))
		frames, err := s.framesOf(p, d, len(directories) == 1)
		if err != nil {
			return nil, err
		}
		for _, frame := range frames {
			if room, err = frame.claim(room); err != nil {
				return nil, err
			}
		}
		if err := s.add(frames, mask); err != nil {
			return nil, err
		}
	}
	if len(s.Pages) == 0 {
		return nil, errors.New("the TIFF is empty but for thumbnails")
	}
	if held := len(s.Pages) * s.Pages[0].planes(); origin.images > held {
		s.warn("ImageJ's description counts %d images, but the file holds %d", origin.images, len(s.Pages))
	}
	f.read = nil
	return s, nil
}

// warn keeps the first warning only, since every page may give the same.
func (s *Stack) warn(format string, args ...any) {
	if s.Warnings == nil {
		s.Warnings = []string{fmt.Sprintf(format, args...)}
	}
}

// chain returns the directories, each of which points to the next.
func (f *file) chain(offset uint64) (directories []*directory, err error) {
	for seen := map[uint64]bool{}; offset != 0; {
		switch {
		case seen[offset]:
			return nil, errOverlap
		case len(seen) == MaxPages:
			return nil, errTooMany
		}
		d, err := f.directoryAt(offset)
		if err != nil {
			return nil, err
		}
		seen[offset] = true
		directories, offset = append(directories, d), d.next
	}
	if directories == nil {
		return nil, errors.New("the TIFF is empty")
	}
	return directories, nil
}

// role reports whether a page is a smaller copy of another, and whether it is another's transparency.
func (d *directory) role() (reduced, mask bool) {
	const reducedBit, maskBit, oldReduced = 1, 4, 2
	kind := d.value(tagNewSubfileType, 0)
	return kind&reducedBit != 0 || d.value(tagSubfileType, 1) == oldReduced, kind&maskBit != 0
}

func (s *Stack) setNoData(p *Page, texts []string) {
	if len(texts) == 0 || texts[0] == "" {
		return
	}
	var ok bool
	if p.noData, ok = array.ParseNoData(texts[0], p.Element); !ok {
		s.warn("its no-data value %s is no number, and marks no gap; use --missing", array.Quote(texts[0]))
	}
}

func (s *Stack) add(frames []*Page, mask bool) error {
	if !mask || len(s.Pages) == 0 {
		if s.Pages = append(s.Pages, frames...); len(s.Pages) > MaxPages {
			return errTooMany
		}
		return nil
	}
	last, m := s.Pages[len(s.Pages)-1], frames[0]
	if m.Width != last.Width || m.Height != last.Height || m.Samples != 1 {
		return unsupported("a transparency mask of another size than its page")
	}
	last.Mask = m
	return nil
}

// origin is what a page's descriptions say of the program that wrote it, and of the array that the page begins.
type origin struct {
	imageJ, tifffile bool
	// images is ImageJ's count of them.
	images int
	// entries is the size of tifffile's array, and truncated says that its other pages have no directory.
	entries   float64
	truncated bool
}

func (d *directory) origin() (o origin) {
	for _, text := range d.texts(tagSoftware) {
		o.tifffile = o.tifffile || strings.HasPrefix(text, "tifffile")
	}
	for _, text := range d.texts(tagDescription) {
		var shaped struct {
			Shape     array.Dims
			Truncated bool
		}
		if strings.HasPrefix(text, "ImageJ=") || strings.HasPrefix(text, "SCIFIO=") {
			_, count, _ := strings.Cut(text, "\nimages=")
			count, _, _ = strings.Cut(count, "\n")
			o.imageJ = true
			o.images, _ = strconv.Atoi(strings.TrimSpace(count))
		} else if strings.HasPrefix(text, "{") && json.Unmarshal([]byte(text), &shaped) == nil && shaped.Shape != nil {
			o.tifffile, o.entries, o.truncated = true, shaped.Shape.Len(), shaped.Truncated
		}
	}
	return o
}

// declaredFrames returns the number of pictures that a directory claims to stand for.
func (d *directory) declaredFrames(p *Page, alone bool) float64 {
	if planes := d.find(tagMetaMorphPlanes); planes != nil && alone {
		return float64(d.count(planes[0]))
	}
	switch o := d.origin(); {
	case o.imageJ && alone:
		return float64(o.images / p.planes())
	case o.truncated:
		return o.entries / float64(p.Width) / float64(p.Height) / float64(p.Samples)
	}
	return 1
}

// framesOf returns the pictures that a directory stands for. ImageJ above 4 GB, MetaMorph and tifffile may describe
// only the first, and store the others straight after it. A program that takes one frame out keeps that description.
func (s *Stack) framesOf(p *Page, d *directory, alone bool) ([]*Page, error) {
	declared := d.declaredFrames(p, alone)
	if !(declared >= 2) {
		return []*Page{p}, nil
	}
	run, contiguous := p.run()
	end := float64(run.offset) + declared*float64(run.size)
	switch {
	case !contiguous, d.offset > run.offset && float64(d.offset) < end, uint64(d.Size()) == run.offset+run.size:
		s.warn("its description counts %.0f frames, but only the first can be found, and is read", declared)
		return []*Page{p}, nil
	case end > float64(d.Size()):
		return nil, array.Truncated("%d bytes cannot hold the %.0f frames that its description counts", d.Size(), declared)
	case declared > MaxPages:
		return nil, errTooMany
	}
	frames := make([]*Page, int(declared))
	for k := range frames {
		frame := *p
		frame.shift = uint64(k) * run.size
		frames[k] = &frame
	}
	return frames, nil
}

// run returns the part of the file that holds a page's samples, if they are uncompressed and in one piece.
func (p *Page) run() (run extent, ok bool) {
	run.offset = p.block(0).offset
	for k := range p.blocks() {
		if p.block(k).offset != run.offset+run.size {
			return run, false
		}
		run.size += uint64(p.rowBytes()) * uint64(p.rows(k))
	}
	return run, p.codec.compression == uncompressed && !p.tiled
}

const (
	// maxInflation bounds the bytes that one compressed byte yields. Fax coding, at a bit for a blank row, comes nearest.
	maxInflation = 1 << 13
	// maxSharing bounds how many blocks, on average, may be one and the same part of the file.
	maxSharing = 64
)

// claim takes from room the least number of bytes that a page's samples need in the file.
func (p *Page) claim(room float64) (left float64, err error) {
	for k := range p.blocks() {
		stored, need := p.block(k), float64(p.rowBytes())*float64(p.rows(k))
		switch {
		case stored.size == 0 && stored.offset == 0:
			need = max(float64(p.rowBytes())/maxInflation, 1.0/maxSharing)
		case p.codec.compression != uncompressed:
			need = max(need/maxInflation, float64(stored.size)/maxSharing)
		default:
			stored.size = uint64(need) // a writer's count may be too large
		}
		if room -= need; room < 0 || !p.file.holds(stored) {
			return 0, array.Truncated("%d bytes cannot hold the pixels that its header claims, %d by %d in a page",
				p.file.Size(), p.Width, p.Height)
		}
	}
	return room, nil
}
