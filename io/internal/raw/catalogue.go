package raw

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
)

// catalogue is the acquisitions, sorted by what they are for.
type catalogue struct {
	imaging   map[cell][]*Readout // with embedded calibration lines
	reference map[cell][]*Readout // of a separate calibration scan
	noiseOnly []*Readout
	first     *Readout // of those for imaging

	// The counters that the imaging acquisitions use, in the order they are delivered.
	frames            []frame
	slices, contrasts []int
	// groups is nil but for a multiband scan, whose slices are those of its reference scan.
	groups []group
}

// purposeOtherThanImaging names what an acquisition is for, if it is to be left out.
func (a *Readout) purposeOtherThanImaging() string {
	switch {
	case a.is(Navigator):
		return "navigator"
	case a.is(PhaseCorrection):
		return "phase-correction"
	case a.is(Feedback):
		return "feedback"
	case a.is(Dummy) && a.is(SingleBand):
		return "single-band"
	case a.is(Dummy):
		return "dummy"
	case a.is(CoilCorrection):
		return "coil-correction"
	case a.is(PhaseStabilisation):
		return "phase-stabilisation"
	case a.Samples*a.Coils == 0:
		return "empty"
	}
	return ""
}

// IsImaging reports whether a readout is for the image, and not only for noise, calibration or a correction.
func (a *Readout) IsImaging() bool {
	return a.purposeOtherThanImaging() == "" && !a.is(Noise) && !a.isOnlyCalibration()
}

func (a *Readout) isOnlyCalibration() bool {
	return a.is(Calibration) && !a.is(CalibrationAndImaging)
}

// isEndMarker reports whether a readout is the stub that Siemens scanners append to lines such as first.
func (a *Readout) isEndMarker(first *Readout) bool {
	return a.is(Last) && a.Samples <= first.Samples/2 && a.Line == [2]int{}
}

var noPose = &Pose{}

func (f *Assembly) sort() {
	leftOut := map[string]int{}
	var lines []*Readout
	for _, a := range f.source.Readouts {
		a.Pose = cmp.Or(a.Pose, noPose)
		switch purpose := a.purposeOtherThanImaging(); {
		case purpose != "":
			leftOut[purpose]++
		case a.is(Noise):
			f.noiseOnly = append(f.noiseOnly, a)
		case f.first != nil && a.isEndMarker(f.first):
			leftOut["end-of-scan marker"]++
		default:
			lines = append(lines, a)
			if !a.isOnlyCalibration() && (f.first == nil || a.Encoding < f.first.Encoding) {
				f.first = a
			}
		}
	}
	f.encoding = f.source.Encodings[0]
	if f.first == nil && len(lines) > 0 {
		f.first = lines[0]
	}
	if f.first != nil && f.first.Encoding < len(f.source.Encodings) {
		f.encoding = f.source.Encodings[f.first.Encoding]
		f.coils = f.first.Coils
		f.sortLines(f.withoutStrays(lines, leftOut), leftOut)
		f.recogniseEchoPlanar()
	}
	if f.isEchoPlanar() {
		delete(leftOut, "phase-correction") // they are its navigators
	}
	for _, purpose := range slices.Sorted(maps.Keys(leftOut)) {
		f.note("%s acquisitions are left out: %d", purpose, leftOut[purpose])
		f.summary.SkippedAcquisitions += leftOut[purpose]
	}
}

func (f *Assembly) sortLines(lines []*Readout, leftOut map[string]int) {
	f.imaging, f.reference = map[cell][]*Readout{}, map[cell][]*Readout{}
	separate := f.calibrationIsSeparate(lines)
	for _, a := range lines {
		own := a.Encoding == f.first.Encoding
		switch {
		case a.isOnlyCalibration() && (separate || !own) && f.servesAsReference(a):
			f.reference[a.cell()] = append(f.reference[a.cell()], a)
		case !own:
			leftOut[fmt.Sprintf("only encoding %d is read, so other encodings'", f.first.Encoding)]++
		case a.isOnlyCalibration() && separate:
			leftOut["unusable calibration"]++
		default:
			f.imaging[a.cell()] = append(f.imaging[a.cell()], a)
			if separate && a.is(CalibrationAndImaging) && f.servesAsReference(a) {
				f.reference[a.cell()] = append(f.reference[a.cell()], a)
			}
		}
	}
	f.dropUnfinished(lines)
	f.frames = slices.SortedFunc(maps.Keys(distinct(each(f.imaging), func(a *Readout) frame { return a.frame() })), compareFrames)
	f.slices = slices.Sorted(maps.Keys(distinct(each(f.imaging), func(a *Readout) int { return a.Slice })))
	f.contrasts = slices.Sorted(maps.Keys(distinct(each(f.imaging), func(a *Readout) int { return a.Contrast })))
}

// An imageCounter is one of those that tell images apart.
type imageCounter struct {
	name string
	of   func(*image) *int
}

// outerCounters are those that a scan may run through one value after another.
var outerCounters = [...]imageCounter{
	{"repetition", func(m *image) *int { return &m.repetition }},
	{"set", func(m *image) *int { return &m.set }},
	{"phase", func(m *image) *int { return &m.phase }},
	{"slice", func(m *image) *int { return &m.slice }},
}

