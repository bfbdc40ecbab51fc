package raw

import "fmt"

// This file decides which way round an image lies. Parsers pass on the directions that their files state, and a Convention.

// A Convention says how the inverse DFT of a file's samples lies along the directions of its poses.
type Convention int

const (
	// AlongDirections is the rule of ISMRMRD: the image runs with each direction.
	AlongDirections Convention = iota
	// Siemens directions are those of the gradients. The receiver's sign makes the image the forward DFT of the
	// samples, so their inverse DFT runs against each gradient that encodes. Converters to ISMRMRD change neither.
	Siemens
)

// Orientation is what places a measurement's poses in the patient.
type Orientation struct {
	Convention Convention
	// TableOffset is added to every position, as the scanner does for its own images.
	TableOffset Vector
	// Unknown says that the poses place the slices only among each other, so that left and right are not known.
	Unknown bool
	// UnknownPolarity says that it is not known which way off-resonance moves the signal.
	UnknownPolarity bool
}

// imagePose returns the pose of the image that the inverse DFT of some readouts gives.
func (o Orientation) imagePose(stated *Pose, encodesPartitions bool) *Pose {
	p := *stated
	p.Position = p.Position.plus(1, o.TableOffset)
	for axis, direction := range p.Directions {
		if o.Convention == Siemens && (axis != partition || encodesPartitions) {
			p.Directions[axis] = direction.times(-1)
		}
	}
	return &p
}

// A mapping gives each of a Pulseq sequence's axes, x, y and z, along the scanner's readout, phase and slice gradients.
type mapping [3]Vector

var unmapped = mapping{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

// siemensMappings are those of Pulseq's interpreter, by the definition OrientationMapping. All are of one handedness.
var siemensMappings = map[string]struct {
	mapping
	confirmed bool
}{
	// The default, which Pulseq's autoLabel.m states.
	"":    {mapping{{-1, 0, 0}, {0, -1, 0}, {0, 0, -1}}, true},
	"TRA": {mapping{{-1, 0, 0}, {0, -1, 0}, {0, 0, -1}}, true},
	// Pulseq's MPRAGE demo matches the product sequence by reversing z, its readout, and x, its partitions, but not y.
	"SAG": {mapping{{0, 0, -1}, {0, 1, 0}, {-1, 0, 0}}, false},
	// No source states the signs. These put an unturned coronal slice on the magnet's axes, as the default does a transverse one.
	"COR": {mapping{{0, 1, 0}, {0, 0, -1}, {1, 0, 0}}, false},
}

// ForSequence returns where the x, y and z of a Pulseq sequence lie, as a pose with those three directions, and the
// orientation of poses that are made from it. The scanner's pose may be nil, and the name is the sequence's
// OrientationMapping, if it has one. Doubt, unless it is empty, says why the image may lie the wrong way round.
func (o Orientation) ForSequence(scanner *Pose, name string) (axes Pose, own Orientation, doubt string) {
	if scanner == nil || !scanner.isValid() {
		return Pose{Directions: unmapped}, Orientation{Unknown: true, UnknownPolarity: true}, ""
	}
	m, known := siemensMappings[name]
	switch {
	case o.Convention != Siemens: // other interpreters have mappings of their own
		m.mapping, o.Unknown = unmapped, true
	case !known:
		m, o.Unknown = siemensMappings[""], true
		doubt = fmt.Sprintf("the sequence's OrientationMapping %.20q is not known, so the image's axes may be exchanged or reversed", name)
	case !m.confirmed:
		doubt = fmt.Sprintf("the axes follow the sequence's OrientationMapping %s, whose signs no real scan has confirmed: "+
			"the image may be turned by 180°, so check it against the anatomy or a marker", name)
	}
	axes.Position = scanner.Position
	for i, along := range m.mapping {
		for j, gradient := range scanner.Directions {
			axes.Directions[i] = axes.Directions[i].plus(along[j], gradient)
		}
	}
	return axes, o, doubt
}
