package encoding

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/operator"
)

const (
	// fieldTolerance is the error of the model's phase factors, which is well below the noise of a long readout.
	fieldTolerance = 1e-3
	// mostReadoutShift is how far, in pixels, the field may move the image along a Cartesian readout that counts as an instant.
	mostReadoutShift = 0.25
)

type offResonant struct {
	*operator.OffResonance[float32]
}

// OffResonant is the Encoder of a scan in the acquisition's Field. It is [Fourier] where that or the times are not known.
//
// The image is that at the moment when the centre of k-space is measured, so it has the phase that it would have without a correction.
func OffResonant(a *acquisition.Acquisition, samples *acquisition.Table, factors []float32) (Encoding, error) {
	plain, err := Fourier(a, samples, factors)
	if err != nil || a.Field == nil || samples.Times == nil {
		return plain, err
	}
	field, times := make([]float64, len(a.Field)), make([]float64, samples.Len())
	var strongest float64
	for i, hz := range a.Field {
		field[i], strongest = float64(hz), max(strongest, math.Abs(float64(hz)))
	}
	echo := samples.Times[samples.Centre()]
	for i, t := range samples.Times {
		times[i] = float64(t - echo)
	}
	if samples.OnGrid() {
		times = rowTimes(samples, times, mostReadoutShift/strongest)
	}
	op, err := operator.NewOffResonance(plain.(fourier).Fourier, field, times, fieldTolerance)
	if err != nil {
		return nil, fmt.Errorf("%s: check that the field is in hertz, and the times in seconds", strings.TrimPrefix(err.Error(), "operator: "))
	}
	return offResonant{op}, nil
}

// rowTimes gives all samples of a row the time of its middle, for which the operator has a quicker form. It returns
// the times as they are if a row lasts longer than the limit, or if the rows hold most of their span, as they do but for EPI.
func rowTimes(samples *acquisition.Table, times []float64, limit float64) []float64 {
	width, flat := int32(samples.Grid.Width), make([]float64, len(times))
	limit = min(limit, (slices.Max(times)-slices.Min(times))/2)
	for end := int32(0); int(end) < len(times); {
		row, first, middle := samples.Cell(end)/width, end, end
		for ; int(end) < len(times) && samples.Cell(end)/width == row; end++ {
			if samples.Cell(end)%width <= width/2 {
				middle = end
			}
		}
		if math.Abs(times[end-1]-times[first]) > limit {
			return times
		}
		for i := first; i < end; i++ {
			flat[i] = times[middle]
		}
	}
	return flat
}

func (e offResonant) Without(samples []int32) (Encoding, error) {
	rest, err := e.OffResonance.Without(samples)
	return offResonant{rest}, err
}

// offResonantCoils is the fused case of channels that all have one encoding.
type offResonantCoils struct {
	*operator.OffResonance[float32]
	channel offResonant
}

// commonOffResonance returns the encoding of all channels, if they have one and it is that of a field.
func commonOffResonance(channels []Encoding) (offResonant, bool) {
	first, ok := channels[0].(offResonant)
	return first, ok && !slices.ContainsFunc(channels, func(e Encoding) bool { return e != Encoding(first) })
}

func (e offResonant) coils(count int, maps []float32) (Coils, error) {
	op, err := e.WithMaps(count, maps)
	return offResonantCoils{op, e}, err
}

func (c offResonantCoils) With(channels []Encoding) (Coils, error) {
	if e, ok := commonOffResonance(channels); ok && e == c.channel {
		return c, nil
	}
	return NewCoils(channels, c.Maps())
}
