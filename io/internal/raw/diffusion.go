package raw

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/io/array"
)

// Directions share edges only while the k-space of a slice stays within these, as all of it is held and solved at once.
const mostDirections, mostDirectionValues = 32, 1 << 24

// gatherDirections makes the frames of a diffusion scan its contrasts.
func (f *Assembly) gatherDirections() {
	if !f.source.IsDiffusion || !f.isEchoPlanar() || len(f.frames) < 2 || len(f.contrasts) > 1 {
		return
	}
	values := float64(len(f.frames)*f.mostAverages()*f.coils) * float64(f.encoding.Axes[read].Recon.Size) * float64(f.encoding.Axes[phase].Encoded.Size)
	if len(f.frames) > mostDirections || values > mostDirectionValues {
		f.note("the %d diffusion-weighted images are too many to be recovered jointly, so each stands alone", len(f.frames))
		return
	}
	gathered := map[cell][]*Readout{}
	for _, at := range sortedCells(f.imaging) {
		direction, _ := slices.BinarySearchFunc(f.frames, at.frame, compareFrames)
		to := cell{f.frames[0], at.slice}
		for _, a := range f.imaging[at] {
			a.Contrast = direction
		}
		gathered[to] = append(gathered[to], f.imaging[at]...)
	}
	f.source.Metadata.EchoTimes = slices.Repeat(f.ofContrasts(f.source.Metadata.EchoTimes), len(f.frames))
	f.contrasts = nil
	for i := range f.frames {
		f.contrasts = append(f.contrasts, i)
	}
	f.imaging, f.frames = gathered, f.frames[:1]
	f.note("the %d diffusion-weighted images are contrasts, which share their edges", len(f.contrasts))
}

// mostAverages returns the largest number that an image has.
func (f *Assembly) mostAverages() (most int) {
	for _, readouts := range f.imaging {
		seen, counts := map[[2]int]bool{}, map[int]int{}
		for _, a := range readouts {
			if key := [2]int{a.Contrast, a.Average}; !seen[key] {
				seen[key] = true
				counts[a.Contrast]++
				most = max(most, counts[a.Contrast])
			}
		}
	}
	return most
}

// weightings returns that of each contrast of each frame, or nil if one is not known.
func (f *Assembly) weightings() (all []array.Weighting) {
	for _, frame := range f.frames {
		readouts := f.imaging[cell{frame, f.counterOf(0)}]
		for _, contrast := range f.contrasts {
			i := slices.IndexFunc(readouts, func(a *Readout) bool { return a.Contrast == contrast })
			if i < 0 || readouts[i].Weighting == nil {
				return nil
			}
			all = append(all, *readouts[i].Weighting)
		}
	}
	return all
}

// SiemensWeightings decodes the diffusion weighting that Siemens' sequences put in the first parameters of each readout's header.
type SiemensWeightings map[[7]uint16]*array.Weighting

// Of returns nil if the parameters hold none. They are the b-matrix in the patient's axes (xx, yy, zz, xy, xz, yz) and then
// the nominal b-value, each raised by 16384. The diagonal has the signs of the gradient's components.
func (known SiemensWeightings) Of(parameters [7]uint16) *array.Weighting {
	w, seen := known[parameters]
	if !seen {
		w = decodeWeighting(parameters)
		known[parameters] = w
	}
	return w
}

func decodeWeighting(parameters [7]uint16) *array.Weighting {
	const zero = 16384
	var b [7]float64
	for i, v := range parameters {
		b[i] = float64(v) - zero
	}
	xx, yy, zz, nominal := math.Abs(b[0]), math.Abs(b[1]), math.Abs(b[2]), b[6]
	// The imaging gradients add a little to the nominal value.
	if nominal < 0 || math.Abs(xx+yy+zz-nominal) > 50+0.2*nominal {
		return nil
	}
	var eigen mat.EigenSym
	if nominal == 0 || !eigen.Factorize(mat.NewSymDense(3, []float64{xx, b[3], b[4], b[3], yy, b[5], b[4], b[5], zz}), true) {
		return &array.Weighting{}
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	direction, agreement := Vector(mat.Col(nil, 2, &vectors)), 0.0
	for i, v := range direction {
		agreement += v * b[i]
	}
	return &array.Weighting{B: xx + yy + zz, Direction: direction.times(math.Copysign(1, agreement))}
}
