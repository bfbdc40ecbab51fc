// Package raster reads and writes PNG and TIFF pictures as grey images.
//
// Reading gives the stored values, colours as their luminance, and ignores
// transparency. Writing gives 16-bit grey, with the peak value stored as 65535.
//
// A TIFF may have strips, tiles or separate planes, either byte order and either predictor. Its samples may be unsigned
// of 1, 2 or 4 bits, integers of 8 to 64 bits, or floats of 32 or 64. Thumbnails are left out.
package raster

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/inflate"
	"github.com/jointmri/jointmri/io/internal/sample"
)

const pngSignature = "\x89PNG\r\n\x1a\n"

// pngHeader is the body of the IHDR chunk.
type pngHeader struct {
	Width, Height                                 uint32
	Depth, Colour, Compression, Filter, Interlace uint8
}

// pngGrey is the colour type without colour or alpha.
const pngGrey = 0

// SniffPNG reports whether a file that starts with head is a PNG.
func SniffPNG(head []byte) bool { return bytes.HasPrefix(head, []byte(pngSignature)) }

// ReadPNG reads a picture of any depth and colour type.
func ReadPNG(r io.ReaderAt, size int64) (*array.Volume, error) {
	var start struct {
		Signature [8]byte
		Length    uint32
		Name      [4]byte
		pngHeader
	}
	err := binary.Read(io.NewSectionReader(r, 0, size), binary.BigEndian, &start)
	if err != nil || !SniffPNG(start.Signature[:]) || string(start.Name[:]) != "IHDR" {
		return nil, errors.New("the PNG header is missing or cut short")
	}
	v := &array.Volume{Frames: 1, Slices: 1, Height: int(start.Height), Width: int(start.Width)}
	n, err := sample.Count(*v)
	if err != nil {
		return nil, err
	}
	// The decoder allocates before it reads a pixel: up to four channels, twice
	// over if they are interlaced. The result takes four bytes more.
	decoded := int64(4*max(start.Depth/8, 1)) * int64(1+min(start.Interlace, 1))
	if err := inflate.CheckGrowth(int64(n)*(decoded+4), size); err != nil {
		return nil, err
	}
	picture, err := png.Decode(bufio.NewReader(io.NewSectionReader(r, 0, size)))
	if err != nil {
		return nil, fmt.Errorf("the PNG is cut short or damaged: %w", err)
	}
	v.Pixels = make([]float32, n)
	luminances(v.Pixels, picture)
	if start.Colour == pngGrey && start.Depth < 8 {
		// The decoder stretches these depths to 0–255.
		stretch := 255 / float32(int(1)<<start.Depth-1)
		for i := range v.Pixels {
			v.Pixels[i] /= stretch
		}
	}
	return v, nil
}

// luminances converts the kinds of picture that the PNG decoder returns.
func luminances(dst []float32, picture image.Image) {
	switch p := picture.(type) {
	case *image.Gray:
		sample.Uint8.Decode(dst, p.Pix, binary.BigEndian)
	case *image.Gray16:
		sample.Uint16.Decode(dst, p.Pix, binary.BigEndian)
	case *image.RGBA:
		colourLuminances(dst, p.Pix, sample.Uint8)
	case *image.NRGBA:
		colourLuminances(dst, p.Pix, sample.Uint8)
	case *image.RGBA64:
		colourLuminances(dst, p.Pix, sample.Uint16)
	case *image.NRGBA64:
		colourLuminances(dst, p.Pix, sample.Uint16)
	case *image.Paletted:
		var greys [256]float32
		for i, entry := range p.Palette {
			c := color.NRGBAModel.Convert(entry).(color.NRGBA)
			greys[i] = sample.Luminance(float32(c.R), float32(c.G), float32(c.B))
		}
		for i := range dst {
			dst[i] = greys[p.Pix[i]]
		}
	}
}

func colourLuminances(dst []float32, rgba []byte, channel sample.Type) {
	var c [3]float32
	for i := range dst {
		channel.Decode(c[:], rgba[4*channel.Size()*i:], binary.BigEndian)
		dst[i] = sample.Luminance(c[0], c[1], c[2])
	}
}
