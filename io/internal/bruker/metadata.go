package bruker

import (
	"cmp"
	"strconv"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// lenient returns a record's values times a scale. One that is no number is zero, for unknown, and does not cost the image.
func (p parameters) lenient(name string, scale float64) (values []float64) {
	for _, word := range p.words(name) { // on a copy, which keeps any error to itself
		v, _ := strconv.ParseFloat(word, 64)
		values = append(values, v*scale)
	}
	return values
}

func (h *header) metadata() array.Metadata {
	const megahertz = 1e6
	value := func(p *parameters, name string, i int) float64 { return at(p.lenient(name, 1), i, 0) }
	m := array.Metadata{
		EchoTimes: h.method.lenient("EffectiveTE", millisecond), InversionTimes: h.acqp.lenient("ACQ_inversion_time", millisecond),
		// ACQ_flip_angle is that of the refocusing pulse in a spin echo. A pulse's record has its length, bandwidth and angle.
		FlipAngle:    cmp.Or(value(h.method, "ExcPulse1", 2), value(h.method, "ExcPulse", 2), value(h.acqp, "ACQ_flip_angle", 0)),
		Acceleration: cmp.Or(value(h.method, "PVM_EncPpi", 1), value(h.method, "PVM_EncPpiAccel1", 0)),
	}
	if m.EchoTimes == nil {
		m.EchoTimes = h.acqp.lenient("ACQ_echo_time", millisecond)
	}
	if times := h.acqp.lenient("ACQ_repetition_time", millisecond); len(times) <= 1 { // a series of several has no one TR
		m.RepetitionTime = at(times, 0, value(h.method, "PVM_RepetitionTime", 0)*millisecond)
	}
	if h.isVolume() {
		m.PartitionAcceleration = cmp.Or(value(h.method, "PVM_EncPpi", 2), value(h.method, "PVM_EncPpiAccel2", 0))
	}
	m.DwellTime = value(h.method, "PVM_DigDw", 0) * millisecond
	// ParaVision 360 has the sampling rate in the record of the job instead.
	if rate := value(h.acqp, "ACQ_jobs", 5); m.DwellTime == 0 && rate > 0 && !h.acqp.has("GO_raw_data_format") {
		m.DwellTime = 1 / rate
	}
	if h.acqp.word("NUCLEUS") == "1H" {
		m.FieldStrength = value(h.acqp, "BF1", 0) * megahertz / raw.ProtonFrequency
	}
	return m
}
