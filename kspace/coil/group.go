package coil

import (
	"math/cmplx"

	"github.com/jointmri/jointmri/internal/hermitian"
)

// NewGroupMixing is [NewVolumeMixing] for the slices of a multiband group. It keeps half as many channels
// again, since weak ones still help to tell slices apart. The Reference of the result is that of a mixing without signal.
func NewGroupMixing(calibration *VolumeCalibration, noise *Noise) (*Mixing, error) {
	empty := *calibration
	empty.Region, empty.Data = Region{}, nil
	white, err := NewVolumeMixing(&empty, noise)
	if err == nil {
		err = calibration.validate(noise)
	}
	if err != nil || len(calibration.Data) == 0 {
		return white, err
	}
	data := newSamples(calibration.Data, nil, calibration.Coils)
	if data.live == nil {
		return white, nil
	}
	signal, peak := white.centre(data, Region{Height: 1, Width: data.n}, data.n)
	energies, components := hermitian.Eigen(signal.Gram().Dense(), white.channels)
	m := *white
	m.channels = min(3*channelCount(energies, noise.Variance*float64(data.n)/(peak*peak))/2, white.channels)
	m.forward, m.backward = make([]complex128, m.channels*m.coils), make([]complex128, m.coils*m.channels)
	for channel, u := range components[:m.channels] {
		for j, weight := range u {
			for c := range m.coils {
				m.forward[channel*m.coils+c] += cmplx.Conj(weight) * white.forward[j*m.coils+c]
				m.backward[c*m.channels+channel] += white.backward[c*white.channels+j] * weight
			}
		}
	}
	return &m, nil
}
