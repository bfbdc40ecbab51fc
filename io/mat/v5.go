package mat

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/inflate"
)

// The classes of a version 5 array. Those from double to uint64 are numeric.
const (
	classCell   = 1
	classStruct = 2
	classChar   = 4
	classSparse = 5
	classDouble = 6
	classSingle = 7
	classUint64 = 15
	classOpaque = 17

	flagComplex = 1 << 11
)

// mostNameBytes limits a name, with those of the structs around it.
const mostNameBytes = 1024

// matrix is the start of a variable or field.
type matrix struct {
	name  string
	flags uint32
	shape []int
	rest  *elements
}

func (m *matrix) class() uint32 { return m.flags & 0xff }

func (c *contents) addVersion5(r io.ReaderAt, order binary.ByteOrder) error {
	file := &elements{r, order, headerSize, c.size}
	var structBytes int64
	for file.at < file.end {
		e, err := file.next()
		if err != nil {
			return err
		}
		holder, stored := file, e.length
		var stream *inflate.Reader
		if e.kind == miCompressed {
			if stream, e, err = expand(file, e); err != nil {
				return err
			}
			holder = &elements{r: stream, order: order}
		}
		m, err := c.readMatrix(holder, e, 0)
		if err != nil {
			return err
		}
		if m.name == "" {
			continue // MATLAB's private data for objects
		}
		// Listing a struct inflates all of it, so structs share one allowance.
		_, _, isEntered := c.wantedOf(m)
		isStruct := isEntered || m.class() == classStruct && m.isScalar()
		if isStruct {
			structBytes += e.length
			err = checkGrowth(structBytes, c.size)
		}
		if err == nil {
			err = c.addMatrix(m, stored, 0)
		}
		if err == nil && isStruct && stream != nil {
			err = stream.Verify()
		}
		if err != nil {
			return fmt.Errorf("variable %s: %w", printable(m.name), err)
		}
		if stream != nil {
			stream.Reset()
		}
	}
	return nil
}

// expand returns the stream in a compressed element, and the one element that it holds.
func expand(file *elements, e element) (*inflate.Reader, element, error) {
	stored := io.NewSectionReader(file.r, e.offset, e.length)
	const mostBytes = tagSize + 1<<32
	inner, err := (&elements{inflate.NewReader(inflate.Zlib, stored, mostBytes), file.order, 0, mostBytes}).next()
	if err != nil {
		return nil, inner, err
	}
	return inflate.NewReader(inflate.Zlib, stored, inner.offset+inner.length), inner, inflate.CheckDeflated(inner.length, e.length)
}

func (c *contents) readMatrix(holder *elements, e element, depth int) (*matrix, error) {
	if err := c.visit(depth); err != nil {
		return nil, err
	}
	if e.kind != miMatrix {
		return nil, errDamaged
	}
	if e.length == 0 {
		return &matrix{flags: classDouble, shape: []int{0, 0}}, nil
	}
	m := &matrix{rest: holder.inside(e)}
	flags, err := m.rest.bytes(8)
	if err != nil {
		return nil, err
	}
	if len(flags) < 4 {
		return nil, errDamaged
	}
	if m.flags = holder.order.Uint32(flags); m.class() != classOpaque {
		lengths, err := m.rest.bytes(mostNameBytes)
		if err != nil {
			return nil, err
		}
		if len(lengths) == 0 || len(lengths)%4 != 0 {
			return nil, errDamaged
		}
		for length := range slices.Chunk(lengths, 4) {
			m.shape = append(m.shape, int(int32(holder.order.Uint32(length))))
		}
	}
	name, err := m.rest.bytes(mostNameBytes)
	m.name = string(name)
	return m, err
}

func (m *matrix) isScalar() bool {
	return !slices.ContainsFunc(m.shape, func(n int) bool { return n != 1 })
}

// addMatrix lists m, which is part of a variable that takes stored bytes in the file.
func (c *contents) addMatrix(m *matrix, stored int64, depth int) error {
	index, element, isEntered := c.wantedOf(m)
	switch class := m.class(); {
	case slices.Contains(m.shape, 0):
		c.skip(m.name, "empty")
	case class >= classDouble && class <= classUint64:
		return c.addNumeric(m, stored)
	case isEntered && depth < mostDepth && class == classCell:
		return c.addPart(m, index, element, stored, depth+1)
	case isEntered && depth < mostDepth:
		return c.addFields(m, index, element, stored, depth+1)
	case class == classStruct && !m.isScalar():
		c.skip(m.name, "struct array")
	case class == classStruct && depth == mostDepth:
		c.skip(m.name, "struct nested too deeply")
	case class == classStruct:
		return c.addFields(m, 0, m.name, stored, depth+1)
	case class == classCell:
		c.skip(m.name, "cell array")
	case class == classChar:
		c.skip(m.name, "text")
	case class == classSparse:
		c.skip(m.name, "sparse matrix")
	default:
		c.skip(m.name, "object")
	}
	return nil
}

// wantedOf is wantedElement for a matrix of any class.
func (c *contents) wantedOf(m *matrix) (index int64, element string, found bool) {
	count, err := limit.StoredElements(m.shape...)
	brackets, hasElements := map[uint32]string{classCell: "{}", classStruct: "()"}[m.class()]
	if err != nil || !hasElements {
		return 0, "", false
	}
	return c.wantedElement(m.name, brackets, count)
}

// addPart passes over some of the matrices inside m, and lists the next under a name.
func (c *contents) addPart(m *matrix, passed int64, name string, stored int64, depth int) error {
	e, err := m.rest.next()
	for ; passed > 0 && err == nil; passed-- {
		e, err = m.rest.next()
	}
	if err != nil {
		return err
	}
	part, err := c.readMatrix(m.rest, e, depth)
	if err != nil {
		return err
	}
	if part.name = name; len(name) > mostNameBytes {
		return errDamaged
	}
	return c.addMatrix(part, stored, depth)
}

// addFields lists those of one element of a struct array, which is called element.
func (c *contents) addFields(m *matrix, index int64, element string, stored int64, depth int) error {
	raw, err := m.rest.bytes(4)
	if err != nil {
		return err
	}
	if len(raw) != 4 {
		return errDamaged
	}
	width := int(m.rest.order.Uint32(raw))
	names, err := m.rest.bytes(64 * mostFields)
	if err != nil || len(names) == 0 {
		return err
	}
	if width == 0 || width > mostNameBytes || len(names)%width != 0 {
		return errDamaged
	}
	passed := index * int64(len(names)/width)
	for padded := range slices.Chunk(names, width) {
		name, _, _ := bytes.Cut(padded, []byte{0})
		if err := c.addPart(m, passed, element+"."+string(name), stored, depth); err != nil {
			return err
		}
		passed = 0
	}
	return nil
}

func (c *contents) addNumeric(m *matrix, stored int64) error {
	count, err := limit.StoredElements(m.shape...)
	if err != nil {
		return err
	}
	v := &variable{header: array.Header{Name: m.name, Shape: m.shape, ColumnMajor: true}, count: count, rest: m.rest}
	switch isComplex, isInteger := m.flags&flagComplex != 0, m.class() > classSingle; {
	case isComplex && isInteger:
		v.header.Kind = array.ComplexInteger
	case isComplex:
		v.header.Kind = array.Complex
	case isInteger:
		v.header.Kind = array.Integer
	}
	if err := checkGrowth(max(bytesInMemory*count, m.rest.end-m.rest.at), stored); err != nil {
		return err
	}
	if v.real, err = v.nextPart(); err != nil {
		return err
	}
	c.arrays = append(c.arrays, v)
	return nil
}
