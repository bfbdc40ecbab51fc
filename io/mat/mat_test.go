package mat

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/imagetest"
)

const fixtures = "../../testdata/images/mat"

func open(data []byte) ([]array.Source, error) { return Open(bytes.NewReader(data), int64(len(data))) }

func readAll(s array.Source) ([]complex64, error) {
	n, err := limit.Elements(s.Header().Shape...)
	if err != nil {
		return nil, err
	}
	data := make([]complex64, n)
	return data, s.ReadAt(data, 0)
}

// expected gives element i of a fixture's variable, and its kind.
func expected(name string, i int) (complex64, array.Kind) {
	p := float32(imagetest.Pattern(i))
	switch name[strings.LastIndex(name, ".")+1:] {
	case "z":
		return complex(p, -2*p), array.Complex
	case "double", "single":
		return complex(p, 0), array.Real
	case "int8":
		p -= 125
	case "logical":
		p = float32(int(p) % 2)
	}
	return complex(p, 0), array.Integer
}

func checkVariable(s array.Source) (wrong string, err error) {
	h, shape := s.Header(), []int{5, 7, 2}
	if h.Name == "one" {
		shape = []int{1, 1}
	}
	data, err := readAll(s)
	if err != nil {
		return "", err
	}
	for i, got := range data {
		if want, kind := expected(h.Name, i); got != want || h.Kind != kind || !h.ColumnMajor || !slices.Equal(h.Shape, shape) {
			return fmt.Sprintf("%+v: element %d is %v, want %v of kind %d", h, i, got, want, kind), nil
		}
	}
	return "", nil
}

