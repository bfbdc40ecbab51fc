package job

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/npy"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

const rows, columns, coils, spacing = 48, 40, 6, 6e-4

// uneven is a textured ellipse in a field with a bump. It takes its samples by the direct sum.
type uneven struct {
	*testing.T
	object, field, truth []complex64
	maps                 *kspace.Image
	random               *rand.Rand
}

// newUneven also enters a new folder. Each variant has another object and field.
func newUneven(t *testing.T, variant float64) *uneven {
	t.Chdir(t.TempDir())
	u := &uneven{T: t, maps: kspace.Sensitivities(rows, columns, coils), random: rand.New(rand.NewPCG(1, 2))}
	for i := range rows * columns {
		y, x := float64(i/columns-rows/2)/(rows/2), float64(i%columns-columns/2)/(columns/2)
		value := (0.7 + 0.25*math.Tanh(3*math.Sin(11*y+3*x+variant))) / (1 + math.Exp(30*(math.Hypot(y, 0.9*x)-0.72)))
		var power float64
		for c := range coils {
			power += math.Pow(cmplx.Abs(complex128(u.maps.Frame(c)[i])), 2)
		}
		u.object, u.truth = append(u.object, complex64(cmplx.Rect(value, 0.5*x))), append(u.truth, complex(float32(value*math.Sqrt(power)), 0))
		u.field = append(u.field, complex(float32((1-2*variant)*(120*math.Exp(-5*((y-0.3)*(y-0.3)+x*x))-25)), 0))
	}
	return u
}

// epi returns (coil, y, x), with every step-th row, and the whole turned by a phase.
func (u *uneven) epi(spacing float64, step int, phase float64) []complex64 {
	k := make([]complex64, coils*rows*columns)
	for ky := 0; ky < rows; ky += step {
		for i, v := range u.object {
			cycles := float64(ky-rows/2) * (float64(i/columns-rows/2)/rows + spacing*float64(real(u.field[i])))
			seen := v * complex64(cmplx.Rect(1/math.Sqrt(rows), phase-2*math.Pi*cycles))
			for c := range coils {
				k[(c*rows+ky)*columns+i%columns] += seen * u.maps.Frame(c)[i]
			}
		}
	}
	if err := fft.Forward(k, []int{coils * rows, columns}, 1); err != nil {
		u.Fatal(err)
	}
	return u.noisy(k)
}

func (u *uneven) noisy(k []complex64) []complex64 {
	for i := range k {
		if k[i] != 0 {
			k[i] += 0.004 * complex(float32(u.random.NormFloat64()), float32(u.random.NormFloat64()))
		}
	}
	return k
}

func (u *uneven) save(name string, values []complex64, shape ...int) string {
	header := array.Header{Shape: shape}
	if slices.ContainsFunc(values, func(v complex64) bool { return imag(v) != 0 }) {
		header.Kind = array.Complex
	}
	var file bytes.Buffer
	if err := npy.Write(&file, array.FromSlice(header, values)); err != nil || os.WriteFile(name+".npy", file.Bytes(), 0o600) != nil {
		u.Fatal("cannot save", name, err)
	}
	return name + ".npy"
}

