package twix

import (
	"fmt"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/internal/payload"
	"github.com/jointmri/jointmri/io/internal/raw"
)

const maxReadouts = 1 << 24

// A packetLayout says where a software line has the fields of its measurement data header (MDH).
type packetLayout struct {
	header     int // its length
	mask       int // followed by the sizes, the counters and the centres
	pose       int
	parameters int // those that a sequence passes to its reconstruction
	first      int // the first coil's samples
	coilsGap   int // between those of two coils
}

var (
	// VB repeats the whole header for each coil.
	layoutVB = packetLayout{header: 128, mask: 20, pose: 96, parameters: 80, first: 128, coilsGap: 128}
	layoutVD = packetLayout{header: 192, mask: 40, pose: 100, parameters: 128, first: 192 + 32, coilsGap: 32}
)

func (l *packetLayout) size(r *raw.Readout) int64 {
	return int64(l.first-l.coilsGap) + int64(r.Coils)*int64(l.coilsGap+8*r.Samples)
}

// Bits of a packet's EvalInfoMask.
const (
	endOfMeasurement = 1 << 0
	synchronisation  = 1 << 5
	otherGain        = 1 << 10
	signReversed     = 1 << 17
	blade            = 1<<40 | 1<<41 | 1<<42
	retroGated       = 1<<45 | 1<<46
)

var purposes = [...]struct {
	mask uint64
	flag raw.Flags
}{
	{1<<1 | 1<<2 | 1<<53 | 1<<56, raw.Feedback},
	{1<<14 | 1<<15, raw.PhaseStabilisation},
	{1 << 21, raw.PhaseCorrection},
	{1 << 22, raw.Calibration},
	{1 << 23, raw.CalibrationAndImaging},
	{1 << 24, raw.Reversed},
	{1 << 25, raw.Noise},
	{1 << 38, raw.SingleBand},
	{1 << 51, raw.Dummy},
	{1<<39 | 1<<60, raw.Navigator},
}

// A packet is a readout, with what else its header says.
type packet struct {
	raw.Readout
	mask          uint64
	centre        [2]int    // the line and partition at k = 0
	free          [5]uint16 // the counters Ida to Ide, which sequences use as they like
	coilSelection int
}

// stream reads the packets of a file.
type stream struct {
	file    io.ReaderAt
	layout  *packetLayout
	buffers sync.Pool // of *[]byte
	// isDiffusion says that the headers hold the diffusion weighting.
	isDiffusion bool
	// gainFactors correct the readouts that were received at the lower gain, if they have as many coils.
	gainFactors []complex64
}

// list returns a measurement's readouts. If its closing packet is missing, stop is where they end, and otherwise -1.
func (s *stream) list(e extent) (packets []*packet, stop int64, err error) {
	header, poses := make([]byte, s.layout.header), map[[poseBytes]byte]*raw.Pose{}
	at, weightings := e.start, raw.SiemensWeightings{}
	var ticker raw.Ticker
	for at+int64(len(header)) <= e.end {
		if _, err := s.file.ReadAt(header, at); err != nil {
			return nil, at, err
		}
		k := decode(header[s.layout.mask:])
		size := s.layout.size(&k.Readout)
		switch {
		case k.mask&endOfMeasurement != 0:
			return packets, -1, nil
		case k.mask&synchronisation != 0:
			const lengthBits = 1<<25 - 1
			if size = int64(le.Uint32(header) & lengthBits); size < int64(len(header)) {
				return packets, at, nil
			}
		case k.Samples == 0 || k.Coils == 0 || k.Coils > limit.Coils || at+size > e.end:
			return packets, at, nil
		case len(packets) == maxReadouts:
			return nil, at, fmt.Errorf("the measurement has more readouts than the limit of %d", maxReadouts)
		default:
			stored := [poseBytes]byte(header[s.layout.pose:])
			if poses[stored] == nil {
				poses[stored] = decodePose(stored[:])
			}
			const timeStamp = 12
			k.Place, k.Pose, k.Clock = at, poses[stored], ticker.Seconds(le.Uint32(header[timeStamp:]))
			if s.isDiffusion {
				var parameters [7]uint16
				for i := range parameters {
					parameters[i] = le.Uint16(header[s.layout.parameters+2*i:])
				}
				k.Weighting = weightings.Of(parameters)
			}
			packets = append(packets, k)
		}
		at += size
	}
	return packets, min(at, e.end), nil
}

// decode reads a header from its mask on.
func decode(b []byte) *packet {
	word := func(offset int) int { return int(le.Uint16(b[offset:])) }
	counter := func(i int) int { return word(12 + 2*i) }
	k := &packet{mask: le.Uint64(b), centre: [2]int{word(56), word(58)}, coilSelection: word(46), Readout: raw.Readout{
		Samples: word(8), Coils: word(10), DiscardPre: word(40), DiscardPost: word(42), Centre: word(44),
		Line: [2]int{counter(0), counter(3)}, Average: counter(1), Slice: counter(2),
		Contrast: counter(4), Phase: counter(5), Repetition: counter(6), Set: counter(7),
	}}
	for i := range k.free {
		k.free[i] = uint16(counter(9 + i))
	}
	for _, purpose := range purposes {
		if k.mask&purpose.mask != 0 {
			k.Flags |= purpose.flag
		}
	}
	return k
}

const poseBytes = 7 * 4

// decodePose reads a position and a quaternion, which turns the patient's axes into the phase, readout and slice gradients'.
func decodePose(b []byte) *raw.Pose {
	var v [7]float64
	for i := range v {
		v[i] = float64(math.Float32frombits(le.Uint32(b[4*i:])))
	}
	w, x, y, z := v[3], v[4], v[5], v[6]
	return &raw.Pose{Position: raw.Vector(v[:3]), Directions: [3]raw.Vector{
		{2 * (x*y - w*z), w*w + y*y - x*x - z*z, 2 * (w*x + y*z)},
		{w*w + x*x - y*y - z*z, 2 * (w*z + x*y), 2 * (x*z - w*y)},
		{2 * (w*y + x*z), 2 * (y*z - w*x), w*w + z*z - x*x - y*y},
	}}
}

func (s *stream) readSamples(dst []complex64, r *raw.Readout) error {
	size := int(s.layout.size(r))
	buffer, ok := s.buffers.Get().(*[]byte)
	if !ok {
		buffer = new([]byte)
	}
	defer s.buffers.Put(buffer)
	*buffer = slices.Grow((*buffer)[:0], size)[:size]
	stored := *buffer
	if _, err := s.file.ReadAt(stored, r.Place); err != nil {
		return err
	}
	for coil := range r.Coils {
		payload.Decode(dst[coil*r.Samples:][:r.Samples], stored[s.layout.first+coil*(s.layout.coilsGap+8*r.Samples):])
	}
	mask := le.Uint64(stored[s.layout.mask:])
	if mask&signReversed != 0 {
		for i, v := range dst {
			dst[i] = -v
		}
	}
	if mask&otherGain != 0 && len(s.gainFactors) == r.Coils {
		for i := range dst {
			dst[i] *= s.gainFactors[i/r.Samples]
		}
	}
	return nil
}
