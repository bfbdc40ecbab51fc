// Package pulseq reads Pulseq sequence files, versions 1.2 to 1.5, and works out from them where each sample of a scan lies.
//
// Times are in seconds, gradients in hertz per metre, and k-space in cycles per metre.
//
// The gradients are integrated, with their rotations, up to the middle of each dwell time. An excitation starts at
// k = 0 at the centre of its pulse, and a refocusing pulse turns k into −k. A sequence does not state gradient delays.
//
// A scan counts as 3-D EPI if one pulse's gradient echoes give more than 4 lines of a volume, or if a readout of a
// volume zigzags. It counts as multiband if it has the label SMS, or an excitation whose spectrum has separate bands.
package pulseq

import (
	"math"
	"strings"
)

// The limits on a sequence.
const (
	// MaxFileSize is in bytes.
	MaxFileSize     = 1 << 29
	maxShapeSamples = 1 << 24 // in all shapes together
	maxADCSamples   = 1 << 20
)

// A Sequence is a parsed .seq file.
type Sequence struct {
	// Signature is the hash that the file states of itself, if any.
	Signature string

	// fieldOfView is along the gradient axes, and zero where it is not defined.
	fieldOfView    vector
	sliceThickness float64
	// inversionTime is the definition TI, and mapping OrientationMapping.
	inversionTime float64
	mapping       string
	acquisitions  []acquisition
}

// Parse reads a sequence, and plays it through.
func Parse(data []byte) (*Sequence, error) {
	f, err := scan(data)
	if err != nil {
		return nil, err
	}
	if err := f.checkRequiredExtensions(); err != nil {
		return nil, err
	}
	s := &Sequence{
		Signature: f.signature, sliceThickness: f.definition("SliceThickness", 0), inversionTime: f.definition("TI", 0),
		mapping: strings.ToUpper(strings.Join(f.words["OrientationMapping"], " ")),
	}
	copy(s.fieldOfView[:], f.definitions["FOV"])
	// No scanner has a field of view of two metres: older sequences state millimetres.
	if max(s.fieldOfView[0], s.fieldOfView[1], s.fieldOfView[2]) > 2 {
		s.fieldOfView = s.fieldOfView.times(1e-3)
	}
	s.acquisitions, err = newLibrary(f).play()
	return s, err
}

// counts returns the number of ADC events, and of their samples in all.
func (s *Sequence) counts() (readouts, samples int) {
	for _, a := range s.acquisitions {
		samples += a.adc.samples
	}
	return len(s.acquisitions), samples
}

// A vector is along the sequence's gradient axes.
type vector [3]float64

func (v vector) dot(w vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }
func (v vector) length() float64      { return math.Sqrt(v.dot(v)) }

// plus returns v + by·w.
func (v vector) plus(by float64, w vector) vector {
	return vector{v[0] + by*w[0], v[1] + by*w[1], v[2] + by*w[2]}
}

func (v vector) times(by float64) vector { return vector{}.plus(by, v) }

func (v vector) cross(w vector) vector {
	return vector{v[1]*w[2] - v[2]*w[1], v[2]*w[0] - v[0]*w[2], v[0]*w[1] - v[1]*w[0]}
}

// mainAxis returns the index of the largest component.
func (v vector) mainAxis() int {
	axis := 0
	for i := range v {
		if math.Abs(v[i]) > 1.001*math.Abs(v[axis]) {
			axis = i
		}
	}
	return axis
}

// axis returns the unit vector along v whose largest component is positive, or zero.
func (v vector) axis() vector {
	if v.length() == 0 {
		return vector{}
	}
	return v.times(math.Copysign(1/v.length(), v[v.mainAxis()]))
}

func (v vector) isParallel(w vector) bool { return v.cross(w).length() <= 1e-3*v.length()*w.length() }

// A basis is three orthonormal vectors, or the rows of a rotation.
type basis [3]vector

var gradientAxes = basis{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

func (b *basis) project(v vector) vector { return vector{b[0].dot(v), b[1].dot(v), b[2].dot(v)} }

// combine undoes project.
func (b *basis) combine(v vector) vector { return b[0].times(v[0]).plus(v[1], b[1]).plus(v[2], b[2]) }
