package npy

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strings"
	"time"

	"github.com/jointmri/jointmri/io/array"
)

const (
	// maxMembers bounds the arrays in an archive.
	maxMembers = 1 << 14
	// maxInflation is the most that deflate can expand its input.
	maxInflation = 1032
	// zipEncrypted is the flag of a member that needs a password.
	zipEncrypted = 1
)

// SniffArchive reports whether a file that begins with head is a ZIP archive, as .npz files are.
func SniffArchive(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

// OpenArchive lists the numeric arrays of a .npz file, and leaves their data in
// r. A compressed array is read fastest from start to end.
func OpenArchive(r io.ReaderAt, size int64) ([]array.Source, error) {
	archive, err := zip.NewReader(r, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("the archive is damaged or cut short: %w", err)
	}
	if len(archive.File) > maxMembers {
		return nil, fmt.Errorf("an archive of %d members exceeds the limit of %d", len(archive.File), maxMembers)
	}
	var sources []array.Source
	for _, file := range archive.File {
		name, isArray := strings.CutSuffix(file.Name, ".npy")
		if !isArray || strings.HasPrefix(name, "__MACOSX/") {
			continue
		}
		src, err := openMember(r, size, file, name)
		if errors.Is(err, errNotNumeric) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("array %.80q: %w", name, err)
		}
		sources = append(sources, src)
	}
	return sources, nil
}

func openMember(r io.ReaderAt, size int64, file *zip.File, name string) (array.Source, error) {
	start, err := file.DataOffset()
	if err != nil {
		return nil, fmt.Errorf("the archive is damaged: %w", err)
	}
	packed, unpacked := file.CompressedSize64, file.UncompressedSize64
	switch {
	case file.Flags&zipEncrypted != 0:
		return nil, errors.New("encrypted archives are not supported")
	case file.Method != zip.Store && file.Method != zip.Deflate:
		return nil, fmt.Errorf("ZIP compression method %d is not supported: use numpy.savez or savez_compressed", file.Method)
	case start < 0 || start > size || packed > uint64(size-start),
		file.Method == zip.Store && unpacked != packed, unpacked > packed*maxInflation:
		return nil, errors.New("the archive claims more data than it holds")
	}
	m := &member{
		packed: io.NewSectionReader(r, start, int64(packed)), deflated: file.Method == zip.Deflate,
		size: int64(unpacked), wantSum: file.CRC32,
	}
	src, err := open(m, m.size, name)
	// Most members are never read, and each inflater holds tens of kilobytes.
	m.inflater = nil
	return src, err
}

// member gives random access to one file of an archive. It verifies the
// checksum once reads have covered the file in order.
type member struct {
	packed   *io.SectionReader
	deflated bool
	size     int64

	inflater io.Reader
	position int64

	summed       int64
	sum, wantSum uint32
}

func (m *member) ReadAt(dst []byte, offset int64) (int, error) {
	if m.deflated {
		if err := m.inflate(dst, offset); err != nil {
			m.inflater = nil
			// Not wrapped: an early end of the stream must not pass for the end of the file.
			return 0, errors.New("the compressed data is damaged: " + err.Error())
		}
	} else if n, err := m.packed.ReadAt(dst, offset); n < len(dst) {
		return n, err
	}
	if end := offset + int64(len(dst)); offset <= m.summed && end > m.summed {
		m.sum = crc32.Update(m.sum, crc32.IEEETable, dst[m.summed-offset:])
		m.summed = end
	}
	if m.summed == m.size && m.sum != m.wantSum {
		return 0, errors.New("the archive is damaged: a checksum does not match")
	}
	return len(dst), nil
}

func (m *member) inflate(dst []byte, offset int64) error {
	if m.inflater == nil || offset < m.position {
		m.inflater, m.position = flate.NewReader(io.NewSectionReader(m.packed, 0, m.packed.Size())), 0
	}
	if _, err := io.CopyN(io.Discard, m.inflater, offset-m.position); err != nil {
		return err
	}
	m.position = offset + int64(len(dst))
	_, err := io.ReadFull(m.inflater, dst)
	return err
}

// WriteArchive stores the arrays uncompressed in a .npz file, each under the name in its header.
func WriteArchive(w io.Writer, sources ...array.Source) error {
	archive := zip.NewWriter(w)
	// A fixed date gives equal files for equal arrays.
	epoch := time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC)
	for i, src := range sources {
		name := src.Header().Name
		if name == "" {
			name = fmt.Sprintf("arr_%d", i)
		}
		entry, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: epoch})
		if err != nil {
			return err
		}
		if err := Write(entry, src); err != nil {
			return err
		}
	}
	return archive.Close()
}
