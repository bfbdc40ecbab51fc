package repair

import (
	"cmp"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// lostSample is a sample at the centre of a volume's k-space that was lost. After the transform
// across the planes, it is missing as the same wave from one position of every plane.
type lostSample struct {
	sample int
	// wave has the sample's offset along the transformed axis as its echo. For the very centre, the wave is a constant.
	wave acrossPlanes
	// values is (contrast, coil): what the middle plane lacks.
	values []complex64
}

// restore returns a plane with the sample's part added. Without a lost sample, that is the plane itself.
func (l *lostSample) restore(scan *kspace.Scan, plane int) *kspace.Scan {
	if l == nil || len(scan.Data) != len(l.values)*scan.Samples() || l.sample >= scan.Samples() {
		return scan
	}
	out := *scan
	out.Data = slices.Clone(scan.Data)
	for c, v := range l.values {
		if i := c*scan.Samples() + l.sample; scan.Measured(i) {
			// An exact zero would count as not measured, so the rounding error of the sum stands in for it.
			out.Data[i] = cmp.Or(scan.Data[i]+v/l.wave.unramp(plane), 1e-7*v)
		}
	}
	return &out
}

// findLostSample sets the survey's lost sample, if there is one and it can be estimated. It returns the warnings about it.
func (s *planeSurvey) findLostSample(found inPlane, line *centralLine, echo int) ([]kspace.Warning, error) {
	n, m := s.planes.Len(), found.strongest
	if line == nil || m.scan.Trajectory != nil || m.tooSmall() || line.sample != m.index(found.plan.echo) {
		return nil, nil
	}
	if _, err := s.plane(n - 1); err != nil {
		return nil, err
	}
	// surroundings returns the largest power of a sample's neighbours in a plane.
	surroundings := func(i int) (peak float64) {
		for step := range m.box(-1, 1) {
			if step != (offset{}) {
				peak = max(peak, samplePower(s.read[i], m.strongest(), m.index(found.plan.echo.plus(step)), found.plan.noisy))
			}
		}
		return peak
	}
	// In a plane beyond the object, the wave stands alone, far above the noise around it.
	const alone = 300
	standsAlone := func(i int) bool { return real(line.product(i, i)) > alone*surroundings(i) }
	at, exact := line.findHole(echo)
	if !exact {
		// If the planes were cropped, their transform has no exact zero. But both ends
		// then hold the same lone value, whose sign is opposite to that of the object.
		ends := real(line.product(0, n-1)) / max(real(line.product(0, 0)), real(line.product(n-1, n-1)))
		if echo != 0 || !standsAlone(0) || !standsAlone(n-1) || !(ends > 0.9) || real(line.product(0, n/2)) >= 0 {
			return nil, nil
		}
	}
	// The plane with the least signal gives the smallest error.
	weakest := slices.MinFunc(append(Probes(n), 0, n-1), func(a, b int) int { return cmp.Compare(surroundings(a), surroundings(b)) })
	plan := *found.plan
	plan.own.holes, plan.origin = nil, [3]origin{}
	plane, err := s.mend(weakest, Options{Plan: &plan}, replaying)
	if err != nil {
		return nil, err
	}
	given := s.read[weakest].Data
	lost, centre := &lostSample{sample: line.sample, wave: acrossPlanes{count: n, echo: at}}, m.index(offset{})
	for contrast := range plane.power {
		plane.discard(contrast, centre)
	}
	plane.measure()
	for contrast := range plane.power {
		values := slices.Repeat([][]complex64{{0}}, m.scan.Coils)
		if !standsAlone(weakest) {
			// As in a volume that is held whole, only a background settles the value.
			if values = plane.fromBackground(contrast, []offset{{}}); values == nil {
				plane.warn(unfilledCentre)
				values = plane.fromSensitivities(contrast, []offset{{}})
			}
			if values == nil {
				return plane.warnings, nil
			}
		}
		for c := range values {
			lost.values = append(lost.values, (values[c][0]-given[(contrast*len(values)+c)*m.cells()+line.sample])*lost.wave.unramp(weakest))
		}
	}
	s.lost = lost
	return plane.warnings, nil
}

// samplePower sums the power of one sample over the coils that are not left out.
func samplePower(scan *kspace.Scan, contrast, sample int, leftOut []int) (total float64) {
	for c := range scan.Coils {
		if i := (contrast*scan.Coils+c)*scan.Samples() + sample; scan.Measured(i) && !slices.Contains(leftOut, c) {
			total += vec.Power(scan.Data[i])
		}
	}
	return total
}
