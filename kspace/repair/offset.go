package repair

import (
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/internal/vec"
)

var offsetRepair = Repair{ReceiverOffset, "the receiver adds a constant to every sample, which would put a bright dot in the middle of the image: it is subtracted"}

// removeOffset subtracts the constant that a receiver adds to all its samples. That leaves the sampling
// as it is, so each plane of a volume looks for its own: the transform along the readout gathers it in the middle one.
func (m *mender) removeOffset() (message string) {
	for contrast := range m.power {
		for c, constant := range m.findOffset(contrast) {
			m.edit()
			for i := range m.coil(contrast, c) {
				if m.at(contrast, c, i) != 0 {
					m.coil(contrast, c)[i] -= constant
				}
			}
			message = offsetRepair.Message
		}
	}
	return message
}

// position returns where a sample lies, in cycles per pixel.
func (m *mender) position(contrast, sample int) (k vector) {
	if k = m.offset(sample).vector(); m.scan.Trajectory != nil {
		k = vectorOf(m.points(contrast)[sample])
	}
	for axis, n := range m.size {
		k[axis] /= float64(n)
	}
	return k
}

// isOuter reports whether a sample was measured far enough from the centre for the object to be faint there.
func (m *mender) isOuter(contrast, sample int) bool {
	const radius = 0.25
	if m.power[contrast][sample] == 0 {
		return false
	}
	k := m.position(contrast, sample)
	return k.dot(k) > radius*radius
}

// hintsAtOffset reports whether the sums of some short runs of outer samples point the same way.
func (m *mender) hintsAtOffset(contrast int) bool {
	const length, runs = 16, 192
	n := m.scan.Samples()
	var starts []int
	for k := range min(runs, n/length) {
		// A prime step spreads the runs over k-space.
		if start := k * 7919 % (n / length) * length; m.isOuter(contrast, start) || m.isOuter(contrast, start+length-1) {
			starts = append(starts, start)
		}
	}
	var coherence float64
	for c := range m.scan.Coils {
		data := m.coil(contrast, c)
		var total complex64
		var scatter float64
		for _, start := range starts {
			var run complex64
			for _, v := range data[start:][:length] {
				run += v
			}
			total, scatter = total+run, scatter+vec.Power(run)
		}
		if scatter > 0 {
			coherence = max(coherence, vec.Power(total)/scatter)
		}
	}
	return coherence > offsetHint
}

// findOffset returns each coil's constant, or nil. The mean of the outer samples is the middle pixel of an image of fine detail.
// An offset is there alone, while the object's detail spills into the pixels around it.
func (m *mender) findOffset(contrast int) []complex64 {
	if !m.hintsAtOffset(contrast) {
		return nil
	}
	const most = 1 << 14
	var outer []int
	for i := range m.power[contrast] {
		if m.isOuter(contrast, i) {
			outer = append(outer, i)
		}
	}
	constants := make([]complex64, m.scan.Coils)
	for c := range constants {
		var total complex128
		var count float64
		for _, i := range outer {
			if v := m.at(contrast, c, i); v != 0 {
				total, count = total+complex128(v), count+1
			}
		}
		constants[c] = complex64(total / complex(max(count, 1), 0))
	}
	// The dot has the amplitude of the constant times the root of the number of pixels.
	cells, powers := float64(m.cells()), m.power[contrast]
	if dot := energy(constants); dot*cells < visibleDot*sum(powers)/cells || dot*echoOverOffset > largest(powers) {
		return nil
	}
	if len(outer) > most {
		outer = scattered(outer, most)
	}
	var around, pixels float64
	for pixel := range m.box(-1, 1) {
		values := make([]complex128, len(constants))
		for _, i := range outer {
			turn := cmplx.Rect(1/float64(len(outer)), 2*math.Pi*m.position(contrast, i).dot(pixel.vector()))
			for c, constant := range constants {
				if v := m.at(contrast, c, i); v != 0 {
					values[c] += complex128(v-constant) * turn
				}
			}
		}
		for _, v := range values {
			around += vec.Power(complex64(v))
		}
		pixels++
	}
	if energy(constants) < offsetContrast*around/(pixels-1) || m.isSeenAsTheMiddle(contrast, constants) {
		return nil
	}
	return constants
}

// isSeenAsTheMiddle reports whether several coils see some values in the proportions in which they see the middle of the object.
// They are then a point of that object.
func (m *mender) isSeenAsTheMiddle(contrast int, values []complex64) bool {
	const radius, parallel = 0.1, 0.98
	if len(values) < 2 {
		return false
	}
	middle := make([]complex64, len(values))
	for i, p := range m.power[contrast] {
		if k := m.position(contrast, i).norm(); p > 0 && k < radius {
			for c := range middle {
				middle[c] += m.at(contrast, c, i) * complex(float32(1-k/radius), 0)
			}
		}
	}
	var product complex128
	for c, v := range values {
		product += dot(middle[c], v)
	}
	return cmplx.Abs(product) > parallel*math.Sqrt(energy(middle))*math.Sqrt(energy(values))
}
