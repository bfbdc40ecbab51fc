// Package npy reads and writes NumPy's .npy arrays and .npz archives.
//
// It reads format versions 1 to 3, in C or Fortran order and either byte order:
// booleans, integers, float16 to float64, complex64, complex128, and records of
// a real and an imaginary field. It never evaluates pickled objects.
package npy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/payload"
)

const (
	magic = "\x93NUMPY"
	// maxHeader is above what a numeric array's header needs by a wide margin.
	maxHeader = 1 << 16
	// alignment is the boundary at which NumPy starts the data.
	alignment = 64
)

// Sniff reports whether a file that begins with head is a .npy array.
func Sniff(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// Open reads the header of a .npy file of the given size, and leaves the data in r.
func Open(r io.ReaderAt, size int64) (array.Source, error) { return open(r, size, "") }

func open(r io.ReaderAt, size int64, name string) (array.Source, error) {
	text, start, err := readHeader(io.NewSectionReader(r, 0, size))
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("the file is cut short within its NumPy header")
	}
	if err != nil {
		return nil, err
	}
	header, element, err := parseHeader(text)
	if err != nil {
		return nil, err
	}
	header.Name = name
	return payload.Open(r, start, size, header, element)
}

// readHeader returns the header's text and the offset of the data.
func readHeader(r io.Reader) (text string, start int64, err error) {
	var prefix [len(magic) + 2]byte
	if _, err := io.ReadFull(r, prefix[:]); err != nil {
		return "", 0, err
	}
	if !Sniff(prefix[:]) {
		return "", 0, errors.New("not a NumPy array: the signature is missing")
	}
	lengthBytes := 4
	switch version := prefix[len(magic)]; version {
	case 1:
		lengthBytes = 2
	case 2, 3:
	default:
		return "", 0, fmt.Errorf("version %d of the NumPy format is not supported", version)
	}
	var field [4]byte
	if _, err := io.ReadFull(r, field[:lengthBytes]); err != nil {
		return "", 0, err
	}
	length := binary.LittleEndian.Uint32(field[:])
	if length > maxHeader {
		return "", 0, fmt.Errorf("a NumPy header of %d bytes exceeds the limit of %d", length, maxHeader)
	}
	body := make([]byte, length)
	if _, err := io.ReadFull(r, body); err != nil {
		return "", 0, err
	}
	return string(body), int64(len(prefix) + lengthBytes + len(body)), nil
}

// Write stores src as a .npy file: complex64 if it is complex, and float32 otherwise.
func Write(w io.Writer, src array.Source) error {
	header := src.Header()
	descr, order := "<f4", "False"
	if header.Kind.IsComplex() {
		descr = "<c8"
	}
	if header.ColumnMajor {
		order = "True"
	}
	var shape strings.Builder
	for _, length := range header.Shape {
		fmt.Fprintf(&shape, "%d, ", length)
	}
	tuple := strings.TrimSuffix(shape.String(), " ")
	if len(header.Shape) > 1 {
		tuple = strings.TrimSuffix(tuple, ",")
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }", descr, order, tuple)
	out := []byte(magic + "\x01\x00")
	used := len(out) + 2 + len(text) + 1
	text += strings.Repeat(" ", (alignment-used%alignment)%alignment) + "\n"
	out = binary.LittleEndian.AppendUint16(out, uint16(len(text)))
	if _, err := w.Write(append(out, text...)); err != nil {
		return err
	}
	return payload.Write(w, src, header.Kind.IsComplex())
}
