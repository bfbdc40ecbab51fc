package pulseq

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/raw"
	"github.com/jointmri/jointmri/kspace"
)

// A description is what a sequence says of its data.
type description struct {
	raw.Measurement
	encoding *raw.Encoding
	// all has every ADC event, and imaging those that make the image.
	all, imaging []*readout
	planes       []*plane
	isVolume     bool
	// rulers are those of the grid, if the lines lie on one. With hasRamps, their samples do not.
	rulers                 [3]ruler
	hasRamps, isEchoPlanar bool
	// These are along the image's axes. The field of view is zero where it is not known.
	low, high, fieldOfView vector
}

func (d *description) dimensions() int {
	if d.isVolume {
		return 3
	}
	return 2
}

func (d *description) notef(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(d.Notes, note) {
		d.Notes = append(d.Notes, note)
	}
}

// Describe returns the measurement that the sequence made. Of the data's readouts it uses only their order and number, their
// samples, and the pose of the first, if a scanner gave it one. If they are not the sequence's, the error is a [MismatchError].
func (s *Sequence) Describe(data raw.Measurement) (raw.Measurement, error) {
	readouts, noise, played, err := s.match(&data)
	if err != nil {
		return raw.Measurement{}, raw.Explain(err, data.Warnings)
	}
	point := raw.Axis{Encoded: raw.Extent{Size: 1}, Recon: raw.Extent{Size: 1}}
	d := &description{all: readouts, Measurement: raw.Measurement{
		Encodings: []raw.Encoding{{Axes: [3]raw.Axis{point, point, point}, Trajectory: "other"}},
		Readouts:  noise, Notes: slices.Clone(data.Notes), Warnings: slices.Clone(data.Warnings),
		Metadata: array.Metadata{FieldStrength: data.Metadata.FieldStrength},
	}}
	d.encoding = &d.Encodings[0]
	own := make(map[*raw.Readout]*readout, len(readouts))
	for _, r := range readouts {
		d.Readouts, own[&r.Readout] = append(d.Readouts, &r.Readout), r
	}
	d.ReadSamples = func(dst []complex64, r *raw.Readout) error {
		if matched := own[r]; matched != nil {
			return matched.read(dst, data.ReadSamples)
		}
		return data.ReadSamples(dst, r)
	}
	d.ReadTrajectory = func(dst []float32, r *raw.Readout) error {
		d.readTrajectory(dst, own[r])
		return nil
	}
	if d.Refusal = d.arrange(s, &data); d.Refusal == nil {
		d.countOverPasses(played)
		d.demodulate()
		d.findMetadata(s)
		d.checkSignal()
		if d.stampTimes(); d.isEchoPlanar {
			d.deliverTrains()
		}
	}
	if errors.Is(d.Refusal, raw.Err3DEPI) {
		d.encoding.Trajectory = raw.EPI
	}
	return d.Measurement, nil
}

func (d *description) arrange(s *Sequence, data *raw.Measurement) error {
	if err := d.findPurposes(d.all); err != nil {
		return err
	}
	d.planes = findPlanes(d.imaging)
	d.findUnlabelledNavigators()
	if err := d.measure(s); err != nil {
		return err
	}
	axes, orientation, doubt := data.Orientation.ForSequence(d.imaging[0].parts[0].Pose, s.mapping)
	if d.Orientation = orientation; doubt != "" {
		d.Warnings = append(d.Warnings, kspace.Warning{Code: kspace.WarnAcquisition, Message: doubt})
	}
	d.numberSlices(axes)
	if !d.placeOnGrid() && !d.placeRamps() {
		if err := d.placeOffGrid(); err != nil {
			return err
		}
	}
	d.count()
	return d.checkTrains()
}

// findPurposes flags the readouts that are not for the image, and lists the others.
func (d *description) findPurposes(readouts []*readout) error {
	courses := map[path]*course{}
	for _, r := range readouts {
		r.course = cached(courses, r.path, r.path.course)
		switch {
		case r.labels[noiseLabel] != 0 || r.shot == nil:
			r.Flags = raw.Noise
			continue
		case r.labels[navigatorLabel] != 0 || r.longestStep == 0:
			r.Flags = raw.Navigator
			continue
		case r.labels[multibandLabel] != 0 || r.shot.multiband:
			return errors.New("multiband (simultaneous multi-slice) Pulseq sequences are not supported: ConvertReadouts writes the samples as an array")
		case r.labels[referenceLabel] != 0 && r.labels[imagingLabel] != 0:
			r.Flags = raw.CalibrationAndImaging
		case r.labels[referenceLabel] != 0:
			r.Flags = raw.Calibration
		}
		d.imaging = append(d.imaging, r)
	}
	if len(d.imaging) == 0 {
		return errors.New("the sequence has no gradient during its readouts: spectroscopy and single-point imaging are not supported")
	}
	return nil
}

// measure finds the part of k-space that is covered, and the sizes that the sequence gives the image.
func (d *description) measure(s *Sequence) error {
	first := d.imaging[0]
	d.low, d.high = first.position(0), first.position(0)
	for _, r := range d.imaging {
		r.eachTurningPoint(func(k vector) {
			for i := range k {
				d.low[i], d.high[i] = min(d.low[i], k[i]), max(d.high[i], k[i])
			}
		})
	}
	extent := d.high.plus(-1, d.low)
	for i, axis := range first.plane.axes {
		// A slice that the sequence turns keeps the definition of the unturned one, with its thickness in the plane.
		if defined := s.fieldOfView[axis.mainAxis()]; defined > 0 && (i == 2 || defined*extent[i] >= 4) {
			d.fieldOfView[i] = defined
		}
	}
	selected := first.shot.thickness
	if !first.plane.normal.isParallel(first.plane.axes[2]) || first.plane.normal == (vector{}) {
		selected = 0
	}
	// The definition is exact, where it is that of one slice. A pulse's spectrum is within a few per cent.
	thickness := cmp.Or(selected, s.sliceThickness, d.fieldOfView[2])
	for _, defined := range []float64{d.fieldOfView[2], s.sliceThickness} {
		if math.Abs(defined-selected) < 0.2*selected {
			thickness = defined
		}
	}
	across := cmp.Or(thickness, 1/first.longestStep)
	if d.isVolume = extent[2]*across > 0.5; !d.isVolume {
		slice := raw.Extent{Size: 1, FieldOfView: 1000 * thickness}
		d.encoding.Axes[2] = raw.Axis{Encoded: slice, Recon: slice}
	}
	const advice = "before Pulseq 1.5, pulses of up to 100° are taken to excite and larger ones to refocus"
	for i := range d.dimensions() {
		switch margin := extent[i] / 16; {
		case extent[i] < 1e-3*extent.length():
			return errors.New("the sequence reads a single line of k-space, and so is not an image")
		case d.low[i] > margin || d.high[i] < -margin:
			return fmt.Errorf("the sequence's gradients never bring the samples near the centre of k-space (%s)", advice)
		}
	}
	if !d.isVolume && math.Abs(d.low[2])*thickness > 2 {
		d.Warnings = append(d.Warnings, kspace.Warning{
			Code: kspace.WarnTrajectory, Message: "the sequence's gradients leave the slice dephased, so the samples may be misplaced: " + advice,
		})
	}
	return nil
}