func load(t *testing.T, path string) (pixels []complex64) {
	t.Helper()
	stack, err := mriio.ReadStack(path, mriio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, image := range stack.Images {
		pixels = append(pixels, image.Pixels...)
	}
	return pixels
}

// recon returns the error of the magnitude against the truth, which repeats if it is shorter, and all that was said.
func (u *uneven) recon(spec Spec, truth []complex64) (miss float64, said string) {
	u.Helper()
	spec.Outputs.Images = []string{"x.npy"}
	outcome, err := Run(u.Context(), spec)
	if err != nil {
		u.Fatal(err)
	}
	got := load(u.T, "x.npy")
	for i, v := range got {
		got[i] = complex(float32(cmplx.Abs(complex128(v))), 0)
	}
	said = strings.Join(outcome.Notes, "\n")
	for _, w := range outcome.Warnings {
		said += "\nwarning: " + w.String()
	}
	return metric.Relative(got, slices.Repeat(truth, len(got)/len(truth))), said
}

func (u *uneven) expect(what string, spec Spec, truth []complex64, limit float64) {
	u.Helper()
	miss, said := u.recon(spec, truth)
	if u.Logf("%s: %.4f", what, miss); !(miss < limit) || strings.Contains(said, "warning") || strings.Contains(said, "readout is long") {
		u.Errorf("%s: the error is %.4f, and the limit %g\n%s", what, miss, limit, said)
	}
}

func negated(values []complex64) (out []complex64) {
	for _, v := range values {
		out = append(out, -v)
	}
	return out
}

func TestAFieldMapStraightensEPI(t *testing.T) {
	other := newUneven(t, 1)
	u := newUneven(t, 0)
	up, field := u.save("up", u.epi(spacing, 1, 0), coils, rows, columns), u.save("f", u.field, rows, columns)
	with := func(name string) mriio.Options { return mriio.Options{FieldMap: name, EchoSpacing: spacing} }
	if miss, said := u.recon(Spec{Input: up, Read: mriio.Options{EchoSpacing: spacing}}, u.truth); miss < 0.2 || !strings.Contains(said, "--field-map or --opposed") {
		t.Errorf("without a correction the error is %.3f, and the notes are: %s", miss, said)
	}
	if _, said := u.recon(Spec{Input: up, Read: with(u.save("minus", negated(u.field), rows, columns))}, u.truth); !strings.Contains(said, "[field]") {
		t.Errorf("the wrong sign passes: %s", said)
	}
	outputs := Outputs{Field: "f.nii", Report: "r.html", Std: "std.npy"}
	u.expect("a map", Spec{Input: up, Read: with(field), Outputs: outputs, Options: mri.Options{Samples: 20}}, u.truth, 0.03)
	if page, _ := os.ReadFile("r.html"); !bytes.Contains(page, []byte("Field map")) || !slices.Equal(load(t, "f.nii"), u.field) {
		t.Error("the report or the saved map lacks the field as it was given")
	}
	// The field squeezes the rows below its peak, and stretches those above.
	std, image := load(t, "std.npy"), load(t, "x.npy")
	for _, top := range []int{34, 20} {
		var stated, actual float64
		for k := range 6 * 12 {
			i := (top+k/12)*columns + 14 + k%12
			stated, actual = math.Hypot(stated, float64(real(std[i]))/math.Sqrt2), math.Hypot(actual, cmplx.Abs(complex128(image[i]))-float64(real(u.truth[i])))
		}
		if t.Log(top, stated, actual); !(actual < 2*stated && stated < 2*actual) {
			t.Errorf("from row %d on, the deviation is %.3f and the error %.3f", top, stated, actual)
		}
	}

	rough, holed := slices.Clone(u.field), slices.Clone(u.field)
	for i, v := range u.truth {
		if real(v) < 0.05 {
			rough[i], holed[i] = complex(float32(4000*u.random.Float64()-2000), 0), complex(float32(math.NaN()), 0)
		} else if i%7 == 0 {
			holed[i] = 0
		}
	}
	u.expect("noise around the object", Spec{Input: up, Read: with(u.save("rough", rough, rows, columns))}, u.truth, 0.06)
	u.expect("a masked map", Spec{Input: up, Read: with(u.save("holed", holed, rows, columns))}, u.truth, 0.04)

	read := with("f.nii")
	read.EchoSpacing, read.Axes = -spacing, "time,coil,y,x"
	u.expect("a series that runs backwards", Spec{Input: u.save("run", slices.Concat(u.epi(-spacing, 1, 0), u.epi(-spacing, 1, 0)), 2, coils, rows, columns), Read: read}, u.truth, 0.03)
	read = with(field)
	read.Maps = u.save("maps", u.maps.Pixels, coils, rows, columns)
	u.expect("twofold, with maps", Spec{Input: u.save("fast", u.epi(spacing, 2, 0), coils, rows, columns), Read: read}, u.truth, 0.04)
	u.expect("an image for each coil", Spec{Input: up, Read: with(field), Options: mri.Options{Model: mri.ModelCoils}}, u.truth, 0.04)

	both, truth := slices.Concat(u.epi(spacing, 1, 0), other.epi(spacing, 1, 0)), slices.Concat(u.truth, other.truth)
	read = with(u.save("fields", slices.Concat(u.field, other.field), 2, rows, columns))
	read.Axes = "slice,coil,y,x"
	u.expect("two slices", Spec{Input: u.save("stack", both, 2, coils, rows, columns), Read: read}, truth, 0.03)
	if err := fft.Forward(both, []int{2, coils * rows, columns}, 0); err != nil {
		t.Fatal(err)
	}
	read.Axes = "z,coil,y,x"
	u.expect("a volume", Spec{Input: u.save("volume", both, 2, coils, rows, columns), Read: read}, truth, 0.04)

	var middle, cropped []complex64
	for y := 4; y < rows-4; y++ {
		middle, cropped = append(middle, u.field[y*columns:][:columns]...), append(cropped, u.truth[y*columns:][:columns]...)
	}
	read = with(u.save("middle", middle, rows-8, columns))
	read.CropHeight, read.CropWidth = rows-8, columns
	u.expect("a map of the cropped image", Spec{Input: up, Read: read}, cropped, 0.03)
}

func TestAnOpposedPairGivesTheImageAndTheField(t *testing.T) {
	u := newUneven(t, 0)
	shape := []int{coils, rows, columns}
	read := mriio.Options{Opposed: u.save("down", u.epi(-spacing, 1, 2), shape...), EchoSpacing: spacing}
	u.expect("a pair", Spec{Input: u.save("up", u.epi(spacing, 1, 0), shape...), Read: read, Outputs: Outputs{Field: "f.npy"}}, u.truth, 0.02)
	var squares, count float64
	for i, hz := range load(t, "f.npy") {
		if real(u.truth[i]) > 0.2 {
			squares, count = squares+math.Pow(float64(real(hz-u.field[i])), 2), count+1
		}
	}
	if miss := math.Sqrt(squares / count); !(miss < 2) {
		t.Errorf("the field is off by %.1f Hz", miss)
	}
	read.Axes = "repetition,coil,y,x"
	u.expect("a run", Spec{Input: u.save("run", slices.Concat(u.epi(spacing, 1, 0), u.epi(spacing, 1, 1)), 2, coils, rows, columns), Read: read, Outputs: Outputs{Field: "f.npy"}}, u.truth, 0.04)
	if got := len(load(t, "f.npy")); got != rows*columns {
		t.Errorf("the field of a run has %d values", got)
	}
	read = mriio.Options{Opposed: u.save("down", u.epi(-spacing, 2, 2), shape...), EchoSpacing: spacing, Calibration: u.save("reference", u.epi(0, 1, 0), shape...)}
	u.expect("a twofold pair", Spec{Input: u.save("up", u.epi(spacing, 2, 0), shape...), Read: read}, u.truth, 0.03)
	cropped := read
	cropped.CropHeight, cropped.CropWidth = rows-8, columns
	u.expect("a cropped pair", Spec{Input: u.save("up", u.epi(spacing, 2, 0), shape...), Read: cropped}, u.truth[4*columns:(rows-4)*columns], 0.03)
	// Here the maps, which are not distorted, leave folds in both images until the field is known.
	read.Opposed = u.save("down", u.epi(-spacing, 3, 2), shape...)
	u.expect("a threefold pair", Spec{Input: u.save("up", u.epi(spacing, 3, 0), shape...), Read: read}, u.truth, 0.04)
}

func TestAMultibandGroupHasAFieldForEachSlice(t *testing.T) {
	other := newUneven(t, 1)
	u := newUneven(t, 0)
	// The coils see the second slice in another order.
	other.maps.Pixels = slices.Concat(other.maps.Pixels[2*rows*columns:], other.maps.Pixels[:2*rows*columns])
	group := func(name string, spacing, phase float64) string {
		sum := u.epi(spacing, 1, phase)
		for i, v := range other.epi(spacing, 1, phase) {
			sum[i] += v * complex(float32(1-i/columns%2*2), 0)
		}
		return u.save(name, sum, coils, rows, columns)
	}
	read := mriio.Options{Axes: "coil,y,x", Multiband: 2, SliceShift: 0.5, EchoSpacing: spacing, FieldMap: u.save("f", slices.Concat(u.field, other.field), 2, rows, columns)}
	read.Calibration = u.save("singles", slices.Concat(u.epi(0, 1, 0), other.epi(0, 1, 0)), 2, coils, rows, columns)
	spec, truth := Spec{Input: group("up", spacing, 0), Read: read}, slices.Concat(u.truth, other.truth)
	u.expect("a map", spec, truth, 0.04)
	spec.Read.FieldMap, spec.Read.Opposed = "", group("down", -spacing, 2)
	u.expect("a pair", spec, truth, 0.04)
}

func TestAFieldMapSharpensASpiral(t *testing.T) {
	const arms, samples, dwell = 4, 600, 3e-5
	u := newUneven(t, 0)
	k, points := make([]complex64, coils*arms*samples), []complex64{}
	for j := range arms * samples {
		along := math.Sqrt(float64(j%samples) / samples)
		p := cmplx.Rect(along/2, 2*math.Pi*(7*along+float64(j/samples)/arms))
		points = append(points, complex(float32(rows*imag(p)), 0), complex(float32(columns*real(p)), 0))
		for i, v := range u.object {
			cycles := imag(p)*float64(i/columns-rows/2) + real(p)*float64(i%columns-columns/2) + dwell*float64(j%samples)*float64(real(u.field[i]))
			seen := v * complex64(cmplx.Rect(1/math.Sqrt(rows*columns), -2*math.Pi*cycles))
			for c := range coils {
				k[c*arms*samples+j] += seen * u.maps.Pixels[c*rows*columns+i]
			}
		}
	}
	spec := Spec{Input: u.save("k", u.noisy(k), coils, arms, samples), Read: mriio.Options{Trajectory: u.save("t", points, arms, samples, 2), Height: rows, Width: columns}}
	if miss, said := u.recon(spec, u.truth); miss < 0.04 || !strings.Contains(said, "--field-map and --dwell") {
		t.Errorf("without a correction the error is %.3f, and the notes are: %s", miss, said)
	}
	spec.Read.FieldMap, spec.Read.Dwell = u.save("f", u.field, rows, columns), dwell
	u.expect("a spiral", spec, u.truth, 0.02)
	spec.Read.FieldMap = u.save("f", negated(u.field), rows, columns)
	if _, said := u.recon(spec, u.truth); !strings.Contains(said, "[field]") {
		t.Errorf("the wrong sign passes: %s", said)
	}
}

func TestWhatCannotGiveAFieldIsRefused(t *testing.T) {
	u := newUneven(t, 0)
	up, field := u.save("up", u.epi(spacing, 1, 0), coils, rows, columns), u.save("f", u.field, rows, columns)
	huge := slices.Clone(u.field)
	for i := range huge {
		huge[i] = complex(float32(1+i/columns*100), 0)
	}
	for want, spec := range map[string]Spec{
		"needs the times":     {Read: mriio.Options{FieldMap: field}},
		"is in seconds":       {Read: mriio.Options{FieldMap: field, EchoSpacing: 0.6}},
		"leave one of them":   {Read: mriio.Options{FieldMap: field, Opposed: up}},
		"the scan itself":     {Read: mriio.Options{Opposed: up, EchoSpacing: spacing}},
		"opposite orders":     {Read: mriio.Options{Opposed: u.save("again", u.epi(spacing, 1, 0), coils, rows, columns), Dwell: 1e-5}},
		"has a grid of":       {Read: mriio.Options{Opposed: u.save("small", u.epi(0, 1, 0)[8*columns:40*columns], 32, columns), EchoSpacing: spacing}},
		"transposed":          {Read: mriio.Options{FieldMap: u.save("turned", u.field, columns, rows), EchoSpacing: spacing}},
		"it is complex":       {Read: mriio.Options{FieldMap: u.save("complex", u.object, rows, columns), EchoSpacing: spacing}},
		"field is in hertz":   {Read: mriio.Options{FieldMap: u.save("huge", huge, rows, columns), EchoSpacing: spacing}},
		"lose the field's":    {Read: mriio.Options{FieldMap: field, EchoSpacing: spacing}, Outputs: Outputs{Field: "f.dcm"}},
		"one map to each":     {Read: mriio.Options{FieldMap: u.save("two", slices.Repeat(u.field, 2), 2, rows, columns), EchoSpacing: spacing}},
		"overwrite the input": {Read: mriio.Options{FieldMap: field, EchoSpacing: spacing}, Outputs: Outputs{Field: field}},
	} {
		spec.Input, spec.Outputs.Images = up, []string{"x.npy"}
		if _, err := Run(t.Context(), spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestTheFieldOfTwoRealEchoesIsTheirPhaseDifference(t *testing.T) {
	scan, dir := testenv.Data(t, "vendors/bruker/pv6-3d-2-echoes"), t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	outcome, err := Run(t.Context(), Spec{Input: scan, Read: mriio.Options{FieldMap: scan}, Outputs: Outputs{Images: []string{in("x.npy")}, Field: in("f.nii")}})
	if err != nil {
		t.Fatal(err)
	}
	study, err := mriio.Open(scan, mriio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = study.Close() }()
	times, fitted := outcome.Layout.Metadata.EchoTimes, load(t, in("f.nii"))
	var products []complex128
	var peak float64
	for slice := range study.Len() {
		k, err := study.Scan(slice)
		if err != nil || fft.Inverse(k.Data, []int{2, k.Height, k.Width}, 1, 2) != nil {
			t.Fatal(err)
		}
		for i, first := range k.Coil(0, 0) {
			p := complex128(first) * cmplx.Conj(complex128(k.Coil(1, 0)[i]))
			products, peak = append(products, p), max(peak, cmplx.Abs(p))
		}
	}
	var inside, off, wraps int
	for i, p := range products {
		if cmplx.Abs(p) > 0.01*peak {
			lag := times[1] - times[0]
			cycles := float64(real(fitted[i]))*lag - cmplx.Phase(p)/(2*math.Pi)
			if inside++; math.Abs(cycles-math.Round(cycles))/lag > 2 {
				off++
			} else if math.Round(cycles) != 0 {
				wraps++
			}
		}
	}
	if t.Logf("of %d voxels, %d are off and %d unwrapped", inside, off, wraps); inside < 1000 || off > 0 || wraps > inside/10 {
		t.Fail()
	}
}

func TestTwoRealOpposedPairsShowOnePhantom(t *testing.T) {
	dir, u := testenv.Data(t, "vendors/pulseq"), newUneven(t, 0)
	pair := func(speed string) Spec {
		return Spec{Input: filepath.Join(dir, "epi-"+speed+"-up.dat"), Read: mriio.Options{Opposed: filepath.Join(dir, "epi-"+speed+"-down.dat")}}
	}
	fast := pair("fast")
	fast.Outputs.Images = []string{"fast.nii", "fast.json"}
	if _, err := Run(t.Context(), fast); err != nil {
		t.Fatal(err)
	}
	// The slow pair has a longer echo time, and is darker for it.
	u.expect("the slow pair", pair("slow"), load(t, "fast.nii"), 0.15)
	if sidecar, err := os.ReadFile("fast.json"); err != nil || bytes.Contains(sidecar, []byte("TotalReadoutTime")) {
		t.Errorf("the sidecar invites a second correction: %v %s", err, sidecar)
	}
}
