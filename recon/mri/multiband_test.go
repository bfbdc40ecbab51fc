package mri

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/kspace"
)

const planeSide, planePixels, planeNoise = 48, 48 * 48, 0.01

// slicesOfHead is some planes of the phantom, with texture and a smooth phase, and their maps as (coil, slice, y, x).
type slicesOfHead struct {
	count, coils int
	x, maps      []complex64
}

func newSlicesOfHead(count, coils int) slicesOfHead {
	depth := 2*count + 3
	volume := kspace.VolumePhantom(depth, planeSide, planeSide)
	h := slicesOfHead{count: count, coils: coils, maps: make([]complex64, coils*count*planePixels)}
	for i := range count * planePixels {
		slice, y, x := i/planePixels, float64(i/planeSide%planeSide)/planeSide, float64(i%planeSide)/planeSide
		value := math.Sqrt(max(float64(real(volume.Frame(2 + 2*slice)[i%planePixels])), 0)) * (1 + 0.2*math.Sin(30*x*y+float64(2*slice)))
		h.x = append(h.x, complex64(cmplx.Rect(value, 2*y*y-x+float64(slice))))
	}
	// Small loops lie on a spiral around the head, as in a helmet. Their root sum of squares is one.
	for p := range h.x {
		var power float64
		for c := range coils {
			height := 1.7 * ((float64(c)+0.5)/float64(coils) - 0.5)
			across := complex(2*float64(p%planeSide)/planeSide-1, 2*float64(p/planeSide%planeSide)/planeSide-1) - cmplx.Rect(1.6*math.Sqrt(1-height*height/2), 2.4*float64(c))
			along := float64(5+4*(p/planePixels))/float64(depth) - 1 - height
			seen := across * cmplx.Rect(math.Pow(real(across*cmplx.Conj(across))+along*along, -1.5), 2*along*math.Cos(float64(c)))
			h.maps[c*len(h.x)+p], power = complex64(seen), power+real(seen*cmplx.Conj(seen))
		}
		for c := range coils {
			h.maps[c*len(h.x)+p] /= complex(float32(math.Sqrt(power)), 0)
		}
	}
	return h
}

// singles returns the k-space of each coil and slice, for an object that is multiplied by gain.
func (h slicesOfHead) singles(t *testing.T, gain func(pixel int) complex64) []complex64 {
	k := slices.Clone(h.maps)
	for i := range k {
		if k[i] *= h.x[i%len(h.x)]; gain != nil {
			k[i] *= gain(i % len(h.x))
		}
	}
	if err := fft.Forward(k, []int{h.coils * h.count, planeSide, planeSide}, 1, 2); err != nil {
		t.Fatal(err)
	}
	return k
}

func noiseOf(random *rand.Rand) complex64 {
	return complex(float32(planeNoise*random.NormFloat64()), float32(planeNoise*random.NormFloat64()))
}

// reference has the 24 central rows of each slice.
func (h slicesOfHead) reference(t *testing.T) []complex64 {
	k, random := h.singles(t, nil), rand.New(rand.NewPCG(9, 9))
	for i := range k {
		if k[i] += noiseOf(random); math.Abs(float64(i/planeSide%planeSide-planeSide/2)+0.5) > 12 {
			k[i] = 0
		}
	}
	return k
}

// scan measures every so manyth row of the sum of the shifted slices.
func (h slicesOfHead) scan(t *testing.T, step int, shift float64, seed uint64, gain func(pixel int) complex64) *kspace.Scan {
	scan := &kspace.Scan{Coils: h.coils, Height: planeSide, Width: planeSide, Data: make([]complex64, h.coils*planePixels), Multiband: h.count, SliceShift: shift}
	singles, random := h.singles(t, gain), rand.New(rand.NewPCG(seed, 1))
	for row := range h.coils * h.count * planeSide {
		ky, slice := row%planeSide-planeSide/2, row/planeSide%h.count
		turn := complex64(cmplx.Rect(1, -2*math.Pi*shift*float64(slice*ky)))
		for x := 0; ky%step == 0 && x < planeSide; x++ {
			at := row/planeSide/h.count*planePixels + row%planeSide*planeSide + x
			if scan.Data[at] += turn * singles[row*planeSide+x]; slice == 0 {
				scan.Data[at] += noiseOf(random)
			}
		}
	}
	return scan
}

