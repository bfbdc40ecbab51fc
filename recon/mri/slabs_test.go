package mri_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// planesAcrossZ transforms a Cartesian volume along z, with whatever it lacks there.
func planesAcrossZ(v *kspace.Volume) (planes planesOf) {
	data, n := slices.Clone(v.Data), v.Height*v.Width
	if err := fft.Inverse(data, []int{len(data) / v.Samples(), v.Depth, n}, 1); err != nil {
		panic(err)
	}
	for z := range v.Depth {
		plane := &kspace.Scan{Coils: v.Coils, Height: v.Height, Width: v.Width, Contrasts: v.Contrasts}
		for from := z * n; from < len(data); from += v.Samples() {
			plane.Data = append(plane.Data, data[from:][:n]...)
		}
		planes = append(planes, plane)
	}
	return planes
}

func reconstructPlanes(t *testing.T, planes mri.Planes, options mri.Options) (results []*mri.Result, magnitude []float32) {
	t.Helper()
	if err := mri.ReconstructPlanes(t.Context(), planes, options, func(_ int, plane *mri.Result) error {
		results, magnitude = append(results, plane), append(magnitude, plane.Image.Magnitude()...)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return results, magnitude
}

// twoSlabs is the depth at which planes of 32×32 are solved in two slabs.
const twoSlabs = 272

func TestThePlanesAtASeamHaveNeighbours(t *testing.T) {
	const d, side, n = twoSlabs, 32, 32 * 32
	image := solid(d, side, side, 0)
	image.Pixels = slices.Repeat(image.Frame(d/2), d)
	scan := must(kspace.SimulateVolume(image, d, kspace.VolumeAcquisition{Mask: readouts([3]int{d, side, side}, 0), NoiseVariance: 0.02}))
	got, truth := reconstructVolume(t, scan, mri.Options{Denoise: true, MaxIterations: 4}).Image.Pixels, image.Pixels
	// The prior leaves neighbouring planes much the same noise, unless they were solved apart.
	step := func(z int) float64 { return metric.Relative(got[z*n:][:n], got[(z-1)*n:][:n]) }
	var usual float64
	for z := 20; z < 120; z++ {
		usual += step(z) / 100
	}
	expectBelow(t, "step at the seam", step(d/2), 1.2*usual)
	expectBelow(t, "error", metric.Object((&kspace.Image{Pixels: got}).Magnitude(), (&kspace.Image{Pixels: truth}).Magnitude()), 0.05)
}

func TestSlabsShareTheirScaleAndTheirVerdict(t *testing.T) {
	const d, side = twoSlabs, 32
	image := solid(d, side, side, 0)
	for i := range d / 2 * side * side {
		image.Pixels[i] *= 0.1
	}
	planes, _ := reconstructPlanes(t, planesAcrossZ(measureVolume(image, d, 2, kspace.VolumeAcquisition{Mask: readouts([3]int{d, side, side}, 0)})), mri.Options{})
	dim, bright := planes[0].Summary, planes[d-1].Summary
	if dim.Objective[0] == bright.Objective[0] {
		t.Fatal("the volume is one slab")
	}
	if math.Abs(dim.SignalLevel/bright.SignalLevel-1) > 1e-9 || dim.NoiseVariance != bright.NoiseVariance {
		t.Errorf("the levels are %g and %g, and the noise %g and %g", dim.SignalLevel, bright.SignalLevel, dim.NoiseVariance, bright.NoiseVariance)
	}
	if !slices.Equal(dim.Check.Errors, bright.Check.Errors) || dim.PriorWeight != bright.PriorWeight {
		t.Errorf("the checks are %+v and %+v", dim.Check, bright.Check)
	}
}

func TestAVolumeWarnsAsASliceDoes(t *testing.T) {
	const d, side = 24, 30
	image, random := solid(d, side, side, 0), rand.New(rand.NewPCG(1, 2))
	lattice := func(gaps bool) []bool {
		mask := make([]bool, d*side*side)
		for i := range mask {
			z, y, x := i/(side*side)-d/2, i/side%side-side/2, i%side-side/2
			mask[i] = max(z, -z, y, -y, x, -x) <= 4 || y%3 == 0 && (!gaps || random.IntN(10) > 0)
		}
		if !gaps { // whole lines
			for i := range mask {
				mask[i] = mask[d/2*side*side+i%(side*side)]
			}
		}
		return mask
	}
	for _, gaps := range []bool{false, true} {
		scan := measureVolume(image, d, 1, kspace.VolumeAcquisition{Mask: lattice(gaps)})
		if codes := warned(&reconstructVolume(t, scan, mri.Options{}).Result); !slices.Contains(codes, kspace.WarnAliasing) {
			t.Errorf("one coil and every third line, with gaps %v: the warnings are %v", gaps, codes)
		}
	}
	scan := measureVolume(image, d, 4, kspace.VolumeAcquisition{Mask: readouts([3]int{d, side, side}, 2)})
	if codes := warned(&reconstructVolume(t, scan, mri.Options{}).Result); codes != nil {
		t.Errorf("a sound volume has the warnings %v", codes)
	}
	other := kspace.VolumeSensitivities(d, side, side, 4)
	other.Pixels = slices.Concat(other.Pixels[d*side*side:], other.Pixels[:d*side*side])
	if codes := warned(&reconstructVolume(t, scan, mri.Options{Maps: other}).Result); !slices.Contains(codes, kspace.WarnMisfit) {
		t.Errorf("the wrong maps give the warnings %v", codes)
	}
}

// layered is the solid with thin layers that lie at a slant to every axis.
func layered(d, h, w int) *kspace.Image {
	image := solid(d, h, w, 0)
	for i := range image.Pixels {
		image.Pixels[i] *= complex(1+0.4*float32(math.Tanh(4*math.Sin(0.5*float64(i/(h*w)+i/w%h)+0.4*float64(i%w)))), 0)
	}
	return image
}

func TestTheCubePriorBeatsHaarInThreeOrientations(t *testing.T) {
	const side = 32
	image := layered(side, side, side)
	scan := must(kspace.SimulateVolume(image, side, kspace.VolumeAcquisition{
		Maps: kspace.VolumeSensitivities(side, side, side, 3), Mask: readouts([3]int{side, side, side}, 0), NoiseVariance: 2e-3,
	}))
	errorOf := func(o mri.Options) float64 {
		return objectError(&reconstructVolume(t, scan, o).Result, image.Magnitude())
	}
	// GSBL has the same objective as the default but for the prior's form.
	expectBelow(t, "ratio", errorOf(mri.Options{})/errorOf(mri.Options{Method: mri.MMVGSBL}), 0.88)
}

// grainy is the solid with detail that only its smooth phase can recover from half of k-space.
func grainy(d, h, w int) *kspace.Image {
	image := solid(d, h, w, 0.05)
	for i := range image.Pixels {
		image.Pixels[i] *= complex(1+0.4*float32(uint32(i*i)*2654435761>>24)/256, 0)
	}
	return image
}

func TestAVolumesSmoothPhaseIsFoundUnderGivenMaps(t *testing.T) {
	const d, side = 8, 64
	image := grainy(d, side, side)
	for i := range image.Pixels {
		image.Pixels[i] *= complex64(cmplx.Rect(1, 1.5*math.Sin(float64(i%side)/4)))
	}
	scan := measureVolume(image, d, 3, kspace.VolumeAcquisition{Mask: slices.Repeat(halfFourier(side, side), d)})
	result := reconstructVolume(t, scan, mri.Options{Maps: kspace.VolumeSensitivities(d, side, side, 3)})
	expectBelow(t, "error", objectError(&result.Result, image.Magnitude()), 0.0125)
}

func TestAnAsymmetricEchoIsFilledInAcrossThePlanes(t *testing.T) {
	const d, side, missing, n = 64, 24, 20, 24 * 24
	image := grainy(d, side, side)
	says := func(r *mri.Result) bool {
		return strings.Contains(strings.Join(r.Summary.Notes, " "), "asymmetric echo")
	}
	// A scanner's reader crops the oversampled readout, so that the object leaves the volume at both ends.
	for _, c := range []struct{ end, margin int }{{0, d / 4}, {d - missing, d / 4}, {0, 0}, {d - missing, 0}} {
		scan := measureVolume(image, d, 3, kspace.VolumeAcquisition{})
		run := func(o mri.Options) (*mri.Result, float64) {
			planes, magnitude := reconstructPlanes(t, planesAcrossZ(scan)[c.margin:d-c.margin], o)
			return planes[0], metric.Object(magnitude, image.Magnitude()[c.margin*n:(d-c.margin)*n])
		}
		whole, _ := run(mri.Options{MaxIterations: 1})
		for coil := range slices.Chunk(scan.Data, scan.Samples()) {
			clear(coil[c.end*n:][:missing*n])
		}
		result, filled := run(mri.Options{MaxIterations: 1})
		_, plain := run(mri.Options{Method: mri.LeastSquares})
		expectBelow(t, "over the error with zeros", filled/plain, 0.7)
		if !says(result) || says(whole) {
			t.Errorf("the notes are %q, and with whole echoes %q", result.Summary.Notes, whole.Summary.Notes)
		}
	}
}

func TestAVolumesStdHasTheSizeOfItsError(t *testing.T) {
	const d, side = 16, 40
	image := grainy(d, side, side)
	result := reconstructVolume(t, measureVolume(image, d, 4, kspace.VolumeAcquisition{Mask: readouts([3]int{d, side, side}, 0)}), mri.Options{Samples: 10})
	expectStdOfError(t, "a volume", &result.Result, image.Magnitude())
}

func TestVolumesInTimeAreLinkedByTheirDifferences(t *testing.T) {
	const frames, d = 8, 2
	images := beating(frames)
	scan := noisy(images, rowMasks(frames, 8, 4, varied))
	var volumes []mri.Planes
	for frame := range frames {
		volumes = append(volumes, slices.Repeat(planesOf{must(framesOf(scan)(frame))}, d))
	}
	var inTime []float32
	must(mri.ReconstructPlaneSeries(t.Context(), volumes, mri.Options{}, func(_, z int, plane *mri.Result) error {
		if z == 0 {
			inTime = append(inTime, plane.Image.Magnitude()...)
		}
		return nil
	}))
	asContrasts, _ := reconstructPlanes(t, planesOf{scan, scan}, mri.Options{})
	expectBelow(t, "ratio", metric.Object(inTime, images.Magnitude())/objectError(asContrasts[0], images.Magnitude()), 0.9)
}

func TestACroppedVolumeKeepsItsWholeMaps(t *testing.T) {
	const d, h, w = 20, 24, 22
	scan := measureVolume(solid(d, h, w, 0), d, 3, kspace.VolumeAcquisition{Mask: readouts([3]int{d, h, w}, 2)})
	whole := reconstructVolume(t, scan, mri.Options{Details: true})
	scan.CropDepth, scan.CropHeight, scan.CropWidth = 7, 10, 12
	cropped := reconstructVolume(t, scan, mri.Options{Details: true})
	if !slices.Equal(cropped.GridMaps.Pixels, whole.Maps.Pixels) || !slices.Equal(cropped.Plane(3).GridMaps.Pixels, whole.Plane(d/2).Maps.Pixels) {
		t.Error("the maps of the grid differ")
	}
	if m := cropped.Maps; m.Frames() != 3*7*cropped.Summary.MapSets || m.Height != 10 || cmplx.Abs(complex128(m.Frame(3)[5*12+6])) == 0 {
		t.Errorf("the cropped maps are %d of %d×%d", m.Frames(), m.Height, m.Width)
	}
}
