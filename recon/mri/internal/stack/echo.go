package stack

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/rounding"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// AsymmetricEcho is a readout that lacks one end, in a volume whose planes lie across it.
// No slab holds a whole readout, so the missing frequencies are filled in afterwards, from the image.
type AsymmetricEcho struct {
	// missing marks them, and centre is the index of the echo's peak.
	missing []bool
	centre  int
}

// lineProbe collects some readouts from the planes.
type lineProbe struct {
	contrast, coil int
	samples        []int32
	// lines is (sample, plane).
	lines []complex64
	depth int
}

func newLineProbe(a *acquisition.Acquisition) *lineProbe {
	const most = 64
	p := &lineProbe{contrast: a.LiveContrasts()[0], depth: a.Layers()}
	p.coil = slices.IndexFunc(a.Contrasts[p.contrast].Measured, func(list []int32) bool { return list != nil })
	measured := a.Contrasts[p.contrast].Measured[p.coil]
	for i := range min(most, len(measured)) {
		p.samples = append(p.samples, measured[i*len(measured)/min(most, len(measured))])
	}
	p.lines = make([]complex64, len(p.samples)*p.depth)
	return p
}

func (p *lineProbe) add(plane *acquisition.Acquisition, z int) {
	// The window keeps a field of view that was cropped from leaking into the missing frequencies.
	sin := math.Sin(math.Pi * (float64(z) + 0.5) / float64(p.depth))
	c := &plane.Contrasts[p.contrast]
	for i, j := range p.samples {
		p.lines[i*p.depth+z] = complex64(complex128(c.Coil(0, p.coil)[j]) * complex(sin*sin/float64(c.Peak), 0))
	}
}

// findAsymmetry looks for a run of frequencies at one end that is empty, although its mirror image about the echo is not.
func (p *lineProbe) findAsymmetry(phaseStep float64) *AsymmetricEcho {
	n := p.depth
	if n < tuning.ShortestEcho || fft.Forward(p.lines, []int{len(p.samples), n}, 1) != nil {
		return nil
	}
	profile := make([]float64, n)
	for line := range slices.Chunk(p.lines, n) {
		var energy float64
		for _, v := range line {
			energy += vec.Power(v)
		}
		for k := 0; energy > 0 && k < n; k++ {
			profile[k] += vec.Power(line[k]) / energy
		}
	}
	centre := n/2 + int(math.Round(phaseStep*float64(n)/(2*math.Pi)))
	// The window smears an edge over one frequency, and cropping over one more. The ends of the axis are such an edge too.
	const smear = 2
	for _, side := range []struct{ end, inwards int }{{0, 1}, {n - 1, -1}} {
		run := smear
		for ; run < n/2; run++ {
			k := side.end + side.inwards*run
			if mirror := min(max(2*centre-k, smear), n-1-smear); !(profile[k] < tuning.EmptyEcho*profile[mirror]) {
				break
			}
		}
		if run++; run > 2*smear && (centre-side.end)*side.inwards > run+smear {
			e := &AsymmetricEcho{missing: make([]bool, n), centre: centre}
			for i := range run {
				e.missing[side.end+side.inwards*i] = true
			}
			return e
		}
	}
	return nil
}

// Share returns the part of the readout that is missing.
func (e *AsymmetricEcho) Share() float64 {
	return float64(len(vec.Marked(e.missing))) / float64(len(e.missing))
}

// Fill gives a complex image, of which planes has one for each z, its missing frequencies. But for a smooth phase φ the image is real,
// so its imaginary part shows what is missing, and twice that is taken away in the missing band. This is homodyne reconstruction
// that keeps the phase. Iterating, as POCS does, gains little, and rings where the object leaves the volume.
func (e *AsymmetricEcho) Fill(planes [][]complex64) error {
	// width readouts stay in the cache. Zeros keep the two ends of the volume from mixing, as their phases have nothing in common.
	const width, zeros = 128, 16
	depth, pixels, n := len(planes), len(planes[0]), tile.FastLength(len(planes)+zeros)
	plan, err := fft.NewPlan[float32]([]int{n, width}, 0)
	if err != nil {
		return err
	}
	// The phase comes from the frequencies that were measured on both sides of the echo.
	reach := depth
	for _, k := range vec.Marked(e.missing) {
		reach = min(reach, max(int(k)-e.centre, e.centre-int(k)))
	}
	smooth, band := make([]float32, n), make([]float32, n)
	for k := range n {
		index := float64(depth/2) + float64((k-n/2)*depth)/float64(n)
		cos := math.Cos(math.Pi / 2 * min(math.Abs(index-float64(e.centre))/float64(reach), 1))
		if smooth[k] = float32(cos * cos); e.missing[min(max(int(math.Round(index)), 0), depth-1)] {
			band[k] = 1
		}
	}
	filter := func(b tile.Block[float32], response []float32) {
		plan.Forward(b.Re, b.Im)
		for k, gain := range response {
			vec.Scale(b.Re[k*width:][:width], gain, b.Re[k*width:])
			vec.Scale(b.Im[k*width:][:width], gain, b.Im[k*width:])
		}
		plan.Inverse(b.Re, b.Im)
	}
	// Squares must stay within single precision.
	peak := math.SmallestNonzeroFloat32
	for _, plane := range planes {
		peak = max(peak, math.Sqrt(rounding.Peak(plane)))
	}
	scratch := make([][2]tile.Block[float32], parallel.Workers())
	parallel.ForWorkers(len(scratch), (pixels+width-1)/width, func(worker, block int) {
		for i := 0; scratch[worker][1].Re == nil; i++ {
			scratch[worker][i] = tile.Split(make([]float32, 2*n*width))
		}
		image, phase := scratch[worker][0], scratch[worker][1]
		from, to := block*width, min((block+1)*width, pixels)
		image.Clear()
		for z, plane := range planes {
			for i, v := range plane[from:to] {
				image.Re[z*width+i], image.Im[z*width+i] = float32(float64(real(v))/peak), float32(float64(imag(v))/peak)
			}
		}
		phase.Set(image)
		filter(phase, smooth)
		vec.UnitPhase(phase.Re, phase.Im)
		vec.ComplexConjMul(image.Re, image.Im, phase.Re, phase.Im, image.Re, image.Im)
		clear(image.Re)
		vec.ComplexMul(image.Re, image.Im, phase.Re, phase.Im, image.Re, image.Im)
		filter(image, band)
		for z, plane := range planes {
			for i := range to - from {
				plane[from+i] -= complex(float32(2*peak*float64(image.Re[z*width+i])), float32(2*peak*float64(image.Im[z*width+i])))
			}
		}
	})
	return nil
}
