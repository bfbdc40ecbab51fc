// Package jpeg2000 decodes grey images in reversible JPEG 2000 (ITU-T T.800), whose sections the comments cite.
//
// It reads JP2 boxes, tiles and their parts, precincts, layers, every block style, and the five progression orders with
// changes of order. It refuses regions of interest, packed packet headers, palettes and more than 30 bit planes.
package jpeg2000

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
)

// Markers (A.2).
const (
	codingDefault         = 0xff52
	codingComponent       = 0xff53
	quantizationDefault   = 0xff5c
	quantizationComponent = 0xff5d
	regionOfInterest      = 0xff5e
	progressionChange     = 0xff5f
	packedMainHeaders     = 0xff60
	packedTileHeaders     = 0xff61
	startOfTilePart       = 0xff90
	startOfData           = 0xff93
)

const (
	codestreamStart = "\xff\x4f\xff\x51" // SOC and SIZ
	jp2Start        = "\x00\x00\x00\x0cjP  "
)

var errDamaged = errors.New("the JPEG 2000 data is cut short or damaged")

func unsupported(feature string) error {
	return fmt.Errorf("%w: JPEG 2000 with %s", errors.ErrUnsupported, feature)
}

// Starts reports whether data begins a codestream, or a JP2 file around one.
func Starts(data []byte) bool {
	return bytes.HasPrefix(data, []byte(codestreamStart)) || bytes.HasPrefix(data, []byte(jp2Start))
}

// Depth is the range of an image's samples.
type Depth struct {
	Bits   int
	Signed bool
}

// Decode fills dst, which is (y, x); signed samples are in two's complement. It is an error if the
// image has another size. Colour, irreversible coding and rare options give an [errors.ErrUnsupported].
func Decode(dst []uint32, height, width int, data []byte) (Depth, error) {
	data, err := findCodestream(data)
	if err != nil {
		return Depth{}, err
	}
	g, err := readGrid(data)
	if err != nil {
		return Depth{}, err
	}
	if g.area.Dy() != height || g.area.Dx() != width {
		return Depth{}, fmt.Errorf("the JPEG 2000 data has %d×%d pixels, not %d×%d", g.area.Dy(), g.area.Dx(), height, width)
	}
	return g.Depth, decodeTiles(dst, g, data)
}

func decodeTiles(dst []uint32, grid grid, data []byte) error {
	var main header
	rest, err := main.read(data[2:], startOfTilePart)
	if err != nil {
		return err
	}
	tiles, err := readTiles(rest, grid)
	if err != nil {
		return err
	}
	clear(dst)
	d := decoder{canvas: canvas{dst, grid.area}, stored: len(data)}
	for i, t := range tiles {
		if t.coding, err = t.header.coding(&main); err != nil {
			return err
		}
		t.area = grid.tile(i)
		if err := d.decodeTile(t); err != nil {
			return err
		}
	}
	grid.shiftLevel(dst)
	return nil
}

// findCodestream passes over the boxes of a JP2 file (I.4), which DICOM forbids but some writers keep.
func findCodestream(data []byte) ([]byte, error) {
	for !bytes.HasPrefix(data, []byte(codestreamStart)) {
		if len(data) < 16 {
			return nil, errDamaged
		}
		length, start := uint64(binary.BigEndian.Uint32(data)), uint64(8)
		if length == 1 {
			length, start = binary.BigEndian.Uint64(data[8:]), 16
		}
		switch string(data[4:8]) {
		case "jp2c", "jp2h":
			length = start // look inside
		case "pclr":
			return nil, unsupported("a palette")
		}
		if length < start || length > uint64(len(data)) {
			return nil, errDamaged
		}
		data = data[length:]
	}
	return data, nil
}

// grid is the place of the image and its tiles on the reference grid (B.2, B.3).
type grid struct {
	area, firstTile image.Rectangle
	tiles           image.Point
	Depth
}

func readGrid(codestream []byte) (grid, error) {
	var size struct {
		_                                 [6]byte
		Capabilities                      uint16
		End, Origin, TileSize, TileOrigin [2]uint32
		Components                        uint16
		Depth                             uint8
		Spacing                           [2]uint8
	}
	if _, err := binary.Decode(codestream, binary.BigEndian, &size); err != nil {
		return grid{}, errDamaged
	}
	point := func(p [2]uint32) image.Point { return image.Pt(int(p[0]), int(p[1])) }
	g := grid{
		area:      image.Rectangle{point(size.Origin), point(size.End)},
		firstTile: image.Rectangle{Max: point(size.TileSize)}.Add(point(size.TileOrigin)),
		Depth:     Depth{int(size.Depth&0x7f) + 1, size.Depth >= 0x80},
	}
	switch {
	case size.Capabilities&0xc000 != 0:
		return g, unsupported("extensions")
	case size.Components != 1 || size.Spacing != [2]uint8{1, 1}:
		return g, unsupported("several components or subsampling")
	case g.Bits > mostPlanes:
		return g, unsupported(fmt.Sprintf("%d bits", g.Bits))
	case g.area.Empty() || !g.area.Min.In(g.firstTile):
		return g, errDamaged
	}
	span := g.area.Max.Sub(g.firstTile.Min)
	g.tiles = image.Pt((span.X-1)/g.firstTile.Dx()+1, (span.Y-1)/g.firstTile.Dy()+1)
	return g, nil
}

func (g grid) tile(index int) image.Rectangle {
	return g.firstTile.Add(image.Pt(index%g.tiles.X*g.firstTile.Dx(), index/g.tiles.X*g.firstTile.Dy())).Intersect(g.area)
}

// shiftLevel clips samples to their precision, and moves unsigned ones up from around zero (G.1.2).
func (g grid) shiftLevel(samples []uint32) {
	half := int32(1) << (g.Bits - 1)
	shift := half
	if g.Signed {
		shift = 0
	}
	for i, v := range samples {
		samples[i] = uint32(min(max(int32(v), -half), half-1) + shift)
	}
}

// readTiles joins the parts of each tile (A.4.2).
func readTiles(data []byte, g grid) ([]*tile, error) {
	const partStart = 12 // the length of SOT
	if g.tiles.X*g.tiles.Y > min(len(data)/partStart, 1<<16) {
		return nil, errDamaged
	}
	tiles := make([]*tile, g.tiles.X*g.tiles.Y)
	for i := range tiles {
		tiles[i] = new(tile)
	}
	for len(data) >= partStart && binary.BigEndian.Uint16(data) == startOfTilePart {
		index, length := int(binary.BigEndian.Uint16(data[4:])), int(binary.BigEndian.Uint32(data[6:]))
		if length == 0 {
			length = len(data) // the last part
		}
		if index >= len(tiles) || length < partStart || length > len(data) {
			return nil, errDamaged
		}
		if t := tiles[index]; length > partStart {
			rest, err := t.header.read(data[partStart:length], startOfData)
			if err != nil {
				return nil, err
			}
			t.data = join(t.data, rest[2:])
		}
		data = data[length:]
	}
	return tiles, nil
}

// join appends more to data. It copies only when there are two pieces, and never writes to the codestream.
func join(data, more []byte) []byte {
	if len(data) == 0 {
		return more[:len(more):len(more)]
	}
	return append(data, more...)
}
