package repair

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/vec"
)

// centralLine is the position of k-space nearest the echo, in all planes of a volume.
// Its transform is the central line of the volume's k-space, along the axis that runs across the planes.
type centralLine struct {
	sample, coils int
	// profile is (coil, plane), for the strongest contrast and without the noise channels.
	profile []complex64
	// spectrum is the power of its transform.
	spectrum grid
}

// lineReader is the optional method of [Planes].
type lineReader interface {
	Line(sample int) ([]complex64, error)
}

// readLine returns nil if there are too few planes to tell an echo from its surroundings.
func (s *planeSurvey) readLine(found inPlane) (*centralLine, error) {
	n, m := s.planes.Len(), found.strongest
	if n < smallestSide {
		return nil, nil
	}
	// The sample must be one that was measured, and not one that a repair has added.
	given, err := newSliceMender(s.ctx, s.read[found.index], Options{}, deciding)
	if err != nil {
		return nil, err
	}
	contrast, coils := m.strongest(), m.scan.Coils
	if echo := found.plan.echo; m.scan.Trajectory == nil {
		given.power[contrast] = rolled(given.power[contrast], m.size, echo)
	}
	line := &centralLine{sample: given.centralSample(contrast), coils: coils}
	if m.scan.Trajectory == nil {
		line.sample = m.index(m.offset(line.sample).plus(found.plan.echo))
	}
	values, err := s.line(line.sample, len(m.power)*coils)
	if err != nil {
		return nil, err
	}
	line.profile = slices.Clone(values[contrast*coils*n:][:coils*n])
	for _, c := range found.plan.noisy {
		clear(line.profile[c*n:][:n])
	}
	g, spectra := geometry{offset{1, 1, n}, 1}, slices.Clone(line.profile)
	g.transform(fft.Forward, spectra)
	line.spectrum = newGrid(g, spectra)
	return line, nil
}

// line returns one sample of all planes, as (channel, plane). A channel is a coil of a contrast.
func (s *planeSurvey) line(sample, channels int) ([]complex64, error) {
	n := s.planes.Len()
	if reader, ok := s.planes.(lineReader); ok {
		values, err := reader.Line(sample)
		if err == nil && (len(values) != channels*n || !vec.Finite(values)) {
			err = fmt.Errorf("a line across the planes must have %d finite values", channels*n)
		}
		return values, err
	}
	values := make([]complex64, channels*n)
	for i := range n {
		scan, err := s.read[i], s.ctx.Err()
		if scan == nil && err == nil {
			if scan, err = readPlane(s.planes, i); err == nil {
				err = s.checkAlike(scan, i)
			}
		}
		if err != nil {
			return nil, err
		}
		for c := range channels {
			values[c*n+i] = scan.Data[c*scan.Samples()+sample]
		}
	}
	return values, nil
}

// findEcho returns the echo's offset along the line.
func (l *centralLine) findEcho() int {
	if l == nil {
		return 0
	}
	return l.spectrum.findEcho()[2]
}

// findHole returns the offset of a lone sample next to the echo that holds only rounding error.
func (l *centralLine) findHole(echo int) (at int, found bool) {
	const level = 1e-10 // over the peak, after two transforms
	p := grid{l.spectrum.geometry, rolled(l.spectrum.power, l.spectrum.size, along(2, echo))}
	peak := largest(p.power)
	for i, v := range p.power {
		if v < level*peak {
			p.power[i] = 0
		}
	}
	holes := p.centralHoles(func(offset) bool { return true })
	if len(holes) != 1 {
		return 0, false
	}
	return echo + holes[0][2], true
}

// product returns the inner product of the coils' values in two planes.
func (l *centralLine) product(a, b int) (total complex128) {
	n := len(l.profile) / l.coils
	for c := range l.coils {
		total += dot(l.profile[c*n+wrap(a, n)], l.profile[c*n+wrap(b, n)])
	}
	return total
}

// originByCoils returns where the coils' sensitivities put the origin of the line.
func (l *centralLine) originByCoils(emptyMiddle bool) origin {
	if l == nil {
		return unknownOrigin
	}
	powers := newGrid(l.spectrum.geometry, l.profile).power
	return originByCoils([]int{0}, 1, len(powers), objectLevel*objectLevel*largest(powers), powers, l.product, emptyMiddle)
}
