package raw

import (
	"fmt"
	"slices"
	"strings"
)

// Space is a matrix and its field of view, along readout, phase and partition.
type Space struct {
	Matrix      [3]int
	FieldOfView [3]float64
}

func (s Space) matrix() string {
	return fmt.Sprintf("%d×%d×%d", s.Matrix[0], s.Matrix[1], s.Matrix[2])
}

// Summary describes a file as it is stored. Package ismrmrd exports a copy, and explains the fields.
type Summary struct {
	Trajectory                                                                               string
	Encoded, Recon                                                                           Space
	Encodings, Acquisitions, NoiseAcquisitions, CalibrationAcquisitions, SkippedAcquisitions int
	Coils, Samples, Slices, Contrasts, Averages, Repetitions, Phases, Sets                   int
}

// Summary describes the file, whether or not it can be reconstructed.
func (f *Assembly) Summary() Summary { return f.summary }

func (f *Assembly) summarise() {
	s, all := &f.summary, f.source.Readouts
	s.Trajectory, s.Encodings, s.Coils = f.encoding.Trajectory, len(f.source.Encodings), f.coils
	for i, a := range f.encoding.Axes {
		s.Encoded.Matrix[i], s.Encoded.FieldOfView[i] = a.Encoded.Size, a.Encoded.FieldOfView
		s.Recon.Matrix[i], s.Recon.FieldOfView[i] = a.Recon.Size, a.Recon.FieldOfView
	}
	s.Acquisitions, s.NoiseAcquisitions = len(all), len(f.noiseOnly)
	s.CalibrationAcquisitions = distinct(slices.Values(all), func(a *Readout) bool {
		return a.is(Calibration|CalibrationAndImaging) && !a.is(Noise) && a.purposeOtherThanImaging() == ""
	})[true]
	for a := range each(f.imaging) {
		s.Samples = max(s.Samples, a.Samples)
	}
	count := func(counter func(*Readout) int) int { return len(distinct(each(f.imaging), counter)) }
	s.Slices, s.Contrasts = len(f.slices), len(f.contrasts)
	s.Averages = count(func(a *Readout) int { return a.Average })
	s.Repetitions = count(func(a *Readout) int { return a.Repetition })
	s.Phases = count(func(a *Readout) int { return a.Phase })
	s.Sets = count(func(a *Readout) int { return a.Set })
}

// String returns the summary as lines of "name: value", with no final newline.
func (s Summary) String() string {
	space := func(name string, s Space) string {
		return fmt.Sprintf("%s: %s (readout × phase × partition) over %.6g×%.6g×%.6g mm",
			name, s.matrix(), s.FieldOfView[0], s.FieldOfView[1], s.FieldOfView[2])
	}
	return strings.Join([]string{
		"trajectory: " + s.Trajectory,
		space("encoded matrix", s.Encoded),
		space("recon matrix", s.Recon),
		fmt.Sprintf("acquisitions: %d (noise %d, calibration %d, left out %d)",
			s.Acquisitions, s.NoiseAcquisitions, s.CalibrationAcquisitions, s.SkippedAcquisitions),
		fmt.Sprintf("readouts: coils %d, samples up to %d", s.Coils, s.Samples),
		fmt.Sprintf("counters: slices %d, contrasts %d, averages %d, repetitions %d, phases %d, sets %d, encodings %d",
			s.Slices, s.Contrasts, s.Averages, s.Repetitions, s.Phases, s.Sets, s.Encodings),
	}, "\n")
}

// Size is what the memory for reading and reconstructing a measurement depends on.
type Size struct {
	// Pixels counts the grid of a slice, which may be larger than both the encoded and the final matrix.
	Pixels int
	// Samples counts those of a coil and a contrast in the largest slice. It is zero on a Cartesian grid.
	Samples int
	// Resident is about how many bytes are held between scans.
	Resident int64
}

// Size reads no samples.
func (f *Assembly) Size() Size {
	const bytesPerReadout, bytesPerValue = 400, 8 // a header with its pose and its place in the lists; a complex64
	size := Size{Resident: bytesPerReadout * int64(len(f.source.Readouts))}
	if f.sampling == nil {
		return size
	}
	lines, samples := 0, 0
	for at, readouts := range f.imaging {
		sum := 0
		for _, a := range readouts {
			sum += a.kept()
		}
		lines, samples = max(lines, len(readouts)/max(f.summary.Averages, 1)+len(f.reference[at])), max(samples, sum)
	}
	grid := f.sampling.axes()
	size.Pixels = grid[read].grid * grid[phase].grid * grid[partition].grid
	switch c, isCartesian := f.sampling.(*cartesian); {
	case f.isEchoPlanar():
		size.Pixels = grid[read].kept * grid[phase].grid
		size.Resident += bytesPerValue * int64(size.Pixels) * int64(f.coils) * int64(min(len(f.reference), len(f.slices)))
		size.Pixels *= f.sampling.(*echoPlanar).averages
	case !isCartesian:
		size.Samples = samples / len(f.contrasts)
	case c.clearsAhead():
		size.Resident += bytesPerValue * int64(size.Pixels) * int64(f.coils) * int64(len(f.contrasts))
	case c.isVolume():
		size.Pixels /= grid[read].grid
		size.Resident += bytesPerValue * int64(lines) * int64(f.coils) * int64(grid[read].kept)
	default:
		size.Pixels = c.lineWidth() * grid[phase].grid
	}
	return size
}
