// Package raw assembles readouts into the k-space of slices. A format's parser
// only lists them, as a [Measurement], and their samples stay in the file until a slice is asked for.
//
// The readout runs along x and the phase encoding along y. A 3-D encoded scan
// is transformed along its readout, and each position there is a slice with
// the partitions along y and the phase encoding along x.
//
// Where the header and the readouts disagree:
//   - Readouts that are a whole multiple of the encoded matrix have oversampling that the header omits.
//   - Symmetric readouts as long as the reconstruction matrix have already lost their oversampling.
//   - Other short readouts are an asymmetric echo.
//   - A centre that is not stated is the middle of the matrix or of the readout.
//   - Of up to an eighth more lines or samples than the matrix has, the outermost are left out. More are refused.
package raw

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/drift"
	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/kspace"
)

// An Assembly is a measurement, sorted into slices. It is not safe for concurrent use.
type Assembly struct {
	source   Measurement
	encoding Encoding // the one that is read
	catalogue
	coils    int
	sampling sampling
	refusal  error // why sampling is nil
	noise    noiseScan
	poses    map[int]*Pose // of the image of each slice counter
	geometry *array.Geometry
	summary  Summary
	buffer   sampleBuffer
	asIs     bool        // averages are added with the phases that they have
	drift    float64     // the largest phase that was taken out of an average
	spare    []complex64 // cleared for the next scan, or nil
}

// sampling turns the readouts of one slice counter into scans.
type sampling interface {
	// planes returns how many scans that gives: one, or many for a 3-D slab.
	planes() int
	scan(at cell, plane int) (*kspace.Scan, error)
	// axes describes the image along the readout, phase and partition directions.
	axes() [3]axis
}

// Assemble sorts the readouts. If they cannot be reconstructed, [Assembly.Summary]
// still describes them, and [Assembly.Scan] returns the reason.
func Assemble(m Measurement) *Assembly {
	m.chooseSingleSlices()
	f := &Assembly{source: m}
	f.sort()
	f.gatherDirections()
	f.summarise()
	if f.refusal = Explain(f.plan(), m.Warnings); f.refusal != nil {
		f.groups = nil
	}
	return f
}

func (f *Assembly) plan() (err error) {
	if err := cmp.Or(f.source.Refusal, f.check()); err != nil {
		return err
	}
	stacked := f.orderSlices()
	if err := cmp.Or(f.assignGroups(), f.compareStoredCoordinates()); err != nil {
		return err
	}
	switch {
	case f.isEchoPlanar():
		f.sampling, err = f.planEchoPlanar()
	case f.encoding.Trajectory == Cartesian:
		f.sampling, err = f.planCartesian()
	default:
		f.sampling, err = f.planTrajectory()
	}
	if err != nil {
		f.sampling = nil
		return err
	}
	f.geometry = f.place(stacked)
	return nil
}

// Slices returns the number of slices. For a 3-D encoded scan, it is that of the positions along the readout.
func (f *Assembly) Slices() int {
	if f.sampling == nil {
		return max(len(f.slices), 1)
	}
	return len(f.slices) * f.sampling.planes()
}

// IsVolume reports whether the scan is 3-D encoded, so that its slices are the planes of a slab.
func (f *Assembly) IsVolume() bool {
	c, isCartesian := f.sampling.(*cartesian)
	return isCartesian && c.isVolume()
}

// Volumes returns the number of 3-D encoded slabs in each repetition, Cartesian or not.
func (f *Assembly) Volumes() int {
	if f.IsVolume() {
		return len(f.slices)
	}
	return f.Slabs()
}

// Slabs returns the number of volumes in each repetition of a 3-D non-Cartesian scan, and otherwise zero.
// They are read by [Assembly.Volume], and their planes, across the partitions, are the scan's slices.
func (f *Assembly) Slabs() int {
	if t, ok := f.sampling.(*nonCartesian); ok && t.grid[partition].grid > 1 {
		return len(f.slices)
	}
	return 0
}

// Volume reads one of the Slabs of one repetition, with all its contrasts.
func (f *Assembly) Volume(repetition, slab int) (*kspace.Volume, error) {
	if repetition < 0 || repetition >= f.Repetitions() || slab < 0 || slab >= f.Slabs() {
		return nil, cmp.Or(f.refusal, fmt.Errorf("the file has no 3-D non-Cartesian slab %d in repetition %d", slab, repetition))
	}
	v, err := f.sampling.(*nonCartesian).volume(cell{f.frames[repetition], f.slices[slab]})
	if err != nil {
		return nil, err
	}
	return v, v.Validate()
}