// textbook is SENSE with the true maps and each of some Tikhonov weights, pixel by pixel. The shifts must be whole pixels.
func (h slicesOfHead) textbook(t *testing.T, scan *kspace.Scan, step int, weights ...float64) [][]complex64 {
	folded, n := slices.Clone(scan.Data), h.count*step
	if err := fft.Inverse(folded, []int{h.coils, planeSide, planeSide}, 1, 2); err != nil {
		t.Fatal(err)
	}
	var out [][]complex64
	for range weights {
		out = append(out, make([]complex64, len(h.x)))
	}
	for p := range planePixels / step {
		pixels, gram, right := make([]int, n), make([]complex128, n*n), make([]complex128, n)
		for i := range pixels {
			rows := i%step*planeSide/step - int(math.Round(float64(i/step)*scan.SliceShift*planeSide))
			pixels[i] = i/step*planePixels + (p+(rows+n*planeSide)*planeSide)%planePixels
		}
		for i := range h.coils * n {
			maps := h.maps[i/n*len(h.x):]
			own := cmplx.Conj(complex128(maps[pixels[i%n]]))
			right[i%n] += own * complex128(folded[i/n*planePixels+p])
			for j, other := range pixels {
				gram[i%n*n+j] += own * complex128(maps[other]) / complex(float64(step), 0)
			}
		}
		values, vectors := hermitian.Eigen(gram, n)
		for k, u := range vectors {
			var share complex128
			for i := range u {
				share += cmplx.Conj(u[i]) * right[i]
			}
			for i := range len(weights) * n {
				out[i/n][pixels[i%n]] += complex64(u[i%n] * share / complex(values[k]+weights[i/n], 0))
			}
		}
	}
	return out
}

func magnitude(v complex64) float64 { return cmplx.Abs(complex128(v)) }

// objectError is the relative error of the magnitude where there is tissue.
func objectError(got, want []complex64) float64 {
	var missed, total float64
	for i, v := range want {
		if magnitude(v) > 0.05 {
			missed, total = missed+math.Pow(magnitude(got[i])-magnitude(v), 2), total+math.Pow(magnitude(v), 2)
		}
	}
	return math.Sqrt(missed / total)
}

