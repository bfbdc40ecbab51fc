package twix

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// Values of the protocol's enumerations.
const (
	threeDimensions = 4 // sKSpace.ucDimension

	cartesianPath, spiralPath = 1, 4 // sKSpace.ucTrajectory

	separateReference    = 0x04 | 0x08 | 0x100 // sPat.ucRefScanMode
	interleavedReference = 0x10 | 0x20 | 0x40
)

func (k *packet) isImaging() bool {
	return k.Flags&^(raw.Reversed|raw.Calibration|raw.CalibrationAndImaging) == 0 && !k.isReference()
}

// isReference reports whether a line is for calibration alone.
func (k *packet) isReference() bool { return k.Flags&^raw.Reversed == raw.Calibration }

// describe fills in the measurement.
func (f *File) describe(p *protocol, packets []*packet) {
	imaging := slices.DeleteFunc(slices.Clone(packets), func(k *packet) bool { return !k.isImaging() })
	e := p.encoding()
	var anyMask uint64
	for _, k := range imaging {
		anyMask |= k.mask
	}
	if len(imaging) > 0 {
		e.Centre[1], e.Centre[2] = alignReference(packets, imaging[0].centre[0], 0), alignReference(packets, imaging[0].centre[1], 1)
		f.Refusal = p.refusal(packets, imaging)
	}
	for _, k := range packets {
		k.Dwell = p.dwell(&k.Readout)
		f.Readouts = append(f.Readouts, &k.Readout)
	}
	if e.Multiband = p.multiband(packets); e.Trajectory == raw.EPI {
		e.EchoSpacing = p.echoSpacing()
		p.placeRamps(f.Readouts)
	}
	f.Encodings = []raw.Encoding{e}
	f.Metadata, f.Repetitions = p.metadata(), int(p.setting("lRepetitions"))+1
	f.Orientation = raw.Orientation{Convention: raw.Siemens, TableOffset: p.tableOffset()}
	if offset := f.Orientation.TableOffset; offset != (raw.Vector{}) {
		f.note("the table's offset of %v mm is added to the positions, as in the scanner's DICOM", offset)
	}
	f.splitByFreeCounters(packets, imaging)
	if anyMask&retroGated != 0 {
		f.warn("the scan is retrospectively gated: its phases are those that were counted from each trigger, not interpolated over the heartbeat")
	}
}

// encoding gives square pixels of the base resolution, without the scanner's interpolation.
func (p *protocol) encoding() raw.Encoding {
	size := func(v float64) int { return int(math.Round(min(v, math.MaxInt32))) }
	axis := func(recon, encoded, pixel float64) raw.Axis {
		return raw.Axis{
			Encoded: raw.Extent{Size: size(encoded), FieldOfView: float64(size(encoded)) * pixel},
			Recon:   raw.Extent{Size: size(recon), FieldOfView: float64(size(recon)) * pixel},
		}
	}
	// oversampled prefers the length of the scanner's own transform, which rounds in a way of its own.
	oversampled := func(recon, transform, excess, pixel float64) raw.Axis {
		if transform < math.Round(recon) {
			transform = recon * (1 + excess)
		}
		return axis(recon, transform, pixel)
	}
	slice := func(key string) float64 { return p.setting("sSliceArray.asSlice[0]." + key) }
	base := p.setting("sKSpace.lBaseResolution")
	pixel, lines := slice("dReadoutFOV")/max(base, 1), p.setting("sKSpace.lPhaseEncodingLines")
	if pixel > 0 && slice("dPhaseFOV") > 0 {
		lines = slice("dPhaseFOV") / pixel
	}
	interpolation := 1 + min(p.setting("sKSpace.uc2DInterpolation"), 1)
	e := raw.Encoding{Trajectory: raw.Cartesian, Centre: [3]int{-1, -1, -1}, Axes: [3]raw.Axis{
		axis(base, base*cmp.Or(number(p.parameter("Double", "flReadoutOSFactor")), 2), pixel),
		oversampled(lines, number(p.parameter("Long", "iPEFTLength"))/interpolation, p.setting("sKSpace.dPhaseOversamplingForDialog"), pixel),
		axis(1, 1, slice("dThickness")),
	}}
	if images := p.setting("sKSpace.lImagesPerSlab"); p.setting("sKSpace.ucDimension") == threeDimensions && images > 1 {
		e.Axes[2] = oversampled(images, number(p.parameter("Long", "i3DFTLength")), p.setting("sKSpace.dSliceOversamplingForDialog"), slice("dThickness")/images)
	}
	switch mode := int(p.setting("sPat.ucRefScanMode")); {
	case mode&separateReference != 0:
		e.Calibration = raw.Separate
	case mode&interleavedReference != 0:
		e.Calibration = raw.Interleaved
	}
	switch path := p.setting("sKSpace.ucTrajectory"); {
	case p.isPulseq():
	case path == spiralPath:
		e.Trajectory = "spiral"
	case path > cartesianPath:
		e.Trajectory = "radial"
	case p.parameter("String", "tScanningSequence") == "EP" || p.setting("sFastImaging.lEPIFactor") > 1 || number(p.parameter("Long", "alRegridMode")) > 1:
		e.Trajectory = raw.EPI
	}
	return e
}

