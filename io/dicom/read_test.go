package dicom

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/io/internal/imagetest"
)

const fixtures = "../../testdata/images/dicom"

var read imagetest.Reader = Read

func TestFixtures(t *testing.T) { read.CheckFixtures(t, fixtures, Sniff) }

func TestPublicFiles(t *testing.T) {
	small, multiFrame := [4]int{1, 64, 64, 2125338}, [4]int{10, 64, 64, 4493276}
	for name, want := range map[string][4]int{
		"JPEG-LL": {1, 1024, 256, 3596452}, "MR2_UNCR": {1, 1024, 1024, 78730838},
		"MR_small": small, "MR_small_RLE": small, "MR_small_bigendian": small, "MR_small_expb": small, "MR_small_implicit": small, "MR_small_padded": small,
		"MR_small_jp2klossless": small, "MR_small_jpeg_ls_lossless": small,
		"emri_small": multiFrame, "emri_small_RLE": multiFrame, "emri_small_big_endian": multiFrame,
	} {
		data := imagetest.Load(t, testenv.Data(t, "dicom", name+".dcm"))
		v, err := read.Bytes(data)
		imagetest.Check(t, err)
		f, err := parse(bytes.NewReader(data), int64(len(data)))
		imagetest.Check(t, err)
		slope, intercept, err := f.rescale(0)
		imagetest.Check(t, err)
		stored := 0
		for _, p := range v.Pixels {
			stored += int((float64(p)-intercept)/slope + 0.5)
		}
		if got := [4]int{v.Slices, v.Height, v.Width, stored}; got != want {
			t.Errorf("%s: slices, height, width and sum are %v, want %v", name, got, want)
		}
	}
}

func TestSniffRejectsOtherFiles(t *testing.T) {
	for _, head := range []string{"", "some text that is long enough", string(make([]byte, 200)), "\x08\x00\x05\x00" + string(make([]byte, 200))} {
		if Sniff([]byte(head)) {
			t.Errorf("%q passes for DICOM", head)
		}
	}
}

// series returns the fixture of two echoes and three slices, with clutter, after its files are edited.
func series(t *testing.T, edit func(files map[string][]byte)) fs.FS {
	files := map[string][]byte{"notes.txt": []byte("hello"), "empty": nil}
	for _, name := range []string{"DICOMDIR", "IM0", "IM1", "IM2", "IM3", "IM4", "IM5", "other/IM0"} {
		files[name] = imagetest.Load(t, fixtures, "series", name)
	}
	files["._IM0"] = files["other/IM0"]
	edit(files)
	fsys := fstest.MapFS{}
	for name, data := range files {
		fsys[name] = &fstest.MapFile{Data: data}
	}
	return fsys
}

func TestSeries(t *testing.T) {
	want := imagetest.Fixtures(t, fixtures)["enhanced.dcm"]
	nested := series(t, func(files map[string][]byte) {
		delete(files, "other/IM0")
		for _, n := range "012345" {
			files["study/series/"+string(n)] = files["IM"+string(n)]
			delete(files, "IM"+string(n))
		}
	})
	for _, fsys := range []fs.FS{os.DirFS(fixtures + "/series"), series(t, func(map[string][]byte) {}), nested} {
		folder, err := ReadSeries(fsys)
		imagetest.Check(t, err)
		if d := want.Compare(folder.Volume); d != "" || len(folder.Files) != 6 || folder.Notes != nil {
			t.Errorf("%s; files %v, notes %v", d, folder.Files, folder.Notes)
		}
	}
}

func TestSeriesRefusals(t *testing.T) {
	for part, edit := range map[string]func(map[string][]byte){
		`2 DICOM series: "4 two echoes" (as in IM0), "1 localiser" (as in X)`: func(f map[string][]byte) { f["X"] = f["other/IM0"] },
		"IM1 and IM1 copy are the same image":                                 func(f map[string][]byte) { f["IM1 copy"] = f["IM1"] },
		"IM2: the DICOM file is cut short":                                    func(f map[string][]byte) { f["IM2"] = f["IM2"][:500] },
		"X: DICOM with JPEG-LS":                                               func(f map[string][]byte) { f["X"] = imagetest.Load(t, fixtures, "jpeg-ls-lossy.dcm") },
		"differ in size":                                                      func(f map[string][]byte) { f["X"] = imagetest.Load(t, fixtures, "jpeg-fragments-shifted.dcm") },
	} {
		_, err := ReadSeries(series(t, edit))
		imagetest.WantError(t, err, part)
	}
	if _, err := ReadSeries(fstest.MapFS{"a.txt": {}}); !errors.Is(err, ErrNoImages) {
		t.Errorf("got %v, want ErrNoImages", err)
	}
	read.Refuses(t, imagetest.Load(t, fixtures, "series", "DICOMDIR"), "give its folder")
}

