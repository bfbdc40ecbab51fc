package raster

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

type tiffTag uint16

const (
	tagSubfile        tiffTag = 254
	tagWidth          tiffTag = 256
	tagHeight         tiffTag = 257
	tagBits           tiffTag = 258
	tagCompression    tiffTag = 259
	tagPhotometric    tiffTag = 262
	tagFillOrder      tiffTag = 266
	tagDescription    tiffTag = 270
	tagStripOffsets   tiffTag = 273
	tagOrientation    tiffTag = 274
	tagChannels       tiffTag = 277
	tagStripRows      tiffTag = 278
	tagStripBytes     tiffTag = 279
	tagResolutionX    tiffTag = 282
	tagResolutionY    tiffTag = 283
	tagPlanar         tiffTag = 284
	tagResolutionUnit tiffTag = 296
	tagPredictor      tiffTag = 317
	tagPalette        tiffTag = 320
	tagTileWidth      tiffTag = 322
	tagTileHeight     tiffTag = 323
	tagTileOffsets    tiffTag = 324
	tagTileBytes      tiffTag = 325
	tagSampleFormat   tiffTag = 339
)

// The types of a directory entry.
const (
	typeByte     = 1
	typeASCII    = 2
	typeShort    = 3
	typeLong     = 4
	typeRational = 5
	typeLong8    = 16
)

const mostPages = 1 << 16

var errTIFFCut = errors.New("the TIFF is cut short or damaged: it points past its end")

type tiffFile struct {
	r     io.ReaderAt
	size  int64
	order binary.ByteOrder
	word  int // the bytes in an offset: 4, or 8 in BigTIFF
	// unread is what directories may still take. It stops tables that are
	// shared to make a small file expensive.
	unread int64
}

// directory holds the integer entries that describe a page.
type directory map[tiffTag][]int

func (d directory) value(tag tiffTag, absent int) int {
	if len(d[tag]) == 0 {
		return absent
	}
	return d[tag][0]
}

// imageJCount returns the number of images that ImageJ's description announces, or zero.
func (d directory) imageJCount() (count int) {
	text := make([]byte, len(d[tagDescription]))
	for i, c := range d[tagDescription] {
		text[i] = byte(c)
	}
	if _, rest, found := bytes.Cut(text, []byte("\nimages=")); found && bytes.HasPrefix(text, []byte("ImageJ=")) {
		_, _ = fmt.Sscan(string(rest), &count) // anything else announces nothing
	}
	return count
}

func (f *tiffFile) bytes(offset, n int) ([]byte, error) {
	if int64(n) > f.size-int64(offset) {
		return nil, errTIFFCut
	}
	if f.unread -= int64(n); f.unread < 0 {
		return nil, errors.New("the TIFF is damaged: its directories overlap")
	}
	raw := make([]byte, n)
	_, err := io.ReadFull(io.NewSectionReader(f.r, int64(offset), int64(n)), raw)
	return raw, err
}

// number decodes an unsigned integer, clipped so that small multiples cannot overflow.
func (f *tiffFile) number(raw []byte) int {
	switch len(raw) {
	case 1:
		return int(raw[0])
	case 2:
		return int(f.order.Uint16(raw))
	case 4:
		return int(f.order.Uint32(raw))
	}
	return int(min(f.order.Uint64(raw), math.MaxInt>>8))
}

// pages describes every page but the thumbnails and transparency masks.
func (f *tiffFile) pages() ([]page, error) {
	head, err := f.bytes(0, int(min(f.size, 16)))
	if err != nil || !SniffTIFF(head) {
		return nil, errors.New("the TIFF header is missing or cut short")
	}
	f.order, f.word = binary.LittleEndian, 4
	if head[0] == 'M' {
		f.order = binary.BigEndian
	}
	if f.number(head[2:4]) == '+' {
		f.word = 8
	}
	if len(head) < 2*f.word {
		return nil, errTIFFCut
	}
	var pages []page
	var announced int
	seen := map[int]bool{}
	for at := f.number(head[f.word : 2*f.word]); at != 0; {
		if seen[at] {
			return nil, errors.New("the TIFF is damaged: its pages form a loop")
		}
		if seen[at] = true; len(seen) > mostPages {
			return nil, fmt.Errorf("the TIFF exceeds the limit of %d pages", mostPages)
		}
		var d directory
		if d, at, err = f.directory(at); err != nil {
			return nil, err
		}
		const thumbnail, mask = 1, 4
		if d.value(tagSubfile, 0)&(thumbnail|mask) != 0 {
			continue
		}
		p, err := newPage(d, f.size)
		if err != nil {
			return nil, err
		}
		pages, announced = append(pages, p), max(announced, d.imageJCount())
	}
	if announced > len(pages) {
		return nil, fmt.Errorf("the TIFF is an ImageJ stack of %d images that describes only %d of them: save it as NIfTI or BigTIFF", announced, len(pages))
	}
	if len(pages) == 0 {
		return nil, errors.New("the TIFF has no pages")
	}
	return pages, nil
}

func (f *tiffFile) directory(at int) (d directory, next int, err error) {
	countSize, entrySize := 2, 4+2*f.word
	if f.word == 8 {
		countSize = 8
	}
	raw, err := f.bytes(at, countSize)
	if err != nil {
		return nil, 0, err
	}
	if raw, err = f.bytes(at+countSize, f.number(raw)*entrySize+f.word); err != nil {
		return nil, 0, err
	}
	d = directory{}
	for ; len(raw) > f.word; raw = raw[entrySize:] {
		tag := tiffTag(f.number(raw[:2]))
		if tag < tagSubfile || tag > tagSampleFormat {
			continue
		}
		if d[tag], err = f.integers(f.number(raw[2:4]), f.number(raw[4:][:f.word]), raw[4+f.word:entrySize]); err != nil {
			return nil, 0, err
		}
	}
	return d, f.number(raw), nil
}

// integers returns an entry's values, which are in its last field if they fit,
// or nil if they are of another type.
func (f *tiffFile) integers(kind, count int, field []byte) (values []int, err error) {
	var size int
	switch kind {
	case typeByte, typeASCII:
		size = 1
	case typeShort:
		size = 2
	case typeLong:
		size = 4
	case typeLong8:
		size = 8
	default:
		return nil, nil
	}
	if count*size > len(field) {
		if field, err = f.bytes(f.number(field), count*size); err != nil {
			return nil, err
		}
	}
	values = make([]int, count)
	for i := range values {
		values[i] = f.number(field[i*size:][:size])
	}
	return values, nil
}