// refusal names a kind of scan whose readouts are not the lines of an image.
func (p *protocol) refusal(packets, imaging []*packet) error {
	has := func(mask uint64) bool {
		return slices.ContainsFunc(packets, func(k *packet) bool { return k.mask&mask != 0 })
	}
	spectrum := p.setting("sSpecPara.lVectorSize")
	switch {
	case p.isPulseq() && imaging[0].centre[0] == 0:
		return ErrNeedsSequence
	case p.isPulseq():
		return nil
	case spectrum > 0 && float64(imaging[0].Samples) >= spectrum:
		return errors.New("spectroscopy is not supported: its readouts are signals in time, not lines of k-space. ConvertReadouts writes them as an array")
	case p.multiband(packets).Bands > 1 && p.setting("sKSpace.ucTrajectory") > cartesianPath:
		return errors.New("radial and spiral multiband scans are not supported. " + raw.ExportAdvice)
	case has(blade):
		return errors.New("BLADE (PROPELLER) scans are not supported. " + raw.ExportAdvice)
	case p.setting("sKSpace.ucTrajectory") > cartesianPath:
		return errors.New("the scan is radial or spiral, and a Siemens file does not store its trajectory. " + raw.ExportAdvice)
	}
	return nil
}

// alignReference renumbers lines or partitions so that a reference scan, which may
// have a smaller matrix, has the same centre as the image. It returns that centre.
func alignReference(packets []*packet, centre, direction int) int {
	own := func(k *packet) int {
		if k.isReference() {
			return cmp.Or(k.centre[direction], centre)
		}
		return centre
	}
	common := centre
	for _, k := range packets {
		common = max(common, own(k))
	}
	for _, k := range packets {
		k.Line[direction] += common - own(k)
	}
	return common
}

// splitByFreeCounters makes further sets of lines that only the free counters tell apart, which would otherwise be averaged.
func (f *File) splitByFreeCounters(packets, imaging []*packet) {
	if !slices.ContainsFunc(imaging, func(k *packet) bool { return k.free != imaging[0].free }) {
		return
	}
	seen, repeats := map[[8]int][5]uint16{}, 0
	for _, k := range imaging {
		place := [8]int{k.Line[0], k.Line[1], k.Average, k.Contrast, k.Slice, k.Repetition, k.Set, k.Phase}
		if first, found := seen[place]; !found {
			seen[place] = k.free
		} else if first != k.free {
			repeats++
		}
	}
	if repeats < len(seen)/2 { // they label lines, not images
		return
	}
	type image struct {
		set  int
		free [5]uint16
	}
	sets := map[image]int{}
	for _, k := range imaging {
		if _, found := sets[image{k.Set, k.free}]; !found {
			sets[image{k.Set, k.free}] = len(sets)
		}
	}
	for _, k := range packets {
		k.Set = sets[image{k.Set, k.free}]
	}
	f.note("the sequence tells images apart by its free counters (Ida to Ide): they are numbered as %d sets, in the order of measurement", len(sets))
}
