package bruker

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/raw"
	"gonum.org/v1/gonum/stat"
)

// picture returns the cropped magnitude of one coil's zero-filled image.
func picture(t *testing.T, a *raw.Assembly, repetition, slice, echo, coil int) (pixels []float64, width int) {
	t.Helper()
	s, err := a.Scan(repetition, slice)
	if err != nil {
		t.Fatal(err)
	}
	values := s.Coil(echo, coil)
	if err := fft.Inverse(values, []int{s.Height, s.Width}); err != nil {
		t.Fatal(err)
	}
	height, width := s.ImageSize()
	for y := range height {
		for _, v := range values[(y+s.Height/2-height/2)*s.Width+s.Width/2-width/2:][:width] {
			pixels = append(pixels, cmplx.Abs(complex128(v)))
		}
	}
	return pixels, width
}

func placeOf(g *array.Geometry, y, x float64) raw.Vector {
	return plus(plus(g.Origin, x, g.StepX), y, g.StepY)
}

func distance(a, b raw.Vector) float64 {
	d := plus(a, -1, b)
	return math.Hypot(d[0], math.Hypot(d[1], d[2]))
}

// checkPoint checks that an image has the whole of its point in one pixel, at its place in the patient.
func checkPoint(t *testing.T, s *synthetic, a *raw.Assembly, repetition, frame, echo, slice, shown int) {
	t.Helper()
	grid := 1
	for axis := range s.dimensions() {
		grid *= s.matrix[axis] * s.antiAlias[axis]
	}
	height := brightness(repetition, frame, echo, slice) * float64(s.samples*len(s.steps())) / math.Sqrt(float64(grid))
	want := raw.Vector{-s.point[0], -s.point[1], s.point[2]}
	if normal := s.slices[slice].axes[2]; s.dimensions() == 2 {
		want = plus(want, s.slices[slice].offsets[2]-s.point[0]*normal[0]-s.point[1]*normal[1]-s.point[2]*normal[2], raw.Vector{-normal[0], -normal[1], normal[2]})
	}
	for coil := range s.gains {
		pixels, width := picture(t, a, repetition*s.frames+frame, shown, echo, coil)
		peak := slices.Index(pixels, slices.Max(pixels))
		got := placeOf(a.SliceGeometry(shown), float64(peak/width), float64(peak%width))
		if distance(got, want) > 1e-6 || math.Abs(pixels[peak]/height-1) > 0.003 {
			t.Fatalf("repetition %d, frame %d, echo %d, slice %d, coil %d: %.5g at %v, want %.5g at %v", repetition, frame, echo, slice, coil, pixels[peak], got, height, want)
		}
	}
}

func TestSlices(t *testing.T) {
	stack := func(s *synthetic) {
		s.slices, s.sliceOrder = []slice{{axial, raw.Vector{0.5, -1, -2}}, {axial, raw.Vector{0.5, -1, 0}}, {axial, raw.Vector{0.5, -1, 2}}}, []int{0, 2, 1}
	}
	rare := []int{0, -3, 3, -6, 1, -2, 4, -5, 2, -1, 5, -4}
	for name, change := range map[string]func(*synthetic){
		"padded receivers":   func(s *synthetic) { s.padded, s.gains = true, []float64{1, 0.5, 2} },
		"big-endian short":   func(s *synthetic) { s.bigEndian, s.format = true, "GO_16BIT_SGN_INT" },
		"float":              func(s *synthetic) { s.format = "GO_32BIT_FLOAT" },
		"job of doubles":     func(s *synthetic) { s.job, s.format, s.gains = true, "STORE_64bit_float", []float64{1, 2} },
		"RARE of two images": func(s *synthetic) { stack(s); s.phases, s.train, s.echoes = rare, 4, 2 },
		"RARE in a job":      func(s *synthetic) { stack(s); s.job, s.format, s.phases, s.train = true, "STORE_32bit_signed", rare, 4 },
		"bipolar movie":      func(s *synthetic) { stack(s); s.bipolar, s.echoes, s.frames, s.repetitions = true, 2, 2, 2 },
		"partial Fourier":    func(s *synthetic) { s.samples, s.echoSample, s.phases = 12, 4, span(-2, 6) },
		"accelerated":        func(s *synthetic) { s.phases = []int{-6, -4, -2, -1, 0, 1, 2, 4} },
		"anti-aliased": func(s *synthetic) {
			s.antiAlias, s.samples, s.echoSample, s.phases = [3]int{2, 2}, 32, 16, span(-12, 12)
		},
		"interpolated": func(s *synthetic) { s.matrix, s.extra = [3]int{32, 24}, map[string]any{"PVM_EncZf": []int{2, 2}} },
		"odd and bipolar": func(s *synthetic) {
			s.matrix, s.samples, s.echoSample, s.phases, s.point, s.bipolar, s.echoes = [3]int{15, 11}, 15, 7, span(-5, 6), raw.Vector{1.25, -0.75}, true, 2
		},
		"offset by part of a pixel": func(s *synthetic) { s.slices[0].offsets, s.point = raw.Vector{0.2, 0.3, 1}, raw.Vector{1.2, -0.7} },
		"transposed":                func(s *synthetic) { s.slices[0].axes, s.point = coronal, raw.Vector{1, 0, -2} },
		"packs": func(s *synthetic) {
			s.matrix, s.phases, s.point, s.sliceOrder = [3]int{16, 16}, span(-8, 8), raw.Vector{1, -1.5, 2}, []int{0, 2, 1, 3}
			s.slices = []slice{{axial, raw.Vector{0, 1, 0}}, {axial, raw.Vector{0, 1, 2}}, {sagittal, raw.Vector{1, 0, 1}}, {coronal, raw.Vector{0, -1, 3}}}
		},
		"packs that cannot be transposed": func(s *synthetic) {
			s.point, s.slices, s.sliceOrder = raw.Vector{1, -1.5, 2}, []slice{{axes: axial}, {axes: coronal}}, []int{0, 1}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := plain()
			change(s)
			a, err := assemble(t, write(t, s.files()))
			if err != nil {
				t.Fatal(err)
			}
			if a.Slices() != len(s.slices) || a.Repetitions() != s.repetitions*s.frames {
				t.Fatalf("%d slices and %d repetitions", a.Slices(), a.Repetitions())
			}
			for i := range s.repetitions * s.frames * s.echoes {
				for slice := range s.slices {
					checkPoint(t, s, a, i/s.echoes/s.frames, i/s.echoes%s.frames, i%s.echoes, slice, slice)
				}
			}
		})
	}
}

