package dicom

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/patient"
	"github.com/jointmri/jointmri/io/internal/sample"
)

const (
	implementationUID  = "2.25.5473262825388156943313514913579164845"
	manufacturer       = "jointmri"
	researchOnly       = "RESEARCH ONLY, NOT FOR DIAGNOSIS"
	unknownOrientation = "POSITION AND ORIENTATION UNKNOWN"
)

// Series writes a volume as MR images, one to a file, in a new study. They are
// marked as derived and for research, and name no patient.
type Series struct {
	// Intercept is what a pixel of zero stands for, in the image's units.
	Intercept float32

	shape                             array.Volume
	positions                         []patient.Frame // of each slice
	step                              sample.Step
	gain                              float64 // from the image's units to those that viewers show
	studyUID, seriesUID, referenceUID string
	created                           time.Time
}

// NewSeries starts a series with the size and geometry of shape, whose Pixels it
// ignores. Values from 0 to peak are stored in 16 bits, and RealWorldValueSlope restores them. So does
// RescaleSlope, but for a power of ten if the peak is below 255 or above 2³⁰, where viewers would show nothing.
func NewSeries(shape array.Volume, peak float32) (*Series, error) {
	if err := sample.CheckShape(shape); err != nil {
		return nil, err
	}
	positions, err := placeSlices(shape)
	if err != nil {
		return nil, err
	}
	step, err := sample.NewStep(peak)
	if err != nil {
		return nil, err
	}
	n := &shape.Annotation
	n.Repetitions = max(n.Repetitions, 1)
	if n.Echoes < 1 {
		n.Echoes = max(shape.Frames/n.Repetitions, 1)
	}
	if shape.Frames%n.Repetitions != 0 || shape.Frames/n.Repetitions%n.Echoes != 0 {
		return nil, fmt.Errorf("%d frames do not divide into %d repetitions of %d echoes", shape.Frames, n.Repetitions, n.Echoes)
	}
	shape.Pixels = nil
	if shape.Metadata != nil {
		shape.Metadata = shape.Metadata.Checked(shape.Frames)
	}
	return &Series{0, shape, positions, step, sample.DisplayGain(peak), newUID(), newUID(), newUID(), time.Now()}, nil
}

func placeSlices(shape array.Volume) ([]patient.Frame, error) {
	positions := make([]patient.Frame, shape.Slices)
	for i := range positions {
		stack, within := shape, i
		if g := shape.Geometry; g != nil && g.PerSlice != nil && len(*g.PerSlice) == shape.Slices {
			stack.Geometry, within = &(*g.PerSlice)[i], 0
		}
		p, err := patient.Place(stack)
		if err != nil {
			return nil, err
		}
		if !patient.Orthogonal(p.X, p.Y) {
			return nil, errors.New("DICOM cannot hold an image whose rows and columns are not at right angles: write NIfTI instead")
		}
		p.Origin = r3.Add(p.Origin, r3.Scale(float64(within), p.Slice))
		positions[i] = p
	}
	return positions, nil
}

// newUID returns a random UUID in the form of a UID, which needs no registered root.
func newUID() string {
	var id [16]byte
	rand.Read(id[:])
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	return "2.25." + new(big.Int).SetBytes(id[:]).String()
}

// Write writes the file for one image, whose pixels are (y, x). Frames are numbered as echoes, unless
// the shape's Annotation says otherwise. Images may be written in any order, and concurrently.
func (s *Series) Write(w io.Writer, frame, slice int, pixels []float32) error {
	v := s.shape
	if frame < 0 || frame >= v.Frames || slice < 0 || slice >= v.Slices || len(pixels) != v.Height*v.Width {
		return fmt.Errorf("frame %d, slice %d with %d pixels is not in a series of %d frames of %d slices of %d×%d",
			frame, slice, len(pixels), v.Frames, v.Slices, v.Height, v.Width)
	}
	instanceUID := newUID()
	d := dataset{}
	s.identify(d, instanceUID)
	describeSequence(d, parametersOf(v.Metadata, frame))
	s.locate(d, frame, slice)
	s.describePixels(d, s.positions[slice])
	s.describeValues(d)
	head := appendHead(append(fileHead(instanceUID), d.encode()...), tagPixels, "OW", 2*len(pixels))
	_, err := w.Write(s.step.Append(head, pixels, binary.LittleEndian))
	return err
}

// identify says what the image is. Here and below, an empty value is one that is required but unknown.
func (s *Series) identify(d dataset, instanceUID string) {
	date, clock := s.created.Format("20060102"), s.created.Format("150405")
	d.text(tagImageType, "CS", `DERIVED\SECONDARY\OTHER`)
	d.text(0x0008_0016, "UI", mrImageClass)
	d.text(tagInstanceUID, "UI", instanceUID)
	d.text(0x0008_0020, "DA", date)  // study
	d.text(0x0008_0023, "DA", date)  // content
	d.text(0x0008_0030, "TM", clock) // study
	d.text(0x0008_0033, "TM", clock) // content
	d.text(0x0008_0050, "SH", "")    // accession number
	d.text(0x0008_0060, "CS", "MR")
	d.text(tagManufacturer, "LO", manufacturer)
	d.text(0x0008_0090, "PN", "") // referring physician
	d.text(tagSeriesDescription, "LO", "jointmri: "+researchOnly)
	d.text(0x0008_2111, "ST", "Computed by jointmri, which is research software") // derivation
	d.text(0x0010_0010, "PN", "RESEARCH^ONLY")                                    // patient's name
	d.text(0x0010_0020, "LO", "jointmri")                                         // patient's ID
	d.text(0x0010_0030, "DA", "")                                                 // birth date
	d.text(0x0010_0040, "CS", "")                                                 // sex
}

