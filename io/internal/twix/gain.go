package twix

import (
	"bytes"
	"slices"

	"github.com/jointmri/jointmri/internal/text"
)

// coilRows matches the rows of a coil selection, and coilRow one of them: an element's name, its scale in the
// scanner's transform, and the real and imaginary parts of its gain factor. An empty value is zero.
const coilRowPattern = `\{\s*\{\s*"[^"]*"\s*\}\s*\{[^{}]*\}\s*\{([^{}]*)\}\s*\{([^{}]*)\}\s*\}\s*`

var (
	coilRow  = text.Pattern(coilRowPattern)
	coilRows = text.Pattern(`(?:` + coilRowPattern + `)+`)
)

// gainFactors returns what each channel's samples are multiplied by where they were received at the lower gain, in the
// order of the channels. It is nil if the protocol has no such factors, or only ones in their place.
func (p *protocol) gainFactors() (factors []complex64) {
	const reach = 1 << 18 // from a table's heading to the end of its first selection
	for _, table := range bytes.Split(p.derived, []byte(`<ParamArray."CoilSelectInfo">`))[1:] {
		for _, row := range coilRow().FindAllSubmatch(coilRows().Find(table[:min(len(table), reach)]), -1) {
			factor := complex(float32(signedNumber(string(row[1]))), float32(signedNumber(string(row[2]))))
			if factor == 0 {
				return nil
			}
			factors = append(factors, factor)
		}
		if slices.ContainsFunc(factors, func(factor complex64) bool { return factor != 1 }) {
			return factors
		}
		factors = nil
	}
	return nil
}

// correctGain has the readouts that were received at the lower gain, as the centre of a turbo spin echo is, brought to the others' scale.
func (f *File) correctGain(s *stream, p *protocol, packets []*packet) {
	lines := slices.DeleteFunc(slices.Clone(packets), func(k *packet) bool { return !k.isImaging() && !k.isReference() })
	switched := slices.DeleteFunc(slices.Clone(lines), func(k *packet) bool { return k.mask&otherGain == 0 })
	// Where all lines have one gain, it matters only beside a noise scan.
	if len(switched) == 0 || len(switched) == len(lines) && !slices.ContainsFunc(f.Readouts, isNoise) {
		return
	}
	factors := p.gainFactors()
	switch {
	case !slices.ContainsFunc(switched, func(k *packet) bool { return k.Coils != len(factors) || k.coilSelection != 0 }):
		s.gainFactors = factors
		f.note("%d readouts were received at a lower gain: they are multiplied by the protocol's correction factors", len(switched))
	case len(switched) < len(lines):
		f.warn("the receiver's gain was switched between lines, and the protocol has no factors to correct that with")
	}
}