func TestVolumes(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*synthetic)
		shown  int
	}{
		"whole":           {func(*synthetic) {}, 4},
		"trains of two":   {func(s *synthetic) { s.train, s.echoes, s.gains, s.repetitions = 2, 2, []float64{1, 2}, 2 }, 4},
		"partial Fourier": {func(s *synthetic) { s.partitions = span(-1, 3) }, 4},
		"anti-aliased":    {func(s *synthetic) { s.antiAlias[2], s.partitions = 2, span(-6, 6) }, 4},
		// With gaps among the partitions, the slices are positions along the readout.
		"sparse": {func(s *synthetic) {
			s.job, s.format, s.pairs = true, "STORE_32bit_signed", true
			s.phases, s.partitions = []int{0, 1, 0, -1, 0, 5, -6, 2, -3}, []int{0, 0, 1, 0, -1, 2, -3, -2, 1}
		}, 6},
	} {
		t.Run(name, func(t *testing.T) {
			s := plain()
			s.matrix[2], s.partitions, s.point[2] = 6, span(-3, 3), 0.75
			c.change(s)
			a, err := assemble(t, write(t, s.files()))
			if err != nil {
				t.Fatal(err)
			}
			checkPoint(t, s, a, s.repetitions-1, 0, s.echoes-1, 0, c.shown)
		})
	}
}

func TestFrameGroupsOrderTheImages(t *testing.T) {
	visu := jcamp(map[string]any{"VisuFGOrderDesc": "( 2 )\n(3, <FG_SLICE>, <>, 0, 2) (2, <FG_MOVIE>, <a, b>, 2, 1)"})
	h := header{
		acqp: parseParameters("acqp", jcamp(map[string]any{"NI": 6, "NSLICES": 3, "ACQ_obj_order": []int{0, 2, 1, 3, 5, 4}})),
		visu: parseParameters("visu_pars", visu),
	}
	if objects, err := h.objects(); err != nil || objects[4] != (object{index: 5, slice: 2, frame: 1}) {
		t.Errorf("got %v, %v", objects, err)
	}
}

func TestParametersAsEditorsSaveThem(t *testing.T) {
	files := plain().files()
	read := func(change func(string) string) []complex64 {
		a, err := assemble(t, write(t, map[string][]byte{
			"acqp": []byte(change(string(files["acqp"]))), "method": []byte(change(string(files["method"]))), fidFile: files[fidFile],
		}))
		if err != nil {
			t.Fatal(err)
		}
		s, _ := a.Scan(0, 0)
		return s.Data
	}
	want := read(strings.Clone)
	for name, change := range map[string]func(string) string{
		"CRLF":        strings.NewReplacer("\n", "\r\n").Replace,
		"blank lines": strings.NewReplacer("\n", " \n\n").Replace,
		"mark":        func(s string) string { return "\ufeff" + s },
		"code page":   func(s string) string { s, _ = charmap.Windows1252.NewEncoder().String(s); return s },
		"UTF-16": func(s string) string {
			s, _ = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(s)
			return s
		},
	} {
		if !slices.Equal(read(change), want) {
			t.Errorf("%s changes the k-space", name)
		}
	}
}

