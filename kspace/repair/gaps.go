package repair

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/rounding"
)

// clearRoundingError zeroes the gaps of k-space that has been through an FFT and back. With a mask, they do no harm.
func (m *mender) clearRoundingError() string {
	if m.scan.Mask != nil || m.role == replaying {
		return ""
	}
	cleared := 0
	for contrast, p := range m.power {
		level := rounding.Share * largest(p)
		if !m.holdsRoundingError(contrast, level) {
			continue
		}
		m.edit()
		for c := range m.scan.Coils {
			cleared += rounding.Clear(m.coil(contrast, c), level)
		}
	}
	if cleared == 0 {
		return ""
	}
	if peak := rounding.Peak(m.scan.Calibration); peak > 0 {
		m.scan.Calibration = slices.Clone(m.scan.Calibration)
		rounding.Clear(m.scan.Calibration, rounding.Share*peak)
	}
	return fmt.Sprintf("%.0f%% of k-space holds only rounding error, and is taken as not measured", 100*float64(cleared)/float64(len(m.scan.Data)))
}

// holdsRoundingError judges by the first coil that has signal.
func (m *mender) holdsRoundingError(contrast int, level float64) bool {
	for c := range m.scan.Coils {
		if found, hasSignal := rounding.FillsGaps(m.coil(contrast, c), level); hasSignal {
			return found
		}
	}
	return false
}
