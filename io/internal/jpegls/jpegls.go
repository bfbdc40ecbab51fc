// Package jpegls decodes grey images in lossless JPEG-LS (ITU-T T.87).
//
// It reads 2 to 16 bits, preset parameters and restart markers, and refuses mapping tables.
package jpegls

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
)

// Markers, without their leading 0xff.
const (
	firstRestart    = 0xd0
	startOfScan     = 0xda
	restartInterval = 0xdd
	startOfFrame    = 0xf7
	presets         = 0xf8
)

var errDamaged = errors.New("the JPEG-LS data is cut short or damaged")

// parameters are those of T.87, C.2.4.1.1. Zero stands for the default.
type parameters struct {
	largest    int    // MAXVAL
	thresholds [3]int // T1, T2 and T3
	reset      int
}

type decoder struct {
	samples       []uint32
	height, width int
	precision     int // zero before the frame header
	interval      int // the rows between restart markers, or zero
	preset        parameters
}

// Decode fills dst, which is (y, x). It is an error if the image has another size.
// Colour, near-lossless coding and mapping tables give an [errors.ErrUnsupported].
func Decode(dst []uint32, height, width int, data []byte) error {
	data, ok := bytes.CutPrefix(data, []byte{0xff, 0xd8})
	d := decoder{samples: dst, height: height, width: width}
	for ok && len(data) >= 4 && data[0] == 0xff {
		marker, length := data[1], int(binary.BigEndian.Uint16(data[2:]))
		if marker == 0xff {
			data = data[1:] // a fill byte
			continue
		}
		if length < 2 || 2+length > len(data) {
			break
		}
		body := data[4 : 2+length]
		data = data[2+length:]
		var err error
		switch marker {
		case startOfFrame:
			err = d.readFrame(body)
		case presets:
			err = d.readPresets(body)
		case restartInterval:
			d.interval = number(body[:min(len(body), 4)])
		case startOfScan:
			return d.readScan(body, data)
		}
		if err != nil {
			return err
		}
	}
	return errDamaged
}

// number reads a big-endian integer of any length.
func number(raw []byte) (n int) {
	for _, b := range raw {
		n = n<<8 | int(b)
	}
	return n
}

func (d *decoder) readFrame(body []byte) error {
	if len(body) < 9 || body[0] < 2 || body[0] > 16 {
		return errDamaged
	}
	if body[5] != 1 {
		return fmt.Errorf("%w: JPEG-LS with %d components", errors.ErrUnsupported, body[5])
	}
	if height, width := number(body[1:3]), number(body[3:5]); height != d.height || width != d.width {
		return fmt.Errorf("the JPEG-LS data has %d×%d pixels, not %d×%d", height, width, d.height, d.width)
	}
	d.precision = int(body[0])
	return nil
}

func (d *decoder) readPresets(body []byte) error {
	const codingParameters = 1
	if len(body) > 0 && body[0] != codingParameters {
		return fmt.Errorf("%w: JPEG-LS with a mapping table or an extension", errors.ErrUnsupported)
	}
	if len(body) != 11 {
		return errDamaged
	}
	d.preset = parameters{number(body[1:3]), [3]int{number(body[3:5]), number(body[5:7]), number(body[7:9])}, number(body[9:])}
	return nil
}

// complete fills in the defaults, and reports whether the parameters are in range.
func (p parameters) complete(precision int) (parameters, bool) {
	p.largest, p.reset = cmp.Or(p.largest, 1<<precision-1), cmp.Or(p.reset, 64)
	ok, lowest := p.largest < 1<<precision && p.reset >= 3, 1
	for i, basic := range [3]int{3, 7, 21} {
		least := i + 2
		usual := (min(p.largest, 4095)+128)/256*(basic-least) + least
		if p.largest < 128 {
			usual = max(least, basic/(256/(p.largest+1)))
		}
		if usual > p.largest || usual < lowest {
			usual = lowest
		}
		p.thresholds[i] = cmp.Or(p.thresholds[i], usual)
		ok, lowest = ok && p.thresholds[i] >= lowest, p.thresholds[i]
	}
	return p, ok
}

func (d *decoder) readScan(body, data []byte) error {
	if d.precision == 0 || len(body) != 6 || body[0] != 1 {
		return errDamaged
	}
	if table, near, dropped := body[2], body[3], body[5]; table != 0 || near != 0 || dropped != 0 {
		return fmt.Errorf("%w: JPEG-LS that is lossy or has a mapping table", errors.ErrUnsupported)
	}
	p, ok := d.preset.complete(d.precision)
	if !ok {
		return errDamaged
	}
	rows := cmp.Or(d.interval, d.height)
	for y := 0; y < d.height; y += rows {
		coded, marker, rest := cutAtMarker(data)
		end := min(y+rows, d.height)
		if !newScan(p, coded).decode(d.samples[y*d.width:end*d.width], d.width) || end < d.height && marker != firstRestart+byte(y/rows&7) {
			return errDamaged
		}
		data = rest
	}
	return nil
}

// cutAtMarker splits data around the marker that ends its coded bits. The marker is zero if there is none.
func cutAtMarker(data []byte) (coded []byte, marker byte, rest []byte) {
	for i := 1; i < len(data); i++ {
		if data[i-1] == 0xff && data[i] >= 0x80 && data[i] != 0xff {
			coded = data[:i-1]
			for bytes.HasSuffix(coded, []byte{0xff}) {
				coded = coded[:len(coded)-1] // a fill byte
			}
			return coded, data[i], data[i+1:]
		}
	}
	return data, 0, nil
}