func TestValues(t *testing.T) {
	p := parseParameters("method", []byte("##$A=( 2, 3 )\n1 @3*(0.5) \n$$ @vis= A\n-2 3e1\n##$B=(0, 3)\n##$C=( 1 )\n(<a \\> (b)>, <>, Yes)\n##$D=( 9 )\n@99999999999*(0)\n"))
	got := []any{p.numbers("A"), p.integers("B"), p.words("C"), p.err}
	if want := []any{[]float64{1, 0.5, 0.5, 0.5, -2, 30}, []int{0, 3}, []string{`a \> (b)`, "", "Yes"}, nil}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if p.numbers("D"); p.err == nil {
		t.Error("a run beyond the limit was taken")
	}
}

func TestRefusals(t *testing.T) {
	replace := func(file, old, with string) func(map[string][]byte) {
		return func(files map[string][]byte) { files[file] = bytes.Replace(files[file], []byte(old), []byte(with), 1) }
	}
	for want, change := range map[string]func(map[string][]byte){
		"64 echoes":                  replace("method", "##END", "##$PVM_EpiNEchoes=64\n##END"),
		"multiband":                  replace("method", "##END", "##$PVM_MbEncAccelFactor=2\n##END"),
		"radial or spiral":           replace("method", "FLASH", "UTE3D"),
		"self-gated":                 replace("method", "FLASH", "IgFLASH"),
		"spectroscopy":               replace("acqp", "Spatial", "Spectroscopic"),
		"not an order":               replace("acqp", "NI=1", "NI=2"),
		"not a number":               replace("method", "PVM_SliceThick=1", "PVM_SliceThick=NaN"),
		"limit":                      replace("acqp", "NR=1", "NR=2000000000"),
		"has no ##END":               replace("method", "##END", ""),
		"lacks its method":           func(files map[string][]byte) { delete(files, "method") },
		"has no samples":             func(files map[string][]byte) { delete(files, fidFile) },
		"holds 11 readouts":          func(files map[string][]byte) { files[fidFile] = files[fidFile][1:] },
		"stores more than its lines": func(files map[string][]byte) { files[fidFile] = bytes.Repeat(files[fidFile], 2) },
	} {
		files := plain().files()
		change(files)
		if _, err := assemble(t, write(t, files)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestStoppedScanGivesItsCompleteRepetitions(t *testing.T) {
	s := plain()
	s.repetitions = 3
	files := s.files()
	files[fidFile] = files[fidFile][:len(files[fidFile])-100]
	a, err := assemble(t, write(t, files))
	if err != nil || a.Repetitions() != 2 || len(a.Warnings()) != 1 {
		t.Fatalf("got %v and %v", a, err)
	}
	checkPoint(t, s, a, 1, 0, 0, 0, 0)
}

// TestScannersOwnImages compares pixels with 2dseq, and their places with visu_pars. It does so
// again without the reconstruction's parameters, which an export may lack.
func TestScannersOwnImages(t *testing.T) {
	for scan, reconstruction := range map[string]string{"localizer": "1", "pv6-3d-2-echoes": "2", "pv360-localizer": "1", "pv360-rare": "1"} {
		folder := testenv.Data(t, "vendors", "bruker", scan)
		read := func(elem ...string) []byte {
			data, _ := os.ReadFile(filepath.Join(folder, filepath.Join(elem...)))
			return data
		}
		theirs, visu := read("pdata", reconstruction, "2dseq"), parseParameters("", read("pdata", reconstruction, "visu_pars"))
		isWide := parseParameters("", read("pdata", reconstruction, "reco")).word("RECO_wordtype") == "_32BIT_SGN_INT"
		bare := write(t, map[string][]byte{"acqp": read("acqp"), "method": read("method"), fidFile: read(fidFile), jobFile: read(jobFile)})
		for _, folder := range []string{folder, bare} {
			a, err := assemble(t, folder)
			if err != nil {
				t.Fatal(err)
			}
			rest := theirs
			for image := range a.Summary().Contrasts * a.Slices() {
				slice := image % a.Slices()
				ours, _ := picture(t, a, 0, slice, image/a.Slices(), 0)
				want, word := make([]float64, len(ours)), map[bool]wordType{true: int32Word, false: int16Word}[isWide]
				for i := range want {
					want[i], rest = float64(word.decode(binary.LittleEndian, rest)), rest[word.size:]
				}
				if r := stat.Correlation(ours, want, nil); !(r > 0.99) {
					t.Errorf("%s, image %d: correlation %.4f", scan, image, r)
				}
				checkPlace(t, a, slice, visu)
			}
			if len(rest) > 0 {
				t.Errorf("%s: the scanner has more images", scan)
			}
		}
	}
}

func checkPlace(t *testing.T, a *raw.Assembly, slice int, visu *parameters) {
	t.Helper()
	positions, axes, size, extent := visu.numbers("VisuCorePosition"), visu.numbers("VisuCoreOrientation"), visu.numbers("VisuCoreSize"), visu.numbers("VisuCoreExtent")
	if len(positions) == 0 {
		return
	}
	var corner raw.Vector
	if len(size) == 2 {
		corner, axes = raw.Vector(positions[3*slice:]), axes[9*slice:]
	} else {
		depth := float64(slice)
		if visu.word("VisuCoreDiskSliceOrder") == "disk_reverse_slice_order" {
			depth = size[2] - 1 - depth
		}
		corner = plus(raw.Vector(positions), depth*extent[2]/size[2], raw.Vector(axes[6:]))
	}
	g, far := a.SliceGeometry(slice), plus(plus(corner, extent[0], raw.Vector(axes)), 0.5*extent[1], raw.Vector(axes[3:]))
	if distance(g.Origin, corner) > 1e-4 || distance(placeOf(g, size[1]/2, size[0]), far) > 1e-4 {
		t.Errorf("slice %d has geometry %+v, but the scanner's runs from %v to %v", slice, g, corner, far)
	}
}

// smallScans are the text of acqp, method, reco and visu_pars, with a form feed between them.
func smallScans() (texts []string) {
	flat, volume := plain(), plain()
	flat.phases = span(-1, 1)
	volume.phases, volume.matrix[2], volume.partitions, volume.job, volume.format = span(-1, 1), 2, span(-1, 1), true, "STORE_32bit_signed"
	reco := jcamp(map[string]any{"RECO_rotate": "( 3, 1 )\n@3*(0.5)", "RECO_transposition": []int{1}, "RecoSortSegment": []int{1}})
	visu := jcamp(map[string]any{"VisuFGOrderDesc": "( 2 )\n(1, <FG_ECHO>, <>, 0, 2) (1, <FG_SLICE>, <>, 0, 2)"})
	for _, s := range []*synthetic{flat, volume} {
		files := s.files()
		texts = append(texts, string(bytes.Join([][]byte{files["acqp"], files["method"], reco, visu}, []byte("\f"))))
	}
	return texts
}

func readAnyhow(t *testing.T, text string) {
	file := func(i int) *parameters { return parseParameters("", []byte(at(strings.Split(text, "\f"), i, ""))) }
	h := header{acqp: file(0), method: file(1), reco: file(2), visu: file(3)}
	for name, size := range map[string]int{fidFile: 256, jobFile: 512} {
		m, err := h.measurement(source{bytes.NewReader(make([]byte, size)), name, int64(size)})
		if err != nil {
			continue
		}
		if s, err := raw.Assemble(m).Scan(0, 0); err == nil && s.Coils != h.receivers() {
			t.Errorf("%d coils from %d receivers", s.Coils, h.receivers())
		}
	}
}

func FuzzScan(f *testing.F) {
	for _, text := range smallScans() {
		f.Add(text)
	}
	f.Fuzz(readAnyhow)
}

// Changed bytes seldom give a number at the edge of its range.
func TestExtremeNumbers(t *testing.T) {
	for _, text := range smallScans() {
		for _, at := range regexp.MustCompile(`-?\d[\d.]*`).FindAllStringIndex(text, -1) {
			for _, number := range []string{"", "0", "-1", "2", "1e-300", "2147483647"} {
				readAnyhow(t, text[:at[0]]+number+text[at[1]:])
			}
		}
	}
}

func TestAScanWithoutItsAcqpIsNamed(t *testing.T) {
	for _, c := range []struct {
		files  []string
		isScan bool
	}{{[]string{"fid", "method"}, true}, {[]string{"rawdata.job0"}, true}, {[]string{"fid", "procpar"}, false}, {[]string{"method"}, false}} {
		folder := t.TempDir()
		for _, name := range c.files {
			if err := os.WriteFile(filepath.Join(folder, name), nil, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		_, isScan := Folder(folder)
		_, err := Open(folder, func(string) (*os.File, int64, error) { return nil, 0, os.ErrNotExist })
		if isScan != c.isScan || err == nil || !strings.Contains(err.Error(), "lacks its acqp") {
			t.Errorf("%v: a scan %t, error %v", c.files, isScan, err)
		}
	}
}