func mustReconstruct(t *testing.T, scan *kspace.Scan, o Options) *Result {
	t.Helper()
	result, err := Reconstruct(t.Context(), scan, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func inSpot(pixel int) bool {
	return math.Hypot(float64(pixel/planeSide%planeSide-30), float64(pixel%planeSide-26)) < 2.6
}

func TestMultibandMatchesTheTextbookAndLeaksOnlyWithAWarning(t *testing.T) {
	for _, c := range []struct {
		bands, step int
		shift       float64
	}{{3, 1, 1. / 3}, {4, 1, 1. / 4}, {4, 2, 1. / 6}} {
		head := newSlicesOfHead(c.bands, 32)
		scan := head.scan(t, c.step, c.shift, 1, nil)
		scan.Calibration = head.reference(t)
		best := math.Inf(1)
		for _, x := range head.textbook(t, scan, c.step, 1e-4, 1e-3, 3e-3, 0.01, 0.03) {
			best = min(best, objectError(x, head.x))
		}
		rest := mustReconstruct(t, scan, Options{})
		own := objectError(rest.Image.Pixels, head.x)
		if t.Logf("%+v: error %.4f, textbook %.4f", c, own, best); !(own < 1.1*best) || len(rest.Summary.Repairs) > 0 {
			t.Errorf("%+v: %v", c, rest.Summary.Repairs)
		}
		lit := head.scan(t, c.step, c.shift, 1, func(pixel int) complex64 {
			if pixel/planePixels == 1 && inSpot(pixel) {
				return 1.3
			}
			return 1
		})
		lit.Calibration = scan.Calibration
		// The spot's own sum, and those at the places in other slices that are measured on top of it.
		var height float64
		sums := make([]float64, c.bands)
		for i, got := 0, mustReconstruct(t, lit, Options{}).Image.Pixels; i < len(got); i++ {
			if slice, p := i/planePixels, i%planePixels; inSpot(p) {
				rows := int(math.Round(float64(1-slice) * c.shift * planeSide))
				at := slice*planePixels + (p+(rows+planeSide)*planeSide)%planePixels
				sums[slice] += magnitude(got[at]) - magnitude(rest.Image.Pixels[at])
				height += 0.3 * magnitude(head.x[planePixels+p]) / float64(c.bands)
			}
		}
		// These coils separate eight folded pixels so poorly that the spot leaks. There, and only there, that has to be said.
		kept, leak, warnings := sums[1]/height, 0.0, rest.Summary.Warnings
		for _, sum := range slices.Delete(sums, 1, 2) {
			leak = max(leak, math.Abs(sum/height))
		}
		leaks := c.step > 1
		if leak >= 0.05 != leaks || !leaks && (!(kept > 0.85) || len(warnings) > 0) || leaks && (len(warnings) != 1 || !strings.Contains(warnings[0].Message, "leak")) {
			t.Errorf("%+v: %.3f of the spot is kept and %.3f leaks: %v", c, kept, leak, warnings)
		}
	}
}

func TestMultibandHasAllOutputsAndWarnings(t *testing.T) {
	head := newSlicesOfHead(2, 12)
	scan := head.scan(t, 1, 0.3, 1, nil)
	scan.Calibration, scan.CropHeight = head.reference(t), 40
	r := mustReconstruct(t, scan, Options{Details: true, Samples: 8})
	for name, c := range map[string]struct {
		image          *kspace.Image
		frames, height int
	}{"image": {r.Image, 2, 40}, "std": {r.Std, 2, 40}, "residual": {r.Residual, 2, 40}, "coils": {r.CoilImages, 24, 40}, "maps": {r.GridMaps, 24 * r.Summary.MapSets, 48}} {
		if c.image.Frames() != c.frames || c.image.Height != c.height {
			t.Errorf("%s: %d frames of height %d", name, c.image.Frames(), c.image.Height)
		}
	}
	scan.CropHeight = 0
	maps := &kspace.Image{Height: planeSide, Width: planeSide, Pixels: head.maps}
	bare := *scan
	bare.Calibration = nil
	given := mustReconstruct(t, &bare, Options{Maps: maps, Samples: 12})
	var missed, predicted, turned float64
	for i, v := range head.x {
		if magnitude(v) > 0.3 {
			missed, predicted = missed+math.Pow(magnitude(given.Image.Pixels[i])-magnitude(v), 2), predicted+math.Pow(magnitude(given.Std.Pixels[i]), 2)/2
			turned = max(turned, math.Abs(cmplx.Phase(complex128(given.Image.Pixels[i]/v))))
		}
	}
	if ratio := math.Sqrt(missed / predicted); !(ratio > 0.5 && ratio < 2 && turned < 0.3) {
		t.Errorf("the error is %.2f times the standard deviation, and the phase is off by up to %.2f", ratio, turned)
	}

	warns := func(scan *kspace.Scan, code kspace.WarningCode) {
		t.Helper()
		if all := mustReconstruct(t, scan, Options{}).Summary.Warnings; !slices.ContainsFunc(all, func(w kspace.Warning) bool { return w.Code == code }) {
			t.Errorf("got %v, want %s", all, code)
		}
	}
	scan.SliceShift = -0.3
	warns(scan, kspace.WarnAcquisition)
	// Slices that are not shifted, and that the coils see alike, cannot be told apart.
	for coil := range slices.Chunk(head.maps, 2*planePixels) {
		copy(coil[planePixels:], coil)
	}
	alike := head.scan(t, 1, 0, 1, nil)
	alike.Calibration = head.reference(t)
	warns(alike, kspace.WarnAliasing)

	if _, err := Reconstruct(t.Context(), &bare, Options{}); err == nil || !strings.Contains(err.Error(), "2 single slices") {
		t.Errorf("without a reference scan: %v", err)
	}
	if _, err := Reconstruct(t.Context(), scan, Options{Model: ModelCoils}); !errors.Is(err, ErrInvalidOptions) {
		t.Errorf("without maps: %v", err)
	}
}
