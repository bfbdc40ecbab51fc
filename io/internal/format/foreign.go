package format

import (
	"bytes"
	"encoding/binary"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/text"
	"github.com/jointmri/jointmri/io/internal/hdf5"
)

// The formats that are named, but not read.
var (
	PFile = Row{
		Recognise: isPFile,
		Refusal:   "this is a GE P-file, which is not read: convert it to ISMRMRD with ge_to_ismrmrd",
	}
	ScanArchive = Row{
		Recognise: isScanArchive,
		Refusal:   "this is a GE ScanArchive, which is not read: convert it to ISMRMRD with ge_to_ismrmrd",
	}
	PhilipsRaw = Row{
		Recognise: bySiblings(".raw", ".lab", ".sin"),
		Refusal:   "this is Philips raw data (.raw, .lab and .sin), which is not read: convert it to ISMRMRD with philips_to_ismrmrd",
	}
	PhilipsList = Row{
		Recognise: bySiblings(".data", ".list"),
		Refusal:   "this is Philips raw data (.data and .list), which is not read: convert it to ISMRMRD with the Python package philips_ismrmrd",
	}
	Varian = Row{
		Recognise: func(in *Input) bool {
			return slices.Contains(varianFiles, filepath.Base(in.Path)) && isVarianFolder(filepath.Dir(in.Path))
		},
		RecogniseFolder: func(in *Input) bool { return isVarianFolder(in.Path) },
		Refusal: "this is Varian or Agilent raw data (fid and procpar), which is not read: " +
			"load it with the Python package nmrglue (varian.read), and save the k-space as .npy",
	}
	MRDStream = Row{
		Recognise: func(in *Input) bool {
			return bytes.Contains(in.Head, []byte(`"name":"Mrd`)) && (startsWith("yardl")(in) || startsWith(`{"yardl"`)(in))
		},
		Refusal: "this is an MRD version 2 stream, which is not read: convert it to ISMRMRD by piping it through mrd_to_ismrmrd and ismrmrd_stream_to_hdf5",
	}
	JPEG       = Row{Recognise: startsWith("\xff\xd8\xff"), Refusal: "JPEG is not supported: save the picture as PNG"}
	Gzip       = Row{Recognise: startsWith("\x1f\x8b"), Refusal: "the file is compressed with gzip: unpack it first"}
	LFSPointer = Row{Recognise: startsWith("version https://git-lfs"), Refusal: "this is a Git LFS pointer, not the data: run `git lfs pull`"}
)

func startsWith(signature string) func(*Input) bool {
	return func(in *Input) bool { return bytes.HasPrefix(in.Head, []byte(signature)) }
}

// isPFile looks for either of GE's logos, which revision 26 of the header moved. Without one, an
// older header still starts with its revision, in either byte order, and has the scan's date and time at fixed places.
func isPFile(in *Input) bool {
	head := in.Head[:min(len(in.Head), 256)]
	if bytes.Contains(head, []byte("GE_MED_NMR")) || bytes.Contains(head, []byte("INVALIDNMR")) {
		return true
	}
	const dateAt, logoAt = 16, 34
	isRevision := func(order binary.ByteOrder) bool {
		revision := math.Float32frombits(order.Uint32(head))
		return revision >= 3 && revision < 26
	}
	return len(head) >= logoAt && (isRevision(binary.BigEndian) || isRevision(binary.LittleEndian)) && pFileDate().Match(head[dateAt:logoAt])
}

var pFileDate = text.Pattern(`(?s)^\d\d/\d\d/\d\d..\d\d:\d\d`)

var varianFiles = []string{"fid", "procpar"}

func isVarianFolder(folder string) bool {
	return !slices.ContainsFunc(varianFiles, func(name string) bool { return !Exists(filepath.Join(folder, name)) })
}

func isScanArchive(in *Input) bool {
	file, err := hdf5.Open(in.File, in.Size)
	if err != nil {
		return false
	}
	// A root that cannot be listed is reported when the file is read as plain HDF5.
	names, _ := file.Root().Members()
	return slices.Contains(names, "Acquisition") && (slices.Contains(names, "DownloadData.xml") || slices.Contains(names, "ArchiveMetaData"))
}

// bySiblings recognises a format without a signature by two files that differ only in these extensions.
func bySiblings(extensions ...string) func(*Input) bool {
	return func(in *Input) bool {
		own, stem := Extension(in.Path), strings.TrimSuffix(in.Path, filepath.Ext(in.Path))
		return slices.Contains(extensions, own) && slices.ContainsFunc(extensions, func(other string) bool {
			return other != own && (Exists(stem+other) || Exists(stem+strings.ToUpper(other)))
		})
	}
}
