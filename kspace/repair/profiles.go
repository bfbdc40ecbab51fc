package repair

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
)

// profiles holds the middles of some spokes, finely interpolated.
type profiles struct {
	size   offset
	spokes []spoke
	// values is (spoke, position, coil), with fineness positions to a sample, out to reach samples on each side of the middle.
	values [][][]complex64
	reach  int
}

const fineness = 8

// newProfiles returns nil if the spokes hold no signal.
func (m *mender) newProfiles(contrast int, spokes []spoke) *profiles {
	coils := m.strongCoils(contrast, spokes)
	if coils == nil {
		return nil
	}
	p := &profiles{size: m.size, spokes: spokes}
	for _, s := range spokes {
		p.reach = max(p.reach, min(int(1.5*mostDelay/s.step.norm())+1, s.length))
	}
	for _, s := range spokes {
		p.values = append(p.values, m.interpolate(contrast, coils, s, p.reach))
	}
	return p
}

// shiftedOrigins returns where the middle sample of each spoke lies under a delay.
func (p *profiles) shiftedOrigins(d delay) []vector {
	origins := make([]vector, len(p.spokes))
	for i, s := range p.spokes {
		origins[i] = s.origin.plus(1, d.shift(s.step, p.size))
	}
	return origins
}

// near returns the values on both sides of a position, in samples from a spoke's middle, and how far it is towards the second.
func (p *profiles) near(spoke int, position float64) (before, after []complex64, part complex64) {
	profile := p.values[spoke]
	at := min(max((position+float64(p.reach))*fineness, 0), float64(len(profile)-2))
	return profile[int(at)], profile[int(at)+1], complex(float32(at-math.Floor(at)), 0)
}

// strongCoils returns the few coils with the most signal in the middle of the spokes.
func (m *mender) strongCoils(contrast int, spokes []spoke) (coils []int) {
	const most = 6
	energies := make([]float64, m.scan.Coils)
	for c := range energies {
		for _, s := range spokes {
			energies[c] += vec.Power(m.at(contrast, c, s.sample(s.middle+1)))
		}
		if energies[c] > 0 {
			coils = append(coils, c)
		}
	}
	slices.SortStableFunc(coils, func(a, b int) int { return cmp.Compare(energies[b], energies[a]) })
	return coils[:min(len(coils), most)]
}

// interpolate uses a windowed sinc. It bridges a single missing sample.
func (m *mender) interpolate(contrast int, coils []int, s spoke, reach int) [][]complex64 {
	const taps = 12 // on each side
	var kernels [fineness][2 * taps]float32
	for part := range kernels {
		for t := range kernels[part] {
			distance := float64(t-taps+1) - float64(part)/fineness
			kernels[part][t] = float32(sinc(distance) * math.Cos(math.Pi/2*distance/taps))
		}
	}
	positions := 2*reach*fineness + 1
	profile := slices.Collect(slices.Chunk(make([]complex64, positions*len(coils)), len(coils)))
	line := make([]complex64, 2*(reach+taps))
	for k, c := range coils {
		for j := range line {
			line[j] = 0
			if i := s.middle - reach - taps + 1 + j; i >= 0 && i < s.length {
				line[j] = m.at(contrast, c, s.sample(i))
			}
		}
		for j := 2; j < len(line)-2; j++ {
			if line[j] == 0 && line[j-1] != 0 && line[j+1] != 0 {
				line[j] = (line[j-1]+line[j+1])*(2.0/3) - (line[j-2]+line[j+2])*(1.0/6)
			}
		}
		for position := range profile {
			var re, im float32
			for t, v := range line[position/fineness:][:2*taps] {
				weight := kernels[position%fineness][t]
				re, im = re+weight*real(v), im+weight*imag(v)
			}
			profile[position][k] = complex(re, im)
		}
	}
	return profile
}