// dropUnfinished leaves out the repetition, set, phase or slice within which the scan was stopped.
func (f *Assembly) dropUnfinished(inOrder []*Readout) {
	images := map[image][]*Readout{}
	var last image
	for _, a := range inOrder {
		if a.Encoding == f.first.Encoding && !a.isOnlyCalibration() {
			last = a.image()
			images[last] = append(images[last], a)
		}
	}
	for _, counter := range outerCounters {
		final := *counter.of(&last)
		earlier, values := map[image][][]*Readout{}, map[int]bool{} // by the image of the final value that they correspond to
		for m, readouts := range images {
			if value := counter.of(&m); *value != final {
				values[*value], *value = true, final
				earlier[m] = append(earlier[m], readouts)
			}
		}
		for m, peers := range earlier {
			if len(peers) == len(values) && isCutShort(images[m], peers) {
				f.warn("the scan was stopped within its last %s, number %d, which is incomplete and is left out", counter.name, final)
				maps.DeleteFunc(f.imaging, func(at cell, _ []*Readout) bool { return *counter.of(&image{cell: at}) == final })
				return
			}
		}
	}
}

// isCutShort reports whether an image lacks a tenth of the readouts of each of its peers, and not by
// design: it has the first lines of one of them, or several peers agree on their number.
func isCutShort(own []*Readout, peers [][]*Readout) bool {
	fewest, most := len(peers[0]), 0
	for _, peer := range peers {
		fewest, most = min(fewest, len(peer)), max(most, len(peer))
	}
	if len(own) > 0 && len(own)+max(1, fewest/10) >= fewest {
		return false
	}
	return len(peers) > 1 && most <= fewest+1 || slices.ContainsFunc(peers, func(peer []*Readout) bool {
		return slices.EqualFunc(own, peer[:len(own)], func(a, b *Readout) bool { return a.Line == b.Line })
	})
}

func compareFrames(a, b frame) int {
	return cmp.Or(cmp.Compare(a.repetition, b.repetition), cmp.Compare(a.set, b.set), cmp.Compare(a.phase, b.phase))
}

// calibrationIsSeparate goes by the header, unless a calibration line repeats
// an imaging line: embedded ones only fill the gaps.
func (f *Assembly) calibrationIsSeparate(lines []*Readout) bool {
	if f.first.isOnlyCalibration() { // the file has nothing else to show
		return false
	}
	type place struct {
		cell
		line              [2]int
		contrast, average int
	}
	calibrated := map[place]bool{}
	for _, a := range lines {
		if a.isOnlyCalibration() && a.Encoding == f.first.Encoding {
			calibrated[place{a.cell(), a.Line, a.Contrast, a.Average}] = true
		}
	}
	return f.encoding.Calibration == Separate || slices.ContainsFunc(lines, func(a *Readout) bool {
		return !a.isOnlyCalibration() && a.Encoding == f.first.Encoding && calibrated[place{a.cell(), a.Line, a.Contrast, a.Average}]
	})
}

// servesAsReference reports whether a calibration line lies on the image's own k-space grid.
func (f *Assembly) servesAsReference(a *Readout) bool {
	if a.Encoding >= len(f.source.Encodings) || a.Coils != f.coils {
		return false
	}
	e := f.source.Encodings[a.Encoding]
	for i, own := range f.encoding.Axes {
		if (i < 2 || own.Encoded.Size > 1) && !near(e.Axes[i].Encoded.FieldOfView, own.Encoded.FieldOfView, 0.005) {
			return false
		}
	}
	onGrid := func(e Encoding) bool {
		return e.Trajectory == Cartesian || e.Trajectory == EPI && f.first.Dimensions < 2
	}
	return onGrid(e) && onGrid(f.encoding)
}

// check finds what rules out any reconstruction.
func (f *Assembly) check() error {
	switch {
	case f.first == nil:
		return errors.New("the file has no imaging acquisitions")
	case f.first.Encoding >= len(f.source.Encodings):
		return fmt.Errorf("the acquisitions use encoding %d, but the header has only %d", f.first.Encoding, len(f.source.Encodings))
	case f.coils > limit.Coils:
		return fmt.Errorf("%d coils exceed the limit of %d", f.coils, limit.Coils)
	}
	for _, a := range f.encoding.Axes {
		if a.Encoded.Size < 1 || max(a.Encoded.Size, a.Recon.Size) > limit.Side {
			return fmt.Errorf("the header's matrices, %s encoded and %s reconstructed, are not within the limits of 1 to %d a side",
				f.summary.Encoded.matrix(), f.summary.Recon.matrix(), limit.Side)
		}
	}
	for a := range each(f.imaging, f.reference) {
		if err := a.checkSamples(); err != nil {
			return err
		}
		if a.Coils != f.coils {
			return fmt.Errorf("some imaging acquisitions have %d coils and others %d", f.coils, a.Coils)
		}
	}
	if len(f.frames) > 1 && (f.summary.Sets > 1 || f.summary.Phases > 1) {
		f.note("repetitions (%d), sets (%d) and phases (%d) are numbered together as %d repetitions, the last changing fastest",
			f.summary.Repetitions, f.summary.Sets, f.summary.Phases, len(f.frames))
	}
	return f.checkMultiband()
}

// each visits acquisitions cell by cell, in a fixed order.
func each(groups ...map[cell][]*Readout) iter.Seq[*Readout] {
	return func(yield func(*Readout) bool) {
		for _, group := range groups {
			for _, at := range sortedCells(group) {
				for _, a := range group[at] {
					if !yield(a) {
						return
					}
				}
			}
		}
	}
}

func sortedCells(group map[cell][]*Readout) []cell {
	return slices.SortedFunc(maps.Keys(group), func(a, b cell) int {
		return cmp.Or(compareFrames(a.frame, b.frame), cmp.Compare(a.slice, b.slice))
	})
}

// distinct counts the acquisitions that have each value of a property.
func distinct[K comparable](all iter.Seq[*Readout], property func(*Readout) K) map[K]int {
	counts := map[K]int{}
	for a := range all {
		counts[property(a)]++
	}
	return counts
}
