package repair

import (
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/rounding"
	"github.com/jointmri/jointmri/internal/vec"
)

// dropNoiseChannels zeroes the channels that hold loud noise and no echo, as a broken preamplifier's does.
func (m *mender) dropNoiseChannels() string {
	if m.role == deciding {
		m.plan.noisy = m.findNoiseChannels()
	}
	if m.plan.noisy == nil {
		return ""
	}
	m.edit()
	s := m.scan
	s.Noise, s.Calibration = slices.Clone(s.Noise), slices.Clone(s.Calibration)
	for _, c := range m.plan.noisy {
		for contrast := range m.power {
			clear(m.coil(contrast, c))
		}
		for _, data := range [][]complex64{s.Noise, s.Calibration} {
			n := len(data) / s.Coils
			clear(data[c*n:][:n])
		}
	}
	if len(m.plan.noisy) == 1 {
		return fmt.Sprintf("coil %d holds loud noise and no signal, and is left out", m.plan.noisy[0])
	}
	return fmt.Sprintf("coils %s hold loud noise and no signal, and are left out", list(m.plan.noisy))
}

func (m *mender) findNoiseChannels() (noisy []int) {
	if m.scan.Coils < 2 {
		return nil
	}
	contrast := m.strongest()
	var flat []int
	var levels []float64
	for c := range m.scan.Coils {
		if kurtosis, level := m.powerStatistics(contrast, c, rounding.Stride(m.scan.Samples())); kurtosis > 2*flatKurtosis {
			levels = append(levels, level)
		} else if kurtosis > 0 {
			flat = append(flat, c)
		}
	}
	if levels == nil {
		return nil
	}
	for _, c := range flat {
		if kurtosis, level := m.powerStatistics(contrast, c, 1); kurtosis < flatKurtosis && level > loudNoise*vec.Median(levels) {
			noisy = append(noisy, c)
		}
	}
	return noisy
}

// powerStatistics returns ⟨p²⟩/⟨p⟩² and about the geometric mean for the powers p of a coil's samples, or zeros if they are too few to tell.
func (m *mender) powerStatistics(contrast, coil, stride int) (kurtosis, level float64) {
	const fewest = 100
	var n, powers, squares, bits float64
	data, mask := m.coil(contrast, coil), m.mask(contrast, coil)
	for i := 0; i < len(data); i += stride {
		if p := vec.Power(data[i]); p > 0 && (mask == nil || mask[i]) {
			// The bits of a float, read as an integer, are nearly linear in its logarithm, and far cheaper.
			n, powers, squares, bits = n+1, powers+p, squares+p*p, bits+float64(int64(math.Float64bits(p)))
		}
	}
	if n < fewest {
		return 0, 0
	}
	return n * squares / (powers * powers), math.Float64frombits(uint64(bits / n))
}
