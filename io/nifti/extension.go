package nifti

import (
	"bytes"
	"encoding/binary"
	"io"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/bids"
)

// The header has no place for echo times and the like, so a comment after it holds the text of the BIDS sidecar.
const (
	codeComment = 6
	// extensionHead is the bytes of an extension's size and code. Its whole size is a multiple of extensionUnit.
	extensionHead, extensionUnit = 8, 16
	mostExtensionBytes           = 1 << 21
)

// encodeExtensions returns all that lies between the header and the voxels.
func encodeExtensions(shape array.Volume) []byte {
	if shape.Metadata == nil {
		return make([]byte, extensionFlags)
	}
	text := bids.Marshal(shape)
	text = append(text, bytes.Repeat([]byte{' '}, -(extensionHead+len(text))&(extensionUnit-1))...)
	raw := binary.LittleEndian.AppendUint32([]byte{1, 0, 0, 0}, uint32(extensionHead+len(text)))
	return append(binary.LittleEndian.AppendUint32(raw, codeComment), text...)
}

// readMetadata looks for a sidecar among the extensions. Those that are damaged or too large are passed over, as the voxels do not depend on them.
func (f *File) readMetadata(headerSize int64) *array.Metadata {
	raw, _ := io.ReadAll(io.NewSectionReader(f.data, headerSize, min(f.start-headerSize, mostExtensionBytes)))
	if len(raw) < extensionFlags || raw[0] == 0 {
		return nil
	}
	for raw = raw[extensionFlags:]; len(raw) >= extensionHead; {
		size := int64(f.order.Uint32(raw))
		if size < extensionHead || size > int64(len(raw)) {
			break
		}
		if f.order.Uint32(raw[4:]) == codeComment {
			if m := bids.Unmarshal(bytes.TrimRight(raw[extensionHead:size], "\x00"), f.shape.Frames); m != nil {
				return m
			}
		}
		raw = raw[size:]
	}
	return nil
}
