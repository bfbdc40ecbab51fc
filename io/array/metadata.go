package array

import (
	"slices"
	"strconv"
)

// Metadata says how a scan was measured, in the units of BIDS. A zero or empty field is unknown.
// It holds nothing about the patient.
type Metadata struct {
	// EchoTimes and InversionTimes are in seconds. Each has a value for every contrast, or one for all.
	EchoTimes      []float64 `json:"echo_times_s,omitempty"`
	InversionTimes []float64 `json:"inversion_times_s,omitempty"`
	// RepetitionTime is the sequence's TR in seconds, as the scanner states it.
	RepetitionTime float64 `json:"repetition_time_s,omitempty"`
	// FlipAngle is in degrees.
	FlipAngle float64 `json:"flip_angle_deg,omitempty"`
	// FieldStrength is in tesla.
	FieldStrength float64 `json:"field_strength_t,omitempty"`
	// DwellTime is the seconds from one sample of a readout to the next, with any oversampling.
	DwellTime float64 `json:"dwell_time_s,omitempty"`
	// Acceleration is the factor of parallel imaging along the phase-encoding axis, and
	// PartitionAcceleration that along the second such axis of a volume. One means none.
	Acceleration          float64 `json:"acceleration,omitempty"`
	PartitionAcceleration float64 `json:"partition_acceleration,omitempty"`

	// PhaseEncodingDirection, EffectiveEchoSpacing and TotalReadoutTime describe the distortion of an EPI. The times are in seconds.
	PhaseEncodingDirection PhaseDirection `json:"phase_encoding_direction,omitempty"`
	EffectiveEchoSpacing   float64        `json:"effective_echo_spacing_s,omitempty"`
	TotalReadoutTime       float64        `json:"total_readout_time_s,omitempty"`
	// SliceTimes has the seconds from the start of a volume to each of its slices.
	SliceTimes []float64 `json:"slice_times_s,omitempty"`
	// MultibandFactor is the number of slices that were excited together.
	MultibandFactor float64 `json:"multiband_factor,omitempty"`
	// Diffusion has the weighting of each contrast of each repetition.
	Diffusion []Weighting `json:"diffusion,omitempty"`
}

// Checked returns a copy for a scan of so many contrasts, or nil if nothing is known. It leaves out what cannot
// be true: values that are not positive and finite, and lists whose length fits neither one contrast nor all.
// A value that all contrasts share is listed once. Values are rounded to nine digits, so that
// a change of units does not show as 0.0024600000000000004.
func (m Metadata) Checked(contrasts int) *Metadata {
	isKnown := m.checkEPI(contrasts)
	for _, list := range []*[]float64{&m.EchoTimes, &m.InversionTimes} {
		times := slices.Clone(*list)
		for i := range times {
			times[i] = plausible(times[i])
		}
		if len(times) != 1 && len(times) != max(contrasts, 1) || slices.Contains(times, 0) {
			times = nil
		}
		if len(times) > 1 && slices.Min(times) == slices.Max(times) {
			times = times[:1]
		}
		*list, isKnown = times, isKnown || times != nil
	}
	for _, value := range []*float64{
		&m.RepetitionTime, &m.FlipAngle, &m.FieldStrength, &m.DwellTime, &m.Acceleration, &m.PartitionAcceleration,
		&m.EffectiveEchoSpacing, &m.TotalReadoutTime, &m.MultibandFactor,
	} {
		*value = plausible(*value)
		isKnown = isKnown || *value != 0
	}
	if !isKnown {
		return nil
	}
	return &m
}

// plausible rounds a positive value to nine digits. It returns zero for any other, and for one that no scan has.
func plausible(v float64) float64 {
	v, err := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 9, 64), 64)
	if err != nil || !(v > 1e-12 && v < 1e9) {
		return 0
	}
	return v
}