// Repetitions returns the number of times that the slices were imaged: each
// combination of repetition, set and phase counts as one.
func (f *Assembly) Repetitions() int { return max(len(f.frames), 1) }

// Counters returns the file's counters for one of the Repetitions. The cardiac phase changes fastest.
func (f *Assembly) Counters(i int) (repetition, set, phase int) {
	if i < 0 || i >= len(f.frames) {
		return 0, 0, 0
	}
	return f.frames[i].repetition, f.frames[i].set, f.frames[i].phase
}

// RepetitionName gives the file's counters for a repetition, such as "repetition 1, set 0".
func (f *Assembly) RepetitionName(i int) string {
	repetition, set, phase := f.Counters(i)
	name := fmt.Sprint("repetition ", repetition)
	if f.summary.Sets > 1 {
		name += fmt.Sprint(", set ", set)
	}
	if f.summary.Phases > 1 {
		name += fmt.Sprint(", phase ", phase)
	}
	return name
}

// Geometry places the cropped images. It is nil if the header has no field of view.
func (f *Assembly) Geometry() *array.Geometry { return f.geometry }

// Notes says what was assumed, changed or left out in reading, a sentence each.
func (f *Assembly) Notes() []string {
	if f.drift > 0 {
		return append(slices.Clone(f.source.Notes), drift.Message(f.drift))
	}
	return f.source.Notes
}

// TakeAsIs has averages added up with the phases that they were measured with.
func (f *Assembly) TakeAsIs() { f.asIs = true }

// PhaseDrift returns the largest phase, in radians, that was taken out of an average so far.
func (f *Assembly) PhaseDrift() float64 { return f.drift }

// Warnings says why the images may be wrong.
func (f *Assembly) Warnings() []kspace.Warning { return f.source.Warnings }

func (f *Assembly) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(f.source.Notes, text) {
		f.source.Notes = append(f.source.Notes, text)
	}
}

func (f *Assembly) warn(format string, args ...any) {
	if w := (kspace.Warning{Code: kspace.WarnAcquisition, Message: fmt.Sprintf(format, args...)}); !slices.Contains(f.source.Warnings, w) {
		f.source.Warnings = append(f.source.Warnings, w)
	}
}

// Scan reads one slice, or one of the Groups, of one repetition, with all its contrasts. The first
// slice that is asked of a 3-D slab loads that slab, which then serves the others.
func (f *Assembly) Scan(repetition, slice int) (*kspace.Scan, error) {
	switch {
	case f.refusal != nil:
		return nil, f.refusal
	case repetition < 0 || repetition >= f.Repetitions():
		return nil, fmt.Errorf("there is no repetition %d: the file has repetitions 0 to %d", repetition, f.Repetitions()-1)
	case slice < 0 || slice >= cmp.Or(len(f.groups), f.Slices()):
		return nil, fmt.Errorf("there is no slice %d: the file has slices 0 to %d", slice, cmp.Or(len(f.groups), f.Slices())-1)
	}
	planes := f.sampling.planes()
	at := cell{f.frames[repetition], f.counterOf(slice / planes)}
	for _, contrast := range f.contrasts {
		if !slices.ContainsFunc(f.imaging[at], func(a *Readout) bool { return a.Contrast == contrast }) {
			return nil, fmt.Errorf("the file has no readouts for slice %d, contrast %d of %s", at.slice, contrast, f.RepetitionName(repetition))
		}
	}
	s, err := f.sampling.scan(at, slice%planes)
	if err != nil {
		return nil, err
	}
	if f.groups == nil && f.isTransposed(f.poses[at.slice]) {
		transpose(s)
	}
	return s, s.Validate()
}

// checkRoom refuses an array that is out of all proportion to the readouts that
// fill it, so that a small file cannot claim gigabytes.
func checkRoom(readouts []*Readout, shape ...int) error {
	const alwaysAllowed, sparsest = 1 << 24, 128
	n, err := limit.Elements(shape...)
	measured := 0
	for _, a := range readouts {
		measured += a.Samples * a.Coils
	}
	if err == nil && n > max(alwaysAllowed, sparsest*measured) {
		return fmt.Errorf("the header asks for k-space of shape %v, more than %d times the %d samples that the file has for it",
			shape, sparsest, measured)
	}
	return err
}
