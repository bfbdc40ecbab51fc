// Package mat reads the numeric variables of MATLAB files (versions 5, 7 and 7.3), and writes version 5.
package mat

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/inflate"
)

const (
	headerSize    = 128
	mostDepth     = 8 // of nested structs
	mostVariables = 1 << 12
	mostFields    = 1 << 16 // in all structs together
	bytesInMemory = 8       // for each element read
)

type version int

const (
	notMAT version = iota
	version4
	version5
	version73
	octave
)

// Sniff reports whether a file that starts with head was saved by MATLAB or Octave,
// even in a format that [Open] refuses.
func Sniff(head []byte) bool { return identify(head) != notMAT }

func identify(head []byte) version {
	if len(head) >= headerSize {
		switch string(head[headerSize-4 : headerSize]) {
		case "\x00\x01IM", "\x01\x00MI":
			return version5
		case "\x00\x02IM", "\x02\x00MI":
			return version73
		}
	}
	for _, prefix := range []string{"# Created by Octave", "# name: ", "Octave-1-"} {
		if bytes.HasPrefix(head, []byte(prefix)) {
			return octave
		}
	}
	if startsVersion4(head, binary.LittleEndian) || startsVersion4(head, binary.BigEndian) {
		return version4
	}
	return notMAT
}

// startsVersion4 looks for a plausible first matrix, as the format has no signature.
func startsVersion4(head []byte, order binary.ByteOrder) bool {
	var h struct{ Type, Rows, Columns, Imaginary, NameLength uint32 }
	n, err := binary.Decode(head, order, &h)
	if err != nil || h.Type%1000 > 52 || h.Type%10 > 2 || h.Type >= 2000 || h.Imaginary > 1 {
		return false
	}
	name, _, ended := bytes.Cut(head[n:], []byte{0})
	return ended && len(name)+1 == int(h.NameLength) && validName(string(name))
}

// validName reports whether MATLAB accepts a variable's name.
func validName(name string) bool {
	for i, c := range name {
		letter := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
		if !letter && (i == 0 || c != '_' && (c < '0' || c > '9')) {
			return false
		}
	}
	return name != "" && len(name) < 64
}

// contents is what a file holds.
type contents struct {
	arrays            []array.Source
	skipped           []string
	size              int64 // of the file
	variables, fields int
	// wanted may name an element of a cell or struct array. No other such element is listed.
	wanted string
}

func (c *contents) skip(name, what string) {
	c.skipped = append(c.skipped, fmt.Sprintf("%s (%s)", printable(name), what))
}

// wantedElement returns the index, from 0, and the name of the wanted element of an array that has count of them.
// The brackets are "{}" for a cell array and "()" for a struct array.
func (c *contents) wantedElement(name, brackets string, count int64) (index int64, element string, found bool) {
	rest, inside := strings.CutPrefix(c.wanted, name+brackets[:1])
	number, _, closed := strings.Cut(rest, brackets[1:])
	n, err := strconv.ParseInt(number, 10, 64)
	return n - 1, name + brackets[:1] + number + brackets[1:], inside && closed && err == nil && n >= 1 && n <= count
}

// visit counts a variable, or a field of a struct, against its limit.
func (c *contents) visit(depth int) error {
	if depth == 0 {
		c.variables++
	} else {
		c.fields++
	}
	if c.variables > mostVariables || c.fields > mostFields {
		return fmt.Errorf("the MAT file exceeds the limit of %d variables or %d struct fields", mostVariables, mostFields)
	}
	return nil
}

func checkGrowth(expanded, stored int64) error {
	if err := inflate.CheckGrowth(expanded, stored); err != nil {
		return fmt.Errorf("%w; if the file is sound, save it with save('FILE.mat', '-v6') or save('FILE.mat', '-v7.3', '-nocompression')", err)
	}
	return nil
}

// printable keeps control characters in a damaged name out of messages.
func printable(name string) string {
	quoted := strconv.Quote(name)
	return quoted[1 : len(quoted)-1]
}

// Open lists the numeric and logical arrays that are not empty, without reading
// their elements. A field of a struct is named "s.field". It is an error if there are none.
func Open(r io.ReaderAt, size int64) ([]array.Source, error) { return OpenWith(r, size, "") }

// OpenWith is [Open] that also looks inside the cells and struct arrays on the way to one
// array, which is named as in MATLAB and with one index each: "c{2}", "s(3).field" or "c{1}.field".
func OpenWith(r io.ReaderAt, size int64, name string) ([]array.Source, error) {
	c, err := list(r, size, name)
	switch {
	case err != nil:
		return nil, err
	case len(c.arrays) > 0:
		return c.arrays, nil
	case len(c.skipped) > 0:
		return nil, fmt.Errorf("the MAT file has no numeric array, only %s: name an element, as in FILE:c{1} or FILE:s(1).field, "+
			"or save the data as a full array, using full, cat or cell2mat",
			strings.Join(c.skipped[:min(len(c.skipped), 10)], ", "))
	}
	return nil, errors.New("the MAT file has no variables")
}

// Skipped names the variables that [Open] leaves out, each with the reason, as in "c (cell array)".
func Skipped(r io.ReaderAt, size int64) ([]string, error) {
	c, err := list(r, size, "")
	return c.skipped, err
}

func list(r io.ReaderAt, size int64, wanted string) (c contents, err error) {
	head, err := io.ReadAll(io.NewSectionReader(r, 0, min(size, headerSize)))
	if err != nil {
		return c, err
	}
	c.size, c.wanted = size, wanted
	switch identify(head) {
	case version5:
		var order binary.ByteOrder = binary.LittleEndian
		if head[headerSize-1] == 'I' {
			order = binary.BigEndian
		}
		err = c.addVersion5(r, order)
	case version73:
		err = c.addVersion73(r)
	case version4:
		err = errors.New("MAT version 4 is not supported: load it in MATLAB or Octave, then save('-v7', 'FILE.mat')")
	case octave:
		err = errors.New("this is Octave's own format, not a MAT file: load it in Octave, then save('-v7', 'FILE.mat')")
	default:
		err = errors.New("the MAT header is missing or cut short")
	}
	return c, err
}
