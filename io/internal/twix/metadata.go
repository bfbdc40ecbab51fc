package twix

import (
	"cmp"
	"fmt"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/raw"
)

const (
	noInversion = 4   // sPrepPulses.ucInversion
	maxEchoes   = 128 // the length of alTE
)

func (p *protocol) metadata() array.Metadata {
	m := array.Metadata{FieldStrength: cmp.Or(p.setting("sProtConsistencyInfo.flNominalB0"), number(p.parameter("Double", "flMagneticFieldStrength")))}
	if p.isPulseq() { // the interpreter leaves placeholders in the rest
		return m
	}
	seconds := func(list string, i int) float64 { return p.setting(fmt.Sprintf("%s[%d]", list, i)) * 1e-6 }
	// The lists keep values that the sequence does not use.
	for echo := range int(min(max(p.setting("lContrasts"), 1), maxEchoes)) {
		m.EchoTimes = append(m.EchoTimes, seconds("alTE", echo))
	}
	if inversion := p.setting("sPrepPulses.ucInversion"); inversion != 0 && inversion != noInversion && p.setting("lInvContrasts") <= 1 {
		m.InversionTimes = []float64{seconds("alTI", 0)}
	}
	m.RepetitionTime, m.FlipAngle, m.DwellTime = seconds("alTR", 0), p.setting("adFlipAngleDegree[0]"), p.setting("sRXSPEC.alDwellTime[0]")*1e-9
	m.Acceleration = p.setting("sPat.lAccelFactPE")
	if p.setting("sKSpace.ucDimension") == threeDimensions {
		m.PartitionAcceleration = p.setting("sPat.lAccelFact3D")
	}
	return m
}

// tableOffset returns how far the table was moved from the place that the examination's positions refer to.
func (p *protocol) tableOffset() (offset raw.Vector) {
	for i, axis := range []string{"Sag", "Cor", "Tra"} {
		offset[i] = signedNumber(p.settings["lScanRegionPos"+axis])
	}
	return offset
}
