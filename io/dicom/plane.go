package dicom

import (
	"cmp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/jointmri/jointmri/io/internal/patient"
)

// plane is one image of a file.
type plane struct {
	file, frame int
	// given orders the images where their direction is kept: in a multi-frame file,
	// and in a series that [Series] wrote, which must match the other outputs.
	given      int
	position   patient.Frame
	placed     bool       // whether position is known
	size       [3]float64 // of a voxel, which may be known without the position
	madeUp     bool       // whether the file says that its position means nothing
	moment     moment
	parameters parameters
	// rank orders the images of one position and moment.
	rank     []float64
	interval float64  // the milliseconds between time points, or zero
	doubts   []string // what was assumed, as notes
}

// moment tells apart the images at one position. What a file does not say is zero.
type moment struct {
	timePoint float64
	echo      [2]float64 // its number and time
}

func (p plane) compare(q plane) int {
	return cmp.Or(cmp.Compare(p.moment.timePoint, q.moment.timePoint),
		slices.Compare(p.moment.echo[:], q.moment.echo[:]), slices.Compare(p.rank, q.rank))
}

// planes describes the frames of the file with that index.
func (f *file) planes(index, frames int) []plane {
	planes := make([]plane, frames)
	for i := range planes {
		// number returns the first of these attributes that the frame has.
		number := func(tags ...tag) (v float64) {
			for _, t := range tags {
				v = cmp.Or(v, decimal(f.value(i, t)))
			}
			return v
		}
		p := plane{file: index, frame: i, given: cmp.Or(int(number(tagInStackPosition)), i), interval: number(tagTimeResolution, tagFrameTime)}
		p.parameters = f.parameters(number)
		if f.isOurs() {
			p.madeUp = strings.Contains(f.top[tagComments], unknownOrientation)
			p.given += f.top.integer(tagInstanceNumber, 0)
		}
		p.moment = moment{number(tagTimeIndex, tagTimePoint), [2]float64{number(tagEchoNumber), number(tagEffectiveEchoTime, tagEchoTime)}}
		if f.isCine() {
			p.moment.timePoint = float64(i + 1)
		}
		if p.interval == 0 && (strings.Contains(f.top[tagScanningSequence], "EP") || f.top[tagEchoPlanar] == "YES") {
			p.interval = number(tagRepetitionTime)
		}
		indices := f.value(i, tagDimensionIndices)
		p.rank = append(decimals(indices, strings.Count(indices, `\`)+1),
			number(tagInstanceNumber), number(tagFrameAcquisition, tagAcquisitionNumber), number(tagTriggerDelay, tagTriggerTime))
		f.place(&p)
		planes[i] = p
	}
	return planes
}

// isCine reports whether the frames of a classic multi-frame file follow each other in time.
func (f *file) isCine() bool {
	return len(f.frames) == 0 && f.top.integer(tagFrameCount, 1) > 1 && cmp.Or(f.top[tagFrameTime], f.top[tagFrameTimes]) != ""
}

// place sets the size and position of a plane, as far as the file gives them.
func (f *file) place(p *plane) {
	value := func(t tag) string { return f.value(p.frame, t) }
	spacing := decimals(value(tagPixelSpacing), 2) // between rows, then between columns
	hasSpacing := spacing != nil && min(spacing[0], spacing[1]) > 0
	if !hasSpacing {
		spacing = []float64{1, 1}
	}
	thickness := max(decimal(value(tagThickness)), 0)
	step := cmp.Or(decimal(value(tagSliceSpacing)), thickness, 1)
	p.size = [3]float64{spacing[1], spacing[0], max(step, -step)}
	if strings.Contains(f.top[tagImageType], "MOSAIC") {
		p.doubts = append(p.doubts, "this is a Siemens mosaic: each picture is a grid of slices, and is read whole, without geometry (dcm2niix unpacks it)")
		return
	}
	origin, axes := decimals(value(tagPosition), 3), decimals(value(tagOrientation), 6)
	if origin == nil || axes == nil {
		return
	}
	at := patient.Frame{
		Origin:    patient.Vec([3]float64(origin)),
		X:         r3.Scale(spacing[1], r3.Unit(patient.Vec([3]float64(axes)))),
		Y:         r3.Scale(spacing[0], r3.Unit(patient.Vec([3]float64(axes[3:])))),
		Thickness: thickness,
	}
	at.Slice = r3.Scale(step, at.Normal())
	if !hasSpacing {
		p.doubts = append(p.doubts, "the pixel spacing is missing, and is taken to be 1 mm")
	}
	hasOwnPosition := len(f.frames) > 0 && cmp.Or(f.frames[p.frame][tagPosition], f.shared[tagPosition]) != ""
	if p.frame > 0 && !hasOwnPosition && !f.isCine() {
		at.Origin = r3.Add(at.Origin, r3.Scale(float64(p.frame), at.Slice))
		p.doubts = append(p.doubts, "only the first frame has a position: the others are taken as slices that follow it along its normal")
	}
	p.position, p.placed = at, at.Geometry() != nil
}
