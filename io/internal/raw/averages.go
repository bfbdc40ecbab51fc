package raw

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// A mismatch is what the repeats of a line do not share with the first, once each has the best single phase.
type mismatch struct {
	// lost is an energy, and so is total: the geometric mean of those of a pair, summed over the pairs.
	lost, total float64
	samples     int
}

func (m *mismatch) add(first, repeat []complex64) {
	var product complex128
	var a, b float64
	for i, v := range first {
		product += cmplx.Conj(complex128(v)) * complex128(repeat[i])
		a, b = a+vec.Power(v), b+vec.Power(repeat[i])
	}
	both := math.Sqrt(a) * math.Sqrt(b)
	m.lost, m.total, m.samples = m.lost+both-cmplx.Abs(product), m.total+both, m.samples+len(first)
}

// cancels reports whether adding up the repeats of some lines loses signal. Noise makes every line differ, and
// the median line, which is far from the centre, shows by how much.
func cancels(lines []mismatch) bool {
	// A mismatch of visible darkens the image by a percent or two. The sum of the noise is known to within chance of itself.
	const visible, chance, fewest = 0.05, 0.25, 8
	var all mismatch
	var levels []float64
	for _, m := range lines {
		if m.samples > 0 {
			all = mismatch{all.lost + m.lost, all.total + m.total, all.samples + m.samples}
			levels = append(levels, m.lost/float64(m.samples))
		}
	}
	if len(levels) < fewest {
		return false
	}
	noise := vec.Median(levels) * float64(all.samples)
	return all.lost-noise > max(visible*(all.total-noise), chance*noise)
}

const averagesCancel = "the averages differ by more than one phase, as after motion or diffusion weighting, so adding them up darkens parts of the image"

// separateAverages returns the readouts of each average of a slice, or nil if the reconstruction cannot take them apart.
func (c *cartesian) separateAverages(at cell) (averages [][]*Readout) {
	const most = 16
	// The frames of a series and the slices of a group must all have one shape.
	if len(c.frames) > 1 || c.groups != nil || c.isBipolar {
		return nil
	}
	var counters []int
	for _, a := range c.imaging[at] {
		k := slices.Index(counters, a.Average)
		if k < 0 {
			k, counters, averages = len(counters), append(counters, a.Average), append(averages, nil)
		}
		averages[k] = append(averages[k], a)
	}
	if len(averages) < 2 || len(averages) > most {
		return nil
	}
	return averages
}

// fill puts the lines of each average in a scan, whose contrasts become (contrast, average).
func (c *cartesian) fill(s *kspace.Scan, averages [][]*Readout, meanwhile func()) (total noiseShare, err error) {
	size := s.Height * s.Width
	if len(averages) > 1 {
		s.Averages, s.Contrasts = len(averages), len(averages)*len(c.contrasts)
		s.Data = make([]complex64, s.Contrasts*s.Coils*size)
	}
	masks := make([]bool, s.Contrasts*size)
	for k, readouts := range averages {
		share, err := c.eachLine(readouts, c.imagingShift, meanwhile, func(l line) {
			contrast := l.contrast*len(averages) + k
			l.put(s.Data[contrast*c.coils*size:], s)
			mask := masks[contrast*size+l.row*s.Width:][:s.Width]
			for x := range mask {
				mask[x] = c.resampler != nil || l.counts[x] > 0
			}
		})
		if err != nil {
			return total, err
		}
		total = total.plus(share)
	}
	if total.measured == 0 {
		return total, errOffGrid
	}
	s.Mask, s.Noise = expandMasks(masks, size, c.coils), c.noise.scaled(total.sum/float64(total.measured))
	return total, nil
}

// fillSlice adds up the averages of a slice or, if they would cancel, keeps them apart.
func (c *cartesian) fillSlice(s *kspace.Scan, at cell, meanwhile func()) error {
	drift := c.drift
	share, err := c.fill(s, [][]*Readout{c.imaging[at]}, meanwhile)
	if err != nil || !share.cancels {
		return err
	}
	if averages := c.separateAverages(at); averages != nil && checkRoom(c.imaging[at], len(averages), len(s.Data)) == nil {
		c.drift = drift
		c.note("the averages differ in phase across the image, so they are not added up: each gets a smooth phase of its own")
		if share, err = c.fill(s, averages, nil); err != nil || !share.cancels {
			return err
		}
	}
	c.warn(averagesCancel)
	return nil
}
