// Package payload reads and writes the packed numbers that follow a file's header.
package payload

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"unsafe"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
)

// Class is how the bits of a number are read.
type Class int

// The classes of number.
const (
	Float Class = iota
	Signed
	Unsigned
)

// Element is the stored form of one element: a number, or a pair of them.
type Element struct {
	Class Class
	// Size is the bytes in one number: 1 (integers only), 2, 4 or 8.
	Size      int
	BigEndian bool
	// Pair says that an imaginary part follows the real part, or precedes it if Swapped.
	Pair, Swapped bool
}

// Complex64 returns the form that BART and most NumPy files use.
func Complex64() Element { return Element{Class: Float, Size: 4, Pair: true} }

// Bytes returns the size of one element.
func (e Element) Bytes() int {
	if e.Pair {
		return 2 * e.Size
	}
	return e.Size
}

// Kind returns the sort of number that the element is.
func (e Element) Kind() array.Kind {
	switch {
	case e.Class == Float && e.Pair:
		return array.Complex
	case e.Class == Float:
		return array.Real
	case e.Pair:
		return array.ComplexInteger
	}
	return array.Integer
}

const (
	// blockElements keeps a block that is being converted in the cache.
	blockElements = 8192
	// Below smallestPeak, the weak samples of an array lose their digits in single precision.
	smallestPeak   = 0x1p-100
	smallestNormal = 0x1p-126
)

type source struct {
	header  array.Header
	element Element
	r       io.ReaderAt
	start   int64
	length  int64

	block       []byte
	peakChecked bool
}

// Open returns the array that begins at byte start of r, which holds size bytes in all.
func Open(r io.ReaderAt, start, size int64, header array.Header, element Element) (array.Source, error) {
	length, err := limit.StoredElements(header.Shape...)
	if err != nil {
		return nil, err
	}
	if need := length * int64(element.Bytes()); need > size-start {
		return nil, fmt.Errorf("the file is cut short: its header promises %d bytes of data, but it holds %d", need, size-start)
	}
	header.Kind = element.Kind()
	return &source{header: header, element: element, r: r, start: start, length: length}, nil
}

func (s *source) Header() array.Header { return s.header }

func (s *source) ReadAt(dst []complex64, offset int64) error {
	if offset < 0 || offset > s.length-int64(len(dst)) {
		return fmt.Errorf("%d elements from %d on lie outside an array of %d", len(dst), offset, s.length)
	}
	if s.element == Complex64() && littleEndianHost() {
		return s.read(bytesOf(dst), offset)
	}
	for len(dst) > 0 {
		n := min(len(dst), blockElements)
		block, err := s.readBlock(n, offset)
		if err != nil {
			return err
		}
		if err := s.convert(dst[:n], block); err != nil {
			return err
		}
		dst, offset = dst[n:], offset+int64(n)
	}
	return nil
}

func (s *source) read(dst []byte, offset int64) error {
	if len(dst) == 0 {
		return nil
	}
	n, err := s.r.ReadAt(dst, s.start+offset*int64(s.element.Bytes()))
	if errors.Is(err, io.EOF) {
		if n == len(dst) {
			return nil
		}
		return errors.New("the file is cut short")
	}
	return err
}

// readBlock returns n elements in little-endian order, valid until the next call.
func (s *source) readBlock(n int, offset int64) ([]byte, error) {
	if need := n * s.element.Bytes(); len(s.block) < need {
		s.block = make([]byte, need)
	}
	block := s.block[:n*s.element.Bytes()]
	if err := s.read(block, offset); err != nil {
		return nil, err
	}
	if s.element.BigEndian {
		swapBytes(block, s.element.Size)
	}
	return block, nil
}

func (s *source) convert(dst []complex64, block []byte) error {
	numbers := floatsOf(dst)
	if !s.element.Pair {
		numbers = numbers[:len(dst)]
	}
	if s.element.Class == Float && s.element.Size == 8 {
		tiny, err := narrow(numbers, block)
		if err == nil && tiny && !s.peakChecked {
			err = s.checkPeak()
		}
		if err != nil {
			return err
		}
	} else {
		widen(numbers, block, s.element)
	}
	switch {
	case !s.element.Pair:
		for i := len(dst) - 1; i >= 0; i-- {
			dst[i] = complex(numbers[i], 0)
		}
	case s.element.Swapped:
		for i, v := range dst {
			dst[i] = complex(imag(v), real(v))
		}
	}
	return nil
}

// checkPeak tells tails that do not matter beside the rest from an array that is too small as a whole.
func (s *source) checkPeak() error {
	var peak float64
	for offset := int64(0); offset < s.length && peak < smallestPeak; offset += blockElements {
		block, err := s.readBlock(int(min(s.length-offset, blockElements)), offset)
		if err != nil {
			return err
		}
		for ; len(block) > 0; block = block[8:] {
			peak = max(peak, math.Abs(math.Float64frombits(binary.LittleEndian.Uint64(block))))
		}
	}
	if peak < smallestPeak {
		return fmt.Errorf("the largest value, %.3g, is too small for single precision: scale the data up", peak)
	}
	s.peakChecked = true
	return nil
}

// Write stores src in its own order as little-endian float32: pairs of them, or the real parts alone.
func Write(w io.Writer, src array.Source, pairs bool) error {
	length, err := limit.StoredElements(src.Header().Shape...)
	if err != nil {
		return err
	}
	buffer := make([]complex64, min(length, 4*blockElements))
	for offset := int64(0); offset < length; offset += int64(len(buffer)) {
		block := buffer[:min(length-offset, int64(len(buffer)))]
		if err := src.ReadAt(block, offset); err != nil {
			return err
		}
		out := bytesOf(block)
		if !pairs {
			numbers := floatsOf(block)
			for i := range block {
				numbers[i] = numbers[2*i]
			}
			out = out[:len(out)/2]
		}
		if !littleEndianHost() {
			swapBytes(out, 4)
		}
		if _, err := w.Write(out); err != nil {
			return err
		}
	}
	return nil
}

func littleEndianHost() bool { return binary.NativeEndian.Uint16([]byte{1, 0}) == 1 }

func bytesOf(values []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

func floatsOf(values []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(values))), 2*len(values))
}
