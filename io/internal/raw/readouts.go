package raw

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
)

// ExportAdvice ends the refusal of a scan whose file does not say where its samples lie.
const ExportAdvice = "ConvertReadouts writes its samples as an array, which Options.Trajectory can then place"

// Samples returns the readouts in the order of their measurement, as (coil, readout, sample). If their lengths differ,
// they are joined, as one readout. Notes say what is left out: the readouts that are not for the image or, with
// wholeSequence, only those that no event of the sequence measured.
func (m *Measurement) Samples(wholeSequence bool) (_ array.Source, notes []string, err error) {
	var kept []*Readout
	leftOut := map[string]int{}
	for _, a := range m.Readouts {
		switch purpose := a.purposeOtherThanImaging(); {
		case a.Adjustment, a.is(Noise) && !wholeSequence:
			leftOut["noise"]++
		case purpose != "" && (!wholeSequence || a.Samples*a.Coils == 0):
			leftOut[purpose]++
		case !wholeSequence && len(kept) > 0 && a.isEndMarker(kept[0]):
			leftOut["end-of-scan marker"]++
		default:
			kept = append(kept, a)
		}
	}
	if len(kept) == 0 {
		return nil, nil, cmp.Or(m.Refusal, errors.New("the file has no imaging acquisitions"))
	}
	for _, purpose := range slices.Sorted(maps.Keys(leftOut)) {
		notes = append(notes, fmt.Sprintf("%s acquisitions are left out: %d", purpose, leftOut[purpose]))
	}
	coils, total := kept[0].Coils, 0
	for _, a := range kept {
		if a.Fault != nil {
			return nil, nil, a.Fault
		}
		if a.Coils != coils {
			return nil, nil, fmt.Errorf("some acquisitions have %d coils and others %d, so they are not one array", coils, a.Coils)
		}
		total += a.Samples
	}
	shape := []int{coils, len(kept), kept[0].Samples}
	if lengths := distinct(slices.Values(kept), func(a *Readout) int { return a.Samples }); len(lengths) > 1 {
		shape = []int{coils, 1, total}
		notes = append(notes, fmt.Sprintf("the %d readouts have %d different lengths, so each coil's are joined end to end", len(kept), len(lengths)))
	}
	if reversed := distinct(slices.Values(kept), func(a *Readout) bool { return a.is(Reversed) })[true]; reversed > 0 {
		notes = append(notes, fmt.Sprintf("%d readouts run backwards, and are not turned round", reversed))
	}
	size, err := limit.Elements(shape...)
	if err != nil {
		return nil, nil, err
	}
	values, first := make([]complex64, size), 0
	var buffer sampleBuffer
	for _, a := range kept {
		if _, err := buffer.read(m, a); err != nil {
			return nil, nil, err
		}
		for coil := range coils {
			copy(values[coil*total+first:], buffer[coil*a.Samples:][:a.Samples])
		}
		first += a.Samples
	}
	return array.FromSlice(array.Header{Shape: shape, Kind: array.Complex}, values), notes, nil
}
