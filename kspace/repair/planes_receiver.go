package repair

import (
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/kspace"
)

// receiverWarnings names the clipping and the tones of a volume that is read plane by plane. The mender holds one of the planes.
func (s *planeSurvey) receiverWarnings(m *mender, line *centralLine) (warnings []kspace.Warning, err error) {
	if line == nil {
		return nil, nil
	}
	n := s.planes.Len()
	g, spectra := geometry{offset{1, 1, n}, 1}, slices.Clone(line.profile)
	g.transform(fft.Forward, spectra)
	if isClipped(slices.Collect(slices.Chunk(spectra, n))) {
		warnings = append(warnings, warning(clippedEcho))
	}
	// The transform along the readout gathers a tone in one plane, which it fills with noise. Only a quick Line can find that.
	const samples, shortest = 16, 32
	if _, quick := s.planes.(lineReader); !quick || n < shortest {
		return warnings, nil
	}
	contrast, powers := m.strongest(), make([]float64, n)
	var strengths [][]float64
	for k := 0; k < len(m.power[contrast]) && len(strengths) < samples; k++ {
		i := k * 7919 % len(m.power[contrast])
		if !m.isOuter(contrast, i) || i >= s.read[0].Samples() {
			continue
		}
		values, err := s.line(i, len(m.power)*line.coils)
		if err != nil {
			return nil, err
		}
		own := newGrid(g, values[contrast*line.coils*n:][:line.coils*n]).power
		strengths = append(strengths, own)
	}
	if len(strengths) < samples {
		return warnings, nil
	}
	// A plane's lower quartile, since a tone is in every sample and the detail of an object only in some.
	column := make([]float64, samples)
	typical := make([]float64, n)
	for plane := range powers {
		for k, own := range strengths {
			column[k] = own[plane]
		}
		slices.Sort(column)
		powers[plane], typical[plane] = column[samples/4], column[samples*3/4]
	}
	for plane, p := range powers {
		var around float64
		for d := 3; d <= 7; d++ {
			around = max(around, typical[wrap(plane-d, n)], typical[wrap(plane+d, n)])
		}
		// The middle plane may hold an offset, which is mended.
		if p > toneContrast*around && steadyPlane*p > typical[plane] && (plane != n/2 || !s.hasOffset) {
			return append(warnings, warning("interference at one frequency seems to fill plane %d along the readout with noise", plane)), nil
		}
	}
	return warnings, nil
}