// describeSequence says how the image was measured.
func describeSequence(d dataset, p parameters) {
	d.text(tagScanningSequence, "CS", "RM") // research mode
	if p.inversionTime > 0 {
		d.text(tagScanningSequence, "CS", `RM\IR`)
	}
	d.text(0x0018_0021, "CS", "NONE") // sequence variant
	d.text(0x0018_0022, "CS", "")     // scan options
	d.text(0x0018_0023, "CS", "")     // acquisition type
	d.text(0x0018_0091, "IS", "")     // echo train length
	d.decimals(tagRepetitionTime)
	d.decimals(tagEchoTime)
	for t, value := range map[tag]float64{
		tagEchoTime: p.echoTime / millisecond, tagRepetitionTime: p.repetitionTime / millisecond, tagInversionTime: p.inversionTime / millisecond,
		tagFlipAngle: p.flipAngle, tagFieldStrength: p.fieldStrength, tagOwnDwellTime: p.dwellTime,
	} {
		if value > 0 {
			d.decimals(t, value)
		}
	}
	if p.dwellTime > 0 {
		d.text(tagOwnCreator, "LO", manufacturer)
	}
	for t, value := range map[tag]float64{tagAcceleration: p.acceleration, tagPartitionAcceleration: p.partitionAcceleration} {
		if value > 0 {
			d.double(t, value)
		}
	}
}

// locate places the image in the patient and in its series.
func (s *Series) locate(d dataset, frame, slice int) {
	p := s.positions[slice]
	origin := p.Origin
	// Validators want a closer right angle than headers in single precision give.
	x := r3.Unit(p.X)
	y := r3.Cross(p.Normal(), x)
	n := s.shape.Annotation
	others := s.shape.Frames / n.Repetitions / n.Echoes // such as coils
	d.decimals(tagThickness, p.Thickness)
	d.text(tagEchoNumber, "IS", strconv.Itoa(frame/others%n.Echoes+1))
	d.decimals(tagSliceSpacing, math.Abs(r3.Dot(p.Slice, p.Normal())))
	d.text(0x0018_5100, "CS", "") // patient position
	d.text(0x0020_000d, "UI", s.studyUID)
	d.text(tagSeriesUID, "UI", s.seriesUID)
	d.text(0x0020_0010, "SH", "1") // study ID
	d.text(tagSeriesNumber, "IS", "1")
	if others > 1 {
		d.text(tagAcquisitionNumber, "IS", strconv.Itoa(frame%others+1))
	}
	d.text(tagInstanceNumber, "IS", strconv.Itoa(frame*s.shape.Slices+slice+1))
	d.decimals(tagPosition, origin.X, origin.Y, origin.Z)
	d.decimals(tagOrientation, x.X, x.Y, x.Z, y.X, y.Y, y.Z)
	d.text(0x0020_0052, "UI", s.referenceUID)
	d.text(0x0020_0060, "CS", "") // laterality
	if n.Repetitions > 1 {
		d.text(tagTimePoint, "IS", strconv.Itoa(frame/others/n.Echoes+1))
		d.text(0x0020_0105, "IS", strconv.Itoa(n.Repetitions)) // number of time points
		if interval := n.Interval(); interval > 0 {
			d.decimals(tagTimeResolution, 1000*interval)
		}
	}
	d.text(0x0020_1040, "LO", "")                       // position reference
	d.decimals(0x0020_1041, r3.Dot(origin, p.Normal())) // slice location
	d.text(tagComments, "LT", researchOnly)
	if g := s.shape.Geometry; g == nil || g.Space == array.UnknownSpace {
		d.text(tagComments, "LT", researchOnly+"; "+unknownOrientation)
	}
}

// describePixels says how the pixels are stored.
func (s *Series) describePixels(d dataset, p patient.Frame) {
	d.short(tagChannels, 1)
	d.text(tagPhotometric, "CS", "MONOCHROME2")
	d.short(tagRows, s.shape.Height)
	d.short(tagColumns, s.shape.Width)
	d.decimals(tagPixelSpacing, r3.Norm(p.Y), r3.Norm(p.X))
	d.short(tagBitsAllocated, 16)
	d.short(tagBitsStored, 16)
	d.short(tagHighBit, 15)
	d.short(tagSigned, 0)
}

// describeValues gives the scale and window for viewers, and the mapping to the image's own units.
func (s *Series) describeValues(d dataset) {
	slope, intercept := s.gain*float64(s.step), s.gain*float64(s.Intercept)
	width := slope*math.MaxUint16 + 1          // DICOM's window is one unit narrower than its width
	d.decimals(0x0028_1050, intercept+width/2) // window centre
	d.decimals(0x0028_1051, width)
	d.decimals(tagIntercept, intercept)
	d.decimals(tagSlope, slope)
	d.text(0x0028_1054, "LO", "US") // rescale type: unspecified

	units, mapping := dataset{}, dataset{}
	units.text(0x0008_0100, "SH", "1")        // code
	units.text(0x0008_0102, "SH", "UCUM")     // its scheme
	units.text(0x0008_0104, "LO", "no units") // its meaning
	mapping.sequence(0x0040_08ea, units)
	mapping.text(0x0028_3003, "LO", "The values as reconstructed") // explanation
	mapping.text(0x0040_9210, "SH", manufacturer)                  // label
	mapping.short(0x0040_9216, 0)                                  // first value mapped
	mapping.short(0x0040_9211, math.MaxUint16)                     // last value mapped
	mapping.double(tagTrueIntercept, float64(s.Intercept))
	mapping.double(tagTrueSlope, float64(s.step))
	d.sequence(tagRealWorldMapping, mapping)
}
