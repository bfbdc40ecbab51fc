package raw

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/kspace"
)

// A Measurement is what a format's parser finds in a file.
type Measurement struct {
	Encodings []Encoding // at least one
	Readouts  []*Readout // in the order of their measurement
	// ReadSamples fills (coil, sample), and ReadTrajectory (sample, dimension), with all that a readout stores.
	ReadSamples    func(dst []complex64, r *Readout) error
	ReadTrajectory func(dst []float32, r *Readout) error
	// Concurrent says that ReadSamples may be called concurrently.
	Concurrent bool

	Orientation Orientation
	// Metadata has its times by the readouts' Contrast counters. A single inversion time serves all.
	Metadata array.Metadata
	// Repetitions is the number that the protocol states, or zero.
	Repetitions int

	// IsDiffusion says that each shot and average has a phase of its own.
	IsDiffusion bool

	Notes    []string
	Warnings []kspace.Warning
	Refusal  error // why the file can be described, but not reconstructed
}

// Explain puts before an error the warnings that it does not yet mention, since they may be its cause. It returns nil for nil.
func Explain(err error, warnings []kspace.Warning) error {
	for _, w := range slices.Backward(warnings) {
		if err != nil && !strings.Contains(err.Error(), w.Message) {
			err = fmt.Errorf("%s. That may be the cause of this: %w", w.Message, err)
		}
	}
	return err
}

// Encoding describes one way in which k-space was sampled.
type Encoding struct {
	// Axes are readout (x), phase (y) and partition (z).
	Axes [3]Axis
	// Centre is the counter of the line through k = 0 along y and z, or -1 where none is stated.
	Centre [3]int
	// Trajectory is cartesian, epi, radial, goldenangle, spiral or other.
	Trajectory  string
	Calibration CalibrationMode
	// InCycles says that trajectories are in cycles per encoded field of view. Otherwise their units are inferred.
	InCycles bool
	// EchoSpacing is the seconds from one line of an echo train to the next, or zero.
	EchoSpacing float64
	Multiband   Multiband
}

// The values of Trajectory that are treated apart.
const (
	Cartesian = "cartesian"
	EPI       = "epi"
)

// Axis is the extent of the data and of the wanted image along one direction.
type Axis struct{ Encoded, Recon Extent }

// Extent is a matrix size and its field of view in millimetres, which is zero if unknown.
type Extent struct {
	Size        int
	FieldOfView float64
}

// Pixel returns the size of a pixel in millimetres, or zero.
func (e Extent) Pixel() float64 { return e.FieldOfView / float64(max(e.Size, 1)) }

// CalibrationMode says how the lines for parallel imaging were measured.
type CalibrationMode int

const (
	// Embedded lines, if any, are part of the image's own k-space.
	Embedded CalibrationMode = iota
	// Interleaved frames fill each other's gaps.
	Interleaved
	// Separate lines come from a reference scan.
	Separate
)

// Flags say what a readout is for. The bits are those of ISMRMRD, which numbers them from 1.
type Flags uint64

// The flags.
const (
	Noise                 Flags = 1 << (19 - 1)
	Calibration           Flags = 1 << (20 - 1)
	CalibrationAndImaging Flags = 1 << (21 - 1)
	Reversed              Flags = 1 << (22 - 1)
	Navigator             Flags = 1 << (23 - 1)
	PhaseCorrection       Flags = 1 << (24 - 1)
	Last                  Flags = 1 << (25 - 1)
	Feedback              Flags = 1<<(26-1) | 1<<(28-1)
	Dummy                 Flags = 1 << (27 - 1)
	CoilCorrection        Flags = 1 << (29 - 1)
	PhaseStabilisation    Flags = 1<<(30-1) | 1<<(31-1)
	// SingleBand marks the images of single slices that precede a multiband scan. ISMRMRD has no such flag.
	SingleBand Flags = 1 << (40 - 1)
)

// A Readout is one acquisition by all the coils. None of its numbers is negative.
type Readout struct {
	Flags                                            Flags
	Samples, Coils, Centre, DiscardPre, DiscardPost  int    // Centre is the sample at k = 0
	Encoding, Dimensions                             int    // Dimensions are those of the stored trajectory, if any
	Line                                             [2]int // phase and partition
	Average, Contrast, Slice, Repetition, Set, Phase int
	Dwell                                            float32 // in microseconds
	// Shot numbers the excitations from one, and Time is the seconds from there to the first sample. Both are zero if the file does not tell.
	Shot int32
	Time float32
	// Clock is in seconds from any fixed moment. It is zero throughout if the file has no clock.
	Clock      float32
	Weighting  *array.Weighting // nil if it is not known
	Ramp       *Ramp            // nil where the samples are evenly spaced
	Pose       *Pose            // may be nil
	Adjustment bool             // a noise readout that is borrowed from an earlier measurement
	Place      int64            // where the parser finds the samples
	Fault      error            // why they cannot be read
}

// A Pose is the centre of a slice and its readout, phase and slice directions, as the file states them. See [Convention].
type Pose struct {
	Position   Vector
	Directions [3]Vector
	// Transposed asks for a 2-D image with the readout along y.
	Transposed bool
}

// A frame is one imaging of all the slices.
type frame struct{ repetition, set, phase int }

// A cell is the readouts that are reconstructed together.
type cell struct {
	frame
	slice int
}

// An image is one contrast of a cell.
type image struct {
	cell
	contrast int
}

func (a *Readout) image() image    { return image{a.cell(), a.Contrast} }
func (a *Readout) frame() frame    { return frame{a.Repetition, a.Set, a.Phase} }
func (a *Readout) cell() cell      { return cell{a.frame(), a.Slice} }
func (a *Readout) is(f Flags) bool { return a.Flags&f != 0 }

// kept returns the number of samples that are not to be discarded.
func (a *Readout) kept() int { return a.Samples - a.DiscardPre - a.DiscardPost }

func (a *Readout) checkSamples() error {
	if a.kept() < 1 {
		return cmp.Or(a.Fault, fmt.Errorf("an acquisition discards %d and %d of its %d samples", a.DiscardPre, a.DiscardPost, a.Samples))
	}
	return a.Fault
}

// samples holds a readout's values until the next is read.
type samples struct {
	*Readout
	values []complex64
}

// coil returns one coil's kept samples, in the order that they were measured.
func (r samples) coil(c int) []complex64 { return r.values[c*r.Samples+r.DiscardPre:][:r.kept()] }

type sampleBuffer []complex64

func (b *sampleBuffer) read(m *Measurement, a *Readout) (samples, error) {
	*b = slices.Grow((*b)[:0], a.Coils*a.Samples)[:a.Coils*a.Samples]
	return samples{a, *b}, m.ReadSamples(*b, a)
}

func (f *Assembly) readSamples(a *Readout) (samples, error) { return f.buffer.read(&f.source, a) }

// readTrajectory returns the coordinates of the kept samples, (sample, dimension).
func (f *Assembly) readTrajectory(a *Readout) ([]float32, error) {
	values := make([]float32, a.Samples*a.Dimensions)
	return values[a.DiscardPre*a.Dimensions:][:a.kept()*a.Dimensions], f.source.ReadTrajectory(values, a)
}