func TestFixtures(t *testing.T) {
	full := [2]string{
		"double int16 int32 int64 int8 logical one s.inner.double s.z single uint16 uint32 uint64 uint8 z",
		"c (cell array) e (empty) s.note (text) sa (struct array) sp (sparse matrix) t (text)",
	}
	for name, want := range map[string][2]string{
		"scipy.mat": full, "scipy-compressed.mat": full, "octave-v6.mat": full, "octave-v7.mat": full,
		"big-endian.mat": {"z"}, "big-endian-compressed.mat": {"z"},
		"version73.mat": {"logical s.single z", "c (cell array) e (empty) o (object) sp (sparse matrix) t (text)"},
	} {
		t.Run(name, func(t *testing.T) {
			data := imagetest.Load(t, fixtures, name)
			sources, err := open(data)
			imagetest.Check(t, err)
			var names []string
			for _, s := range sources {
				names = append(names, s.Header().Name)
				if wrong, err := checkVariable(s); wrong != "" || err != nil {
					t.Error(wrong, err)
				}
			}
			skipped, err := Skipped(bytes.NewReader(data), int64(len(data)))
			imagetest.Check(t, err)
			slices.Sort(names)
			slices.Sort(skipped)
			if got := [2]string{strings.Join(names, " "), strings.Join(skipped, " ")}; got != want || !Sniff(data) {
				t.Errorf("got %q, want %q; recognised: %v", got, want, Sniff(data))
			}
			for n := 0; n < len(data); n += 1 + len(data)/100 {
				sources, _ := open(data[:n])
				for _, s := range sources {
					if wrong, _ := checkVariable(s); wrong != "" {
						t.Fatalf("cut to %d bytes: %s", n, wrong)
					}
				}
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	for name, part := range map[string]string{
		"version4.mat": "version 4", "octave-text.mat": "save('-v7'", "octave-binary.mat": "Octave's own", "only-cell.mat": "only c (cell array)",
	} {
		data := imagetest.Load(t, fixtures, name)
		_, err := open(data)
		imagetest.WantError(t, err, part)
		if !Sniff(data) {
			t.Errorf("%s is not recognised", name)
		}
	}
	if Sniff(make([]byte, 4096)) || Sniff(nil) {
		t.Error("zeros, or nothing, pass for a MAT file")
	}
}

func TestPublicFilesMatchSciPy(t *testing.T) {
	python := testenv.Python(t, "scipy")
	const script = `import sys, scipy.io
for name, a in scipy.io.loadmat(sys.argv[1]).items():
    if not name.startswith("__") and a.dtype.kind in "uifc":
        sys.stdout.buffer.write(f"{name}{list(a.shape)}".replace(",", "").encode() + (a + 0).astype("<c8").tobytes("F"))`
	for _, name := range []string{"se_t1_sag_data.mat", "radial_cardiac_25_projections.mat"} {
		path := testenv.Data(t, "files", name)
		sources, err := open(imagetest.Load(t, path))
		imagetest.Check(t, err)
		var got []byte
		for _, s := range sources {
			data, err := readAll(s)
			imagetest.Check(t, err)
			got, err = binary.Append(fmt.Appendf(got, "%s%v", s.Header().Name, s.Header().Shape), binary.LittleEndian, data)
			imagetest.Check(t, err)
		}
		if string(got) != testenv.Run(t, python, "-c", script, path) {
			t.Errorf("%s differs from SciPy's reading", name)
		}
	}
}

// generated is an array whose elements are computed.
type generated struct {
	header array.Header
	at     func(i int) complex64
}

func (g generated) Header() array.Header { return g.header }

func (g generated) ReadAt(dst []complex64, offset int64) error {
	for i := range dst {
		dst[i] = g.at(int(offset) + i)
	}
	return nil
}

func patterned(name string, shape ...int) generated {
	_, kind := expected(name, 0)
	return generated{array.Header{Name: name, Shape: shape, ColumnMajor: true, Kind: kind}, func(i int) complex64 {
		v, _ := expected(name, i)
		return v
	}}
}

func written(t *testing.T, src array.Source) []byte {
	var file bytes.Buffer
	imagetest.Check(t, Write(&file, src))
	return file.Bytes()
}

func TestRoundTrip(t *testing.T) {
	for _, src := range []generated{patterned("z", 3, 5), patterned("single", 3, 1), patterned("z", 129, 131, 3)} {
		sources, err := open(written(t, src))
		imagetest.Check(t, err)
		got, err := readAll(sources[0])
		imagetest.Check(t, err)
		if want, _ := readAll(src); !slices.Equal(got, want) || fmt.Sprint(sources[0].Header()) != fmt.Sprint(src.header) {
			t.Errorf("%+v came back changed, as %+v", src.header, sources[0].Header())
		}
		imagetest.WantError(t, sources[0].ReadAt(got, 1), "outside")
	}
}

func TestSciPyAndOctaveReadOutput(t *testing.T) {
	path := imagetest.Save(t, "a.mat", written(t, patterned("z", 5, 7, 3)))
	p := imagetest.Pattern(1 + 5*2 + 35*2)
	want := fmt.Sprintf("5 7 3 %d %d", p, -2*p)
	fromSciPy := testenv.Run(t, testenv.Python(t, "scipy"), "-c",
		`import sys, scipy.io; z = scipy.io.loadmat(sys.argv[1])["z"]; v = z[1, 2, 2]; print(*z.shape, int(v.real), int(v.imag))`, path)
	fromOctave := testenv.Run(t, testenv.Tool(t, "octave"), "--no-gui", "--quiet", "--eval",
		"load('"+path+"'); v = z(2, 3, 3); printf('%d ', size(z), real(v), imag(v))")
	if strings.TrimSpace(fromSciPy) != want || strings.TrimSpace(fromOctave) != want {
		t.Errorf("SciPy has %q and Octave %q, want %q", fromSciPy, fromOctave, want)
	}
}

func TestWriteErrors(t *testing.T) {
	imagetest.WantError(t, Write(io.Discard, patterned("2x", 1, 1)), "valid name")
	imagetest.WantError(t, Write(io.Discard, generated{header: array.Header{Shape: []int{2, 3}}}), "column-major")
	imagetest.WantError(t, CheckSize(patterned("z", 1<<14, 1<<14).header), "2 GiB")
	imagetest.Check(t, CheckSize(patterned("single", 1<<14, 1<<14).header))
}

// compressed returns a file that holds the elements deflated, followed within the element by padding.
func compressed(t *testing.T, elements []byte, padding int) []byte {
	var body bytes.Buffer
	stream, _ := zlib.NewWriterLevel(&body, zlib.BestSpeed)
	_, err := stream.Write(elements)
	imagetest.Check(t, err)
	imagetest.Check(t, stream.Close())
	body.Write(make([]byte, padding))
	return append(appendTag(written(t, patterned("z", 1, 1))[:headerSize], miCompressed, int64(body.Len())), body.Bytes()...)
}

type countingReader struct {
	io.ReaderAt
	bytes int
}

func (c *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	c.bytes += len(p)
	return c.ReaderAt.ReadAt(p, offset)
}

func TestCompressedPartsTakeLinearTime(t *testing.T) {
	const parts, length = 100, 3000
	src := patterned("z", length, parts)
	src.at = func(i int) complex64 { return complex(float32(math.Sin(float64(i))), float32(i)) }
	file := compressed(t, written(t, src)[headerSize:], 0)
	shuffled := rand.New(rand.NewPCG(1, 1)).Perm(parts)
	// Finding the imaginary parts takes a second pass over the real ones.
	for passes, order := range map[float64][]int{2: slices.Sorted(slices.Values(shuffled)), 6: shuffled} {
		r := &countingReader{ReaderAt: bytes.NewReader(file)}
		sources, err := Open(r, int64(len(file)))
		imagetest.Check(t, err)
		got := make([]complex64, length)
		for _, part := range order {
			imagetest.Check(t, sources[0].ReadAt(got, int64(part*length)))
			if want := src.at(part*length + 17); got[17] != want {
				t.Fatalf("part %d has %v, want %v", part, got[17], want)
			}
		}
		if took := float64(r.bytes) / float64(len(file)); took > passes {
			t.Errorf("read the file %.1f times, want at most %g", took, passes)
		}
	}
}

func TestBadFilesAreRefused(t *testing.T) {
	refuses := func(data []byte, part string) {
		t.Helper()
		imagetest.WantCheapRefusal(t, part, func() error {
			sources, err := open(data)
			if err == nil {
				_, err = readAll(sources[0])
			}
			return err
		})
	}
	huge, count, err := preamble(patterned("single", 1<<14, 1<<14).header)
	imagetest.Check(t, err)
	huge = appendTag(huge, miSingle, 4*count)
	refuses(huge, "cut short")
	refuses(compressed(t, huge[headerSize:], 0), "cut short")
	// A gibibyte of zeros deflates to this much.
	refuses(compressed(t, huge[headerSize:], 1<<20), "'-v6'")
	refuses(imagetest.Load(t, fixtures, "version73-zeros.mat"), "-nocompression")
	one := written(t, patterned("z", 1, 1))
	refuses(append(one, bytes.Repeat(one[headerSize:], mostVariables)...), "4096 variables")

	sound := written(t, patterned("z", 4, 4))
	flipped := compressed(t, sound[headerSize:], 0)
	flipped[len(flipped)-1] ^= 1
	refuses(flipped, "checksum")
	sound[headerSize+32] = 5 // the first length
	refuses(sound, "do not fit the shape [5 4]")
}

func FuzzOpen(f *testing.F) {
	imagetest.Seed(f, fixtures+"/*.mat")
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, element := range []string{"c{1}", "sa(2).a"} {
			_, _ = OpenWith(bytes.NewReader(data), int64(len(data)), element) // it may fail, but not panic
		}
		sources, err := open(data)
		if (err == nil) == (len(sources) == 0) {
			t.Errorf("%d variables and error %v", len(sources), err)
		}
		for _, s := range sources {
			if n, err := limit.StoredElements(s.Header().Shape...); err == nil {
				dst := make([]complex64, min(n, 1<<12))
				_ = s.ReadAt(dst, 0) // damaged data may fail, but not panic
			}
		}
	})
}
