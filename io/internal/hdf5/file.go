// Package hdf5 reads the parts of HDF5 that h5py, MATLAB and the ISMRMRD
// libraries write. It follows the HDF5 File Format Specification, version 3.
//
// Data stays in the file until it is asked for. A feature that is not
// implemented gives an error that names it. Nothing here is safe for
// concurrent use.
//
// It is tested against HDF5 1.10, in its oldest and latest formats, and verifies the checksums of metadata and chunks.
//   - Files: superblocks 0 to 3 and user blocks. Not the family, multi and split drivers, or tables of shared messages.
//   - Groups and attributes: original, compact and dense, with hard and soft links. Not external links or compressed groups.
//   - Numbers: integers without padding bits, booleans, and IEEE floats of 16, 32 and 64 bits, in either byte order.
//     A compound of r, re or real with i, im, imag or imaginary is complex.
//   - Other types: compounds, arrays, strings, variable-length values and named types. Not references or opaque values, as data.
//   - Storage: compact, contiguous, and chunked with any index, with fill values. Not virtual datasets or external files.
//   - Filters: Deflate, LZF, shuffle and Fletcher-32. Not szip, n-bit, scale-offset or other plug-ins.
package hdf5

import (
	"errors"
	"fmt"
	"io"
)

// Limits on a file's structure. docs/limits.md lists those that a user may meet.
const (
	maxNesting   = 32       // of groups, datatypes and B-trees
	maxSoftLinks = 16       // followed for one path
	maxObjects   = 1 << 18  // links in one group, or met in one listing
	maxBlock     = 64 << 20 // bytes in one piece of metadata, or in a value that is read whole
	maxChunks    = 1 << 24  // in one dataset
)

const signature = "\x89HDF\r\n\x1a\n"

// undefined is the address of something that has not been allocated.
const undefined = ^uint64(0)

// ErrNotFound is wrapped by the error for a missing object or attribute.
var ErrNotFound = errors.New("not found")

var errUnsupported = errors.New("not supported")

func unsupported(format string, args ...any) error {
	return fmt.Errorf("HDF5 %s: %w", fmt.Sprintf(format, args...), errUnsupported)
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("the HDF5 file is damaged: %s", fmt.Sprintf(format, args...))
}

// File is an open HDF5 file.
type File struct {
	r                      io.ReaderAt
	base                   int64  // where the superblock is; addresses count from it
	size                   uint64 // bytes from base on
	offsetSize, lengthSize int
	root                   *Object
	collections            collectionCache
}

// IsHDF5 reports whether the file has an HDF5 signature, at its start or after a user block.
func IsHDF5(r io.ReaderAt, size int64) bool { return findSuperblock(r, size) >= 0 }

func findSuperblock(r io.ReaderAt, size int64) int64 {
	var head [len(signature)]byte
	for at := int64(0); at >= 0 && at <= size-int64(len(head)); at = max(512, 2*at) {
		if n, _ := r.ReadAt(head[:], at); n == len(head) && string(head[:]) == signature {
			return at
		}
	}
	return -1
}

// Open reads the superblock and the root group's header.
func Open(r io.ReaderAt, size int64) (*File, error) {
	base := findSuperblock(r, size)
	if base < 0 {
		return nil, errors.New("not an HDF5 file: it has no signature")
	}
	f := &File{r: r, base: base, size: uint64(size - base)}
	rootAddress, err := f.readSuperblock()
	if err != nil {
		return nil, err
	}
	if f.root, err = f.readObject("", rootAddress); err != nil {
		return nil, err
	}
	return f, nil
}

// Root returns the group that holds everything else.
func (f *File) Root() *Object { return f.root }

// Lookup returns the object at a path from the root.
func (f *File) Lookup(path string) (*Object, error) { return f.root.Lookup(path) }

// Dataset returns the dataset at a path from the root.
func (f *File) Dataset(path string) (*Dataset, error) {
	object, err := f.Lookup(path)
	if err != nil {
		return nil, err
	}
	return object.Dataset()
}

func (f *File) readSuperblock() (root uint64, err error) {
	c := f.peek("the superblock", 0, 128)
	c.skip(len(signature))
	version := c.u8()
	if version > 3 {
		return 0, unsupported("superblock version %d", version)
	}
	if version < 2 {
		c.skip(4)
	}
	f.offsetSize, f.lengthSize = c.u8(), c.u8()
	for _, size := range []int{f.offsetSize, f.lengthSize} {
		if c.err == nil && size != 2 && size != 4 && size != 8 {
			return 0, unsupported("addresses of %d bytes", size)
		}
	}
	c.skip([]int{9, 13, 1, 1}[version])
	statedBase := c.address()
	c.address() // free space, or the superblock's extension
	end := c.address()
	if version < 2 {
		if driver := c.address(); c.err == nil && driver != undefined {
			return 0, unsupported("files in several parts (the family, multi and split drivers)")
		}
		c.length() // the root's name
		root = c.address()
	} else {
		root = c.address()
		c.checksum()
	}
	if c.err == nil && end > statedBase && end-statedBase > f.size {
		return 0, fmt.Errorf("the HDF5 file is cut short: it has %d of its %d bytes",
			f.size+uint64(f.base), end-statedBase+uint64(f.base))
	}
	return root, c.err
}

func (f *File) holds(address, length uint64) bool {
	return address <= f.size && length <= f.size-address
}

// readAt fills dst from an address. Unlike the rest, it is safe for concurrent use.
func (f *File) readAt(dst []byte, address uint64) error {
	if !f.holds(address, uint64(len(dst))) {
		return damaged("%d bytes at address %d lie past its end", len(dst), address)
	}
	if n, err := f.r.ReadAt(dst, f.base+int64(address)); n < len(dst) {
		return fmt.Errorf("reading the HDF5 file: %w", err)
	}
	return nil
}

// block reads a piece of metadata. A failure is left in the cursor.
func (f *File) block(what string, address, length uint64) *cursor {
	c := f.cursor(what, nil)
	switch {
	case !f.holds(address, length):
		c.fail("lies past the end of the file")
	case length > maxBlock:
		c.err = fmt.Errorf("%s of %d bytes exceeds the HDF5 limit of %d", what, length, maxBlock)
	default:
		c.data = make([]byte, length)
		c.err = f.readAt(c.data, address)
	}
	return c
}

// peek is block for metadata of unknown length: it stops at the end of the file.
func (f *File) peek(what string, address, most uint64) *cursor {
	return f.block(what, address, min(most, f.size-min(address, f.size)))
}

// A traversal reads the blocks of one linked structure. In a sound file they
// are distinct and do not overlap, which bounds the work on an unsound one.
type traversal struct {
	file *File
	seen map[uint64]struct{}
	left uint64
}

func (f *File) traverse(mostBytes uint64) *traversal {
	return &traversal{file: f, seen: map[uint64]struct{}{}, left: min(f.size, mostBytes)}
}

func (t *traversal) block(what string, address, length uint64) *cursor {
	if _, again := t.seen[address]; again || length > t.left {
		c := t.file.cursor(what, nil)
		c.fail("is part of a loop, or is too large")
		return c
	}
	t.seen[address] = struct{}{}
	t.left -= length
	return t.file.block(what, address, length)
}
