package payload

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

func swapBytes(block []byte, size int) {
	for ; len(block) > 0; block = block[size:] {
		slices.Reverse(block[:size])
	}
}

// narrow converts little-endian doubles, and reports whether any lay below the
// normal range of float32. Those stay non-zero, as zero means "not measured".
func narrow(dst []float32, block []byte) (tiny bool, err error) {
	for i := range dst {
		v := math.Float64frombits(binary.LittleEndian.Uint64(block[8*i:]))
		switch size := math.Abs(v); {
		case size > math.MaxFloat32 && !math.IsInf(v, 0):
			return false, fmt.Errorf("the value %.3g is too large for single precision: scale the data down", v)
		case size < smallestNormal && size != 0:
			tiny, v = true, math.Copysign(smallestNormal, v)
		}
		dst[i] = float32(v)
	}
	return tiny, nil
}

// widen converts little-endian numbers of any type that cannot leave the range of float32.
func widen(dst []float32, block []byte, e Element) {
	switch {
	case e.Class == Float && e.Size == 4:
		for i := range dst {
			dst[i] = math.Float32frombits(binary.LittleEndian.Uint32(block[4*i:]))
		}
	case e.Class == Float:
		for i := range dst {
			dst[i] = fromHalf(binary.LittleEndian.Uint16(block[2*i:]))
		}
	default:
		unused := 64 - 8*e.Size
		for i := range dst {
			var bits uint64
			for k, b := range block[i*e.Size:][:e.Size] {
				bits |= uint64(b) << (8 * k)
			}
			if e.Class == Signed {
				dst[i] = float32(int64(bits<<unused) >> unused)
			} else {
				dst[i] = float32(bits)
			}
		}
	}
}

func fromHalf(bits uint16) float32 {
	sign, rest := uint32(bits&0x8000)<<16, uint32(bits&0x7fff)<<13
	if bits&0x7c00 == 0x7c00 {
		return math.Float32frombits(sign | 0x7f800000 | rest)
	}
	// The product moves the exponent's bias from 15 to 127, and normalises subnormals.
	return math.Float32frombits(sign|rest) * 0x1p112
}
