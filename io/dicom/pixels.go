package dicom

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/internal/sample"
)

// frameDecoder turns a file's frames into pixels. It keeps its buffers from file to file.
type frameDecoder struct {
	format
	raw     []byte
	samples []uint32 // (y, x, channel)
	// extraBits counts those above the high bit that belong to the samples all the same.
	extraBits int
}

// decode reads each frame of f into the pixels that dst gives for it.
func (d *frameDecoder) decode(f *file, dst [][]float32) (err error) {
	if d.format, err = f.format(); err != nil {
		return err
	}
	if d.frames != len(dst) || d.height*d.width != len(dst[0]) {
		return errChanged
	}
	d.extraBits = 0
	d.raw = slices.Grow(d.raw[:0], d.frameBytes())[:d.frameBytes()]
	d.samples = slices.Grow(d.samples[:0], d.frameSamples())[:d.frameSamples()]
	var compressed [][]byte
	codec := codecs[f.top[tagTransferSyntax]]
	if f.isEncapsulated() {
		if compressed, err = f.readFragments(codec, d.frames); err != nil {
			return err
		}
	} else if f.order == binary.BigEndian && d.allocated == 8 && string(f.pixels.vr[:]) == "OW" {
		if err := f.swapPixelBytes(); err != nil {
			return err
		}
	}
	for i, pixels := range dst {
		slope, intercept, err := f.rescale(i)
		if err != nil {
			return err
		}
		if compressed == nil {
			err = d.readNative(f)
		} else {
			err = codec.decode(d, compressed[i])
		}
		if errors.Is(err, errors.ErrUnsupported) {
			return fmt.Errorf("%w (%w)", refuseSyntax(f.top[tagTransferSyntax]), err)
		}
		if err != nil {
			return err
		}
		if d.float != 0 {
			d.float.DecodeScaled(pixels, d.raw, f.order, slope, intercept)
		} else {
			d.convert(pixels, slope, intercept)
		}
	}
	return nil
}

func (f *file) rescale(frame int) (slope, intercept float64, err error) {
	text := cmp.Or(f.value(frame, tagSlope), "1") + `\` + cmp.Or(f.value(frame, tagIntercept), "0")
	// Our own rescaling suits viewers, and the real-world mapping gives the image's units.
	if f.isOurs() && f.top[tagTrueSlope] != "" {
		text = f.top[tagTrueSlope] + `\` + cmp.Or(f.top[tagTrueIntercept], "0")
	}
	v := decimals(text, 2)
	if v == nil || v[0] == 0 {
		return 0, 0, fmt.Errorf("the DICOM rescale slope %q and intercept %q are not usable", f.value(frame, tagSlope), f.value(frame, tagIntercept))
	}
	return v[0], v[1], nil
}

// swapPixelBytes undoes the storing of two 8-bit pixels as one big-endian word.
func (f *file) swapPixelBytes() error {
	raw, err := f.bytes(f.pixels.length)
	for pair := range slices.Chunk(raw, 2) {
		slices.Reverse(pair)
	}
	f.r.Reset(bytes.NewReader(raw))
	return err
}

func (d *frameDecoder) readNative(f *file) error {
	if err := f.read(d.raw); err != nil || d.float != 0 {
		return err
	}
	pixels := d.height * d.width
	for i := range d.samples {
		at := i
		if d.planar && d.channels > 1 {
			at = i%d.channels*pixels + i/d.channels
		}
		switch d.allocated {
		case 8:
			d.samples[i] = uint32(d.raw[at])
		case 16:
			d.samples[i] = uint32(f.order.Uint16(d.raw[2*at:]))
		default:
			d.samples[i] = f.order.Uint32(d.raw[4*at:])
		}
	}
	return nil
}

// convert drops the bits that are not part of the samples, and applies their sign and scale.
func (d *frameDecoder) convert(dst []float32, slope, intercept float64) {
	above, below := uint(31-d.highBit-d.extraBits), uint(32-d.stored-d.extraBits)
	if d.inverted {
		largest := int64(1)<<d.stored - 1
		if d.signed {
			largest /= 2
		}
		slope, intercept = -slope, intercept+slope*float64(largest)
	}
	value := func(i int) float32 {
		word := d.samples[i] << above
		if d.signed {
			return float32(slope*float64(int32(word)>>below) + intercept)
		}
		return float32(slope*float64(word>>below) + intercept)
	}
	for i := range dst {
		if d.luminanceFirst {
			dst[i] = value(i * d.channels)
		} else {
			dst[i] = sample.Luminance(value(3*i), value(3*i+1), value(3*i+2))
		}
	}
}