func TestDoubtfulSeriesGetNotes(t *testing.T) {
	gap := writtenSeries(t, oblique(1, 5), 1)
	delete(gap, "0-1.dcm")
	for part, c := range map[string]struct {
		fsys   fs.FS
		slices int
		placed bool
	}{
		"not evenly spaced":              {gap, 4, false},
		"some may be missing: each":      {series(t, func(f map[string][]byte) { delete(f, "IM3") }), 5, false},
		"not every image has a position": {series(t, func(f map[string][]byte) { f["X"] = imagetest.Load(t, fixtures, "bare") }), 7, false},
		"lost.dcm is not a DICOM file":   {series(t, func(f map[string][]byte) { f["lost.dcm"] = nil }), 3, true},
	} {
		folder, err := ReadSeries(c.fsys)
		imagetest.Check(t, err)
		if v := folder.Volume; len(folder.Notes) != 1 || !strings.Contains(folder.Notes[0], part) || v.Slices != c.slices || (v.Geometry != nil) != c.placed {
			t.Errorf("want %q; got %q, with %d slices at %v", part, folder.Notes, v.Slices, v.Geometry)
		}
	}
}

// handMade returns a file of 8-bit pixels up to the header of its pixel data, split after group 2.
func handMade(syntax, frames string, side, length int) (meta, rest []byte) {
	m, e := dataset{}, dataset{}
	m.text(tagTransferSyntax, "UI", syntax)
	e.text(tagFrameCount, "IS", frames)
	e.short(tagRows, side)
	e.short(tagColumns, side)
	e.short(tagBitsAllocated, 8)
	return slices.Concat(make([]byte, preambleSize), []byte("DICM"), m.encode()), appendHead(e.encode(), tagPixels, "OB", length)
}

func TestPrivateSequenceInImplicitVR(t *testing.T) {
	meta, dataset := handMade(explicitVR, "1", 2, 4)
	head := appendHead(nil, 0x1901_1000, "UN", undefinedLength)
	// The inner length reads as the VR "AB" if it is taken for explicit.
	private, err := binary.Append(head, binary.LittleEndian, []uint32{0xe000fffe, undefinedLength, 0x00100028, 0x4241})
	imagetest.Check(t, err)
	private, err = binary.Append(append(private, make([]byte, 0x4241)...), binary.LittleEndian, []uint32{0xe00dfffe, 0, 0xe0ddfffe, 0})
	imagetest.Check(t, err)
	v, err := read.Bytes(slices.Concat(meta, private, dataset, []byte{1, 2, 3, 4}))
	imagetest.Check(t, err)
	if !slices.Equal(v.Pixels, []float32{1, 2, 3, 4}) {
		t.Errorf("got %v", v.Pixels)
	}
}

func TestHugeClaimsAreRefused(t *testing.T) {
	whole := func(meta, dataset []byte) []byte { return append(meta, dataset...) }
	read.Refuses(t, whole(handMade(explicitVR, "4", 16384, 1<<30)), "cut short")
	read.Refuses(t, whole(handMade(explicitVR, "1", 65535, 2)), "16384 a side")
	read.Refuses(t, whole(handMade(runLength, "4", 16384, undefinedLength)), "would expand")
	read.Refuses(t, whole(handMade(jpegLossless, "1000000", 1, undefinedLength)), "131072 images")

	meta, dataset := handMade(deflatedVR, "4", 16384, 1<<30)
	file := bytes.NewBuffer(slices.Clone(meta))
	stream, _ := flate.NewWriter(file, flate.BestSpeed)
	_, err := stream.Write(dataset)
	imagetest.Check(t, errors.Join(err, stream.Close()))
	read.Refuses(t, file.Bytes(), "cut short")
	// A gibibyte of zeros deflates to this much.
	read.Refuses(t, append(file.Bytes(), make([]byte, 1<<20)...), "would expand")

	meta, _ = handMade(implicitVR, "1", 1, 1)
	level := "\x08\x00\x40\x11\xff\xff\xff\xff\xfe\xff\x00\xe0\xff\xff\xff\xff"
	read.Refuses(t, append(meta, strings.Repeat(level, 1000)...), "32 nested")
}

func TestDecimals(t *testing.T) {
	if got := decimals(` 1,5\-2E1 \+3`, 3); !slices.Equal(got, []float64{1.5, -20, 3}) {
		t.Errorf("got %v", got)
	}
	for _, text := range []string{"", "NaN", "1e999", `1\2`} {
		if got := decimals(text, 1); got != nil {
			t.Errorf("%q gives %v", text, got)
		}
	}
}

func FuzzRead(f *testing.F) { read.Fuzz(f, fixtures+"/*.dcm") }
