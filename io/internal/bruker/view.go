package bruker

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// A view is where a slice lies, and how the scanner shows it.
type view struct {
	pose raw.Pose
	// offset moves the image along the readout, phase and partition axes, in encoded fields of view.
	// The receiver's frequency follows an offset along the readout, but the others are left to the reconstruction.
	offset [3]float64
}

func (h *header) views(m *raw.Measurement, objects []object) ([]view, error) {
	sliceCount := h.acqp.count("NSLICES")
	packs, err := h.packOfEachSlice(sliceCount)
	if err != nil {
		return nil, err
	}
	orientations := h.method.numbers("PVM_SPackArrGradOrient")
	var offsets [3][]float64
	for i, name := range []string{"ACQ_read_offset", "ACQ_phase1_offset", "ACQ_slice_offset"} {
		offsets[i] = h.acqp.numbers(name)
	}
	unapplied := [3][]float64{nil, offsets[1], h.acqp.numbers("ACQ_phase2_offset")}
	if h.isEPI() { // no one frequency follows a gradient that turns round
		unapplied[0] = offsets[0]
	}
	rotations, transpositions := h.reco.numbers("RECO_rotate"), h.reco.integers("RECO_transposition")
	dimensions, axes := h.acqp.count("ACQ_dim"), m.Encodings[0].Axes

	views := make([]view, sliceCount)
	for _, o := range objects {
		if o.echo != 0 || o.frame != 0 {
			continue
		}
		v := &views[o.slice]
		for axis := range 3 {
			direction := patientDirection(orientations, 3*packs[o.slice]+axis)
			// The image runs against the readout and phase gradients, and with that of the slice.
			v.pose.Directions[axis] = plus(raw.Vector{}, []float64{-1, -1, 1}[axis], direction)
			v.pose.Position = plus(v.pose.Position, at(offsets[axis], o.slice, 0), direction)
		}
		for axis, a := range axes[:dimensions] {
			if a.Recon.Pixel() <= 0 {
				continue
			}
			// The scanner's grid has the slice's centre at n/2, and a slab's between its middle partitions. Ours is at a whole pixel.
			n := math.Round(a.Encoded.FieldOfView / a.Recon.Pixel())
			centre, ours := n/2, math.Floor(n/2)
			if axis == 2 {
				centre = (n - 1) / 2
			}
			rotation := centre/n + at(unapplied[axis], o.slice, 0)/a.Encoded.FieldOfView
			if each := len(rotations) / dimensions; axis > 0 || h.isEPI() {
				rotation = forObject(rotations[axis*each:][:each], o, len(objects), sliceCount, rotation)
			}
			v.offset[axis] = rotation - ours/n
			v.pose.Position = plus(v.pose.Position, (ours-centre)*a.Recon.Pixel(), v.pose.Directions[axis])
		}
		v.pose.Transposed = forObject(transpositions, o, len(objects), sliceCount, usualTransposition(v.pose)) == 1
	}
	return views, nil
}

func (h *header) packOfEachSlice(sliceCount int) ([]int, error) {
	var packs []int
	sizes := h.method.integers("PVM_SPackArrNSlices")
	if len(sizes) == 0 {
		sizes = []int{sliceCount}
	}
	for pack, size := range sizes {
		for range min(size, sliceCount+1-len(packs)) {
			packs = append(packs, pack)
		}
	}
	if len(packs) != sliceCount {
		return nil, fmt.Errorf("the method's slice packs do not hold the scan's %d slices", sliceCount)
	}
	return packs, nil
}

// patientDirection returns a row of the method's orientations, which have x and y opposite to DICOM's.
func patientDirection(orientations []float64, row int) raw.Vector {
	return raw.Vector{-at(orientations, 3*row, 0), -at(orientations, 3*row+1, 0), at(orientations, 3*row+2, 0)}
}

func plus(v raw.Vector, by float64, w raw.Vector) raw.Vector {
	return raw.Vector{v[0] + by*w[0], v[1] + by*w[1], v[2] + by*w[2]}
}

// forObject picks from a reconstruction's list, which has a value for each image or for each slice.
func forObject[T any](values []T, o object, objects, sliceCount int, otherwise T) T {
	switch len(values) {
	case objects:
		return values[o.index]
	case sliceCount:
		return values[o.slice]
	}
	return otherwise
}

// usualTransposition is 1 where ParaVision shows the readout from top to bottom: it puts
// left-right across the image or, failing that, front-back.
func usualTransposition(p raw.Pose) int {
	mainAxis := func(v raw.Vector) int {
		switch x, y, z := math.Abs(v[0]), math.Abs(v[1]), math.Abs(v[2]); {
		case x >= y && x >= z:
			return 0
		case y >= z:
			return 1
		}
		return 2
	}
	if mainAxis(p.Directions[0]) > mainAxis(p.Directions[1]) {
		return 1
	}
	return 0
}

// shift gives a readout, (coil, sample), the phase that moves the image by the view's offset, and each receiver's gain.
func (v *view) shift(values []complex64, r *raw.Readout, gains []float64) {
	turns := v.offset[1]*float64(r.Line[0]-centreLine) + v.offset[2]*float64(r.Line[1]-centreLine)
	first, step := -r.Centre, 1
	if r.Flags&raw.Reversed != 0 {
		first, step = r.Samples-1-r.Centre, -1
	}
	advance := cmplx.Rect(1, -2*math.Pi*v.offset[0]*float64(step))
	for coil := range r.Coils {
		factor := cmplx.Rect(at(gains, coil, 1), -2*math.Pi*(turns+v.offset[0]*float64(first)))
		for i := coil * r.Samples; i < (coil+1)*r.Samples; i++ {
			values[i] *= complex64(factor)
			factor *= advance
		}
	}
}
