package dicom

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/flate"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	preambleSize = 128
	mostDepth    = 32 // of nested sequences
	mostPlanes   = 1 << 17
	mostValue    = 1 << 10 // bytes in an attribute that is read
)

var (
	errNotDICOM = errors.New("the DICOM header is missing or cut short")
	errNoPixels = errors.New("the DICOM file holds no image (it may be a DICOMDIR, a report or raw data); for a series, give its folder")
)

// Sniff reports whether a file that starts with head is DICOM, with or without a preamble.
func Sniff(head []byte) bool { return hasPreamble(head) || startsDataset(head) }

func hasPreamble(head []byte) bool {
	return len(head) >= preambleSize+4 && string(head[preambleSize:][:4]) == "DICM"
}

// startsDataset looks for three short attributes in order, from the groups that every file starts with.
func startsDataset(head []byte) bool {
	if len(head) < 8 {
		return false
	}
	s := stream{encoding: detectEncoding(head), r: bufio.NewReaderSize(bytes.NewReader(head), 16), size: int64(len(head))}
	var last tag
	for i := range 3 {
		e, err := s.next()
		group := e.tag >> 16
		if err != nil || e.tag <= last || group > 0x28 || i == 0 && group != 2 && group != 8 || s.skip(e.length) != nil {
			return false
		}
		last = e.tag
	}
	return true
}

// detectEncoding trusts a dataset's first element, as files do not always follow their transfer syntax.
func detectEncoding(head []byte) encoding {
	if head[0] == 0 && head[1] != 0 {
		return encoding{binary.BigEndian, startsVR(head[4:])}
	}
	return encoding{binary.LittleEndian, startsVR(head[4:])}
}

// file is a DICOM file that has been read up to the value of its pixel data.
type file struct {
	stream
	top, shared attributes
	frames      []attributes // each frame's own, in enhanced files
	pixels      element
	hasLUT      bool
}

func parse(r io.Reader, size int64) (*file, error) {
	f := &file{stream: stream{r: bufio.NewReader(r), size: size}, top: attributes{}, shared: attributes{}}
	if err := f.readMeta(); err != nil {
		return nil, err
	}
	for !f.ended() {
		e, err := f.next()
		if err != nil {
			return nil, err
		}
		if e.tag == tagPixels || e.tag == tagFloatPixels || e.tag == tagDoublePixels {
			f.pixels = e
			return f, nil
		}
		f.hasLUT = f.hasLUT || e.tag == tagModalityLUT && e.length > 0
		if err := f.readValue(e, f.top, 0); err != nil {
			return nil, err
		}
	}
	if f.top[tagBitsAllocated] != "" || f.top[tagStorageClass] == mrImageClass {
		return nil, fmt.Errorf("%w: it ends before its pixel data", errCut)
	}
	return nil, errNoPixels
}

// isOurs reports whether a [Series] wrote the file.
func (f *file) isOurs() bool { return f.top[tagManufacturer] == manufacturer }

func (f *file) ended() bool {
	_, err := f.r.Peek(1)
	return errors.Is(err, io.EOF)
}

// readMeta reads group 2, and sets the encoding of what follows.
func (f *file) readMeta() error {
	head, err := f.r.Peek(f.r.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if !Sniff(head) {
		return errNotDICOM
	}
	if hasPreamble(head) {
		if err := f.skip(preambleSize + 4); err != nil {
			return err
		}
	}
	for {
		if head, err = f.r.Peek(8); err != nil {
			return cutIfEnded(err)
		}
		if f.encoding = detectEncoding(head); binary.LittleEndian.Uint16(head) != 2 {
			if f.deflated || f.top[tagTransferSyntax] != deflatedVR {
				return nil
			}
			f.r, f.deflated = bufio.NewReader(flate.NewReader(f.r)), true
			continue
		}
		e, err := f.next()
		if err != nil {
			return err
		}
		if err := f.readValue(e, f.top, 0); err != nil {
			return err
		}
	}
}

// readValue stores e's value if it is of use and into is not nil, and otherwise passes over it.
func (f *file) readValue(e element, into attributes, depth int) error {
	switch {
	case e.tag >= tagItem:
		return errCut
	case depth == 0 && e.tag == tagFrameGroups:
		return f.readSequence(e, depth, func() attributes {
			f.frames = append(f.frames, attributes{})
			return f.frames[len(f.frames)-1]
		})
	case depth == 0 && e.tag == tagSharedGroups:
		return f.readSequence(e, depth, func() attributes { return f.shared })
	case depth == 1 && e.tag.isFunctionalGroup(), depth == 0 && e.tag == tagRealWorldMapping && f.isOurs():
		return f.readSequence(e, depth, func() attributes { return into })
	case e.length == undefinedLength:
		return f.readSequence(e, depth, func() attributes { return nil })
	case into == nil || e.tag.kind() == unread || e.tag.kind() == asShortText && e.length > mostValue:
		return f.skip(e.length)
	case e.tag.kind() == asPresence && e.length > 0:
		into[e.tag] = "present"
		return f.skip(e.length)
	case e.length > mostValue:
		return fmt.Errorf("%w: attribute (%04X,%04X) claims %d bytes", errCut, e.tag>>16, e.tag&0xffff, e.length)
	}
	raw, err := f.bytes(e.length)
	into.set(e.tag, raw, f.order)
	return err
}

// readSequence reads each item into the attributes that target gives for it.
func (f *file) readSequence(sequence element, depth int, target func() attributes) error {
	if depth == mostDepth {
		return fmt.Errorf("the DICOM file exceeds the limit of %d nested sequences", mostDepth)
	}
	if string(sequence.vr[:]) == "UN" {
		defer func(outer encoding) { f.encoding = outer }(f.encoding)
		f.encoding = encoding{order: binary.LittleEndian}
	}
	return f.each(sequence, tagSequenceEnd, func(item element) error {
		into := target()
		switch {
		case item.tag != tagItem:
			return errCut
		case len(f.frames) > mostPlanes:
			return errTooManyPlanes()
		case into == nil && item.length != undefinedLength:
			return f.skip(item.length)
		}
		return f.each(item, tagItemEnd, func(e element) error { return f.readValue(e, into, depth+1) })
	})
}

func errTooManyPlanes() error {
	return fmt.Errorf("the DICOM data exceeds the limit of %d images", mostPlanes)
}

// each passes the elements inside parent to read, which must consume their values.
func (s *stream) each(parent element, delimiter tag, read func(element) error) error {
	end := s.position + parent.length
	for parent.length == undefinedLength || s.position < end {
		e, err := s.next()
		if err != nil || e.tag == delimiter {
			return err
		}
		if err := read(e); err != nil {
			return err
		}
	}
	if s.position > end {
		return errCut
	}
	return nil
}

// value returns an attribute of one frame, wherever the file keeps it.
func (f *file) value(frame int, t tag) string {
	var own string
	if frame < len(f.frames) {
		own = f.frames[frame][t]
	}
	return cmp.Or(own, f.shared[t], f.top[t])
}
