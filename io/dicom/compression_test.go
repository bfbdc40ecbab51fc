package dicom

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/io/internal/imagetest"
)

var cases = flag.Int("cases", 3, "the number of random images for each compressor")

// randomImage returns an uncompressed file of random size, depth and sign, and its pixels.
func randomImage(r *rand.Rand, mostFrames int) (file []byte, pixels []float32) {
	frames, height, width, bits, signed := 1+r.IntN(mostFrames), 33+r.IntN(60), 33+r.IntN(100), 2+r.IntN(15), r.IntN(2)
	// GDCM crashes on smaller images, and on a byte with unused bits.
	size := 2
	if r.IntN(4) == 0 {
		size, bits = 1, 8
	}
	var raw []byte
	for _, s := range imagetest.Texture(r, frames*height, width, bits) {
		value := int32(s) - int32(signed<<bits>>1)
		raw, pixels = binary.LittleEndian.AppendUint32(raw, uint32(value))[:len(raw)+size], append(pixels, float32(value))
	}
	raw = append(raw, make([]byte, len(raw)%2)...)
	e := dataset{}
	e.text(0x0008_0016, "UI", mrImageClass)
	e.text(tagInstanceUID, "UI", "2.25.1")
	e.short(tagChannels, 1)
	e.text(tagPhotometric, "CS", "MONOCHROME2")
	e.text(tagFrameCount, "IS", strconv.Itoa(frames))
	e.short(tagRows, height)
	e.short(tagColumns, width)
	e.short(tagBitsAllocated, 8*size)
	e.short(tagBitsStored, bits)
	e.short(tagHighBit, bits-1)
	e.short(tagSigned, signed)
	e.set(tagPixels, "OW", raw)
	return append(fileHead("2.25.1"), e.encode()...), pixels
}

// The compressed file must give the image's own pixels, as must GDCM's decompression of it.
func TestCompressedAgainstGDCM(t *testing.T) {
	const judge = "; gdcmconv --raw"
	for i, c := range []struct {
		steps      string
		mostFrames int
	}{
		{"gdcmconv --jpegls" + judge, 3},
		{"gdcmconv --j2k" + judge, 3},
		{"gdcmconv --j2k -t 48,40 -n 3" + judge, 3},
		{"gdcmconv --j2k; gdcmconv --split 200" + judge, 1},
		{"dcmcjpls" + judge, 3},
		{"dcmcjpls +t1 1 +t2 2 +t3 3 +rs 31" + judge, 3},
		{"dcmcjpls +fs 1 -ot +pz", 3}, // GDCM cannot read several frames in fragments
	} {
		for seed := range *cases {
			t.Run(fmt.Sprint(c.steps, " ", seed), func(t *testing.T) {
				file, want := randomImage(rand.New(rand.NewPCG(uint64(i), uint64(seed))), c.mostFrames)
				path := imagetest.Save(t, "image", file)
				for step := range strings.SplitSeq(c.steps, ";") {
					words := strings.Fields(step)
					testenv.Run(t, testenv.Tool(t, words[0]), append(words[1:], path, path+"+")...)
					path += "+"
					v, err := read.Bytes(imagetest.Load(t, path))
					if err != nil || !slices.Equal(v.Pixels, want) {
						t.Errorf("after %s: other pixels, or error %v", step, err)
					}
				}
			})
		}
	}
}

// GDCM splits only single frames, so its frames are cut up here.
func TestJPEG2000FramesInFragments(t *testing.T) {
	data := imagetest.Load(t, fixtures, "jpeg2000.dcm")
	f, err := parse(bytes.NewReader(data), int64(len(data)))
	imagetest.Check(t, err)
	const item = "\xfe\xff\x00\xe0"
	cut := append(slices.Clone(data[:f.position]), item+"\x00\x00\x00\x00"...)
	frames, err := f.readFragments(codecs[jpeg2000Lossless], 2)
	imagetest.Check(t, err)
	for _, frame := range frames {
		for fragment := range slices.Chunk(frame, 100) {
			cut = append(binary.LittleEndian.AppendUint32(append(cut, item...), uint32(len(fragment))), fragment...)
		}
	}
	v, err := read.Bytes(append(cut, data[len(data)-8:]...))
	imagetest.Check(t, err)
	if d := imagetest.Fixtures(t, fixtures)["jpeg2000.dcm"].Compare(v); d != "" {
		t.Error(d)
	}
}

func TestJPEG2000OverridesTooFewBitsStored(t *testing.T) {
	claimed, fewer := dataset{}, dataset{}
	for e, bits := range map[*dataset]int{&claimed: 16, &fewer: 12} {
		e.short(tagBitsStored, bits)
		e.short(tagHighBit, bits-1)
	}
	before, after, found := bytes.Cut(imagetest.Load(t, fixtures, "jpeg2000.dcm"), claimed.encode())
	v, err := read.Bytes(slices.Concat(before, fewer.encode(), after))
	imagetest.Check(t, err)
	if d := imagetest.Fixtures(t, fixtures)["jpeg2000.dcm"].Compare(v); d != "" || !found {
		t.Error(d, found)
	}
}
