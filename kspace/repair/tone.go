package repair

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/vec"
)

const toneLeft = "interference at one frequency draws a line across the image, and could not be taken out"

// readouts are the lines of a contrast that may have been read in one go: those along an axis of a grid, or spokes.
type readouts struct {
	*mender
	contrast, stride, length, count int
	// first returns the first sample of a line.
	first func(line int) int
}

// possibleReadouts has an entry for each axis of a grid, as an array does not say which was the readout.
func (m *mender) possibleReadouts(contrast int) (all []readouts) {
	if spokes := m.spokes(contrast); spokes != nil && spokes[0].crossesCentre() {
		return []readouts{{m, contrast, spokes[0].stride, spokes[0].length, len(spokes), func(line int) int { return spokes[line].first }}}
	}
	for _, axis := range m.axes() {
		if stride, n := m.stride(axis), m.size[axis]; m.scan.Trajectory == nil {
			all = append(all, readouts{m, contrast, stride, n, m.cells() / n, func(line int) int { return line/stride*stride*n + line%stride }})
		}
	}
	return all
}

// removeTones takes out interference that has one frequency, and in each readout a phase of its own.
func (m *mender) removeTones() string {
	const most = 4
	removed := 0
	for contrast := 0; contrast < len(m.power) && m.role != replaying; contrast++ {
		for _, r := range m.possibleReadouts(contrast) {
			for k := 0; ; k++ {
				t, found := r.findTone()
				if !found {
					break
				}
				if k == most {
					m.warn(toneLeft)
					break
				}
				r.subtract(t)
				m.measure()
				removed = max(removed, k+1)
			}
		}
	}
	if removed == 0 {
		return ""
	}
	return fmt.Sprintf("interference would draw a line across the image: %s taken out of each readout", count(removed, "tone"))
}

// outerLines returns up to so many lines that were mostly measured, from both ends of the list. On a grid the object is faint there.
func (r readouts) outerLines(most int) (lines []int) {
	const probes = 16
	for k := 0; k < r.count*2/3 && len(lines) < most; k++ {
		line := k / 2
		if k%2 == 1 {
			line = r.count - 1 - line
		}
		first, missing := r.first(line), 0
		for j := 0; j < probes && missing <= probes/3; j++ {
			// Both neighbours count, so that every second sample does not pass for all.
			if i := first + j*(r.length-1)/probes*r.stride; r.power[r.contrast][i] == 0 || r.power[r.contrast][i+r.stride] == 0 {
				missing++
			}
		}
		if missing <= probes/3 {
			lines = append(lines, line)
		}
	}
	return lines
}

// window returns weights that fall to zero at the ends of a line, and in the middle of a spoke, where the object is strong.
func (r readouts) window() []float32 {
	weights, lobes := make([]float32, r.length), 1.0
	if r.scan.Trajectory != nil {
		lobes = 2
	}
	for i := range weights {
		t := math.Mod(lobes*(float64(i)+0.5)/float64(r.length), 1)
		weights[i] = float32(16 * t * t * (1 - t) * (1 - t))
	}
	return weights
}

// peak returns the frequency, in cycles per sample, whose power stands highest above that nearby, and the ratio.
// It looks at so many transforms, which go through the lines and the coils in turn.
func (r readouts) peak(lines []int, transforms int) (frequency, contrast float64) {
	n, window := r.length, r.window()
	values := make([]complex64, transforms*n)
	for k := range transforms {
		first, c := r.first(lines[k%len(lines)]), k*r.scan.Coils/transforms
		data, row := r.coil(r.contrast, c), values[k*n:][:n]
		for i, w := range window {
			if at := first + i*r.stride; r.scan.Mask == nil || r.power[r.contrast][at] > 0 {
				row[i] = complex(real(data[at])*w, imag(data[at])*w)
			}
		}
	}
	g := geometry{offset{1, 1, n}, 1}
	g.transform(fft.Forward, values)
	spectrum := newGrid(g, values).power
	near, far := 3, 7
	if r.scan.Trajectory != nil { // two lobes make the peak twice as wide
		near, far = 6, 10
	}
	for i, p := range spectrum {
		if p <= contrast*spectrum[wrap(i+near, n)] || p < spectrum[wrap(i-1, n)] || p < spectrum[wrap(i+1, n)] {
			continue
		}
		var around float64
		for d := near; d <= far; d++ {
			around = max(around, spectrum[wrap(i-d, n)], spectrum[wrap(i+d, n)])
		}
		if p > contrast*around {
			frequency, contrast = float64(i-n/2)/float64(n), p/around
		}
	}
	return frequency, contrast
}

// tone is interference as the coils see it.
type tone struct {
	// wave is its course along a readout, and coils the unit vector of its shares in them.
	wave, coils []complex64
}

func newWave(frequency float64, length int) []complex64 {
	wave := make([]complex64, length)
	for i := range wave {
		wave[i] = complex64(cmplx.Rect(1, 2*math.Pi*frequency*float64(i)))
	}
	return wave
}

// amplitudes returns that of a wave in each coil of a line, by weighted least squares.
func (r readouts) amplitudes(line int, wave []complex64, weights []float32) []complex64 {
	out, first := make([]complex64, r.scan.Coils), r.first(line)
	for c := range out {
		var product complex128
		var total float64
		for i, w := range weights {
			if v := r.at(r.contrast, c, first+i*r.stride); v != 0 {
				product, total = product+dot(wave[i], v)*complex(float64(w), 0), total+float64(w)
			}
		}
		if total > 0 {
			out[c] = complex64(product / complex(total, 0))
		}
	}
	return out
}

func (r readouts) findTone() (t tone, found bool) {
	const shortest, fewest, glance, closely = 32, 8, 12, 48
	if r.length < shortest {
		return t, false
	}
	lines := r.outerLines(fewest)
	if len(lines) < fewest {
		return t, false
	}
	if _, contrast := r.peak(lines, glance); contrast < toneHint {
		return t, false
	}
	lines = r.outerLines(closely)
	frequency, contrast := r.peak(lines, len(lines)*min(r.scan.Coils, 4))
	if contrast < toneContrast {
		return t, false
	}
	window := r.window()
	fit := func(frequency float64) (all [][]complex64) {
		wave := newWave(frequency, r.length)
		for _, line := range lines {
			all = append(all, r.amplitudes(line, wave, window))
		}
		return all
	}
	for step := 0.5 / float64(r.length); step > 0.01/float64(r.length); step /= 4 { // to the top of a parabola
		var e [3]float64
		for k := range e {
			e[k] = math.Log(energy(slices.Concat(fit(frequency + float64(k-1)*step)...)))
		}
		if bend := 2*e[1] - e[0] - e[2]; bend > 0 {
			frequency += step * min(max((e[2]-e[0])/2/bend, -2), 2)
		}
	}
	all := fit(frequency)
	t = tone{newWave(frequency, r.length), leadingVector(all)}
	strengths := make([]complex64, len(lines))
	for k, a := range all {
		strengths[k] = t.share(a)
	}
	powers := r.power[r.contrast]
	measured := float64(len(slices.DeleteFunc(slices.Clone(powers), func(p float64) bool { return p == 0 })))
	visible := energy(strengths)/float64(len(lines))*measured > faintTone*sum(powers)
	return t, visible && isSteady(strengths) && !isPoint(lines, strengths) && r.lasts(t, lines, strengths)
}

// lasts reports whether a tone keeps its strength to the ends of the lines. An edge of the object fades there.
func (r readouts) lasts(t tone, lines []int, strengths []complex64) bool {
	ends, quarter := make([]float32, r.length), r.length/4
	for i := range quarter {
		ends[i] = float32(math.Sin(math.Pi * (float64(i) + 0.5) / float64(quarter)))
		ends[r.length-1-i] = ends[i]
	}
	var kept float64
	for k, line := range lines {
		kept += real(dot(strengths[k], t.share(r.amplitudes(line, t.wave, ends))))
	}
	return kept > lastingTone*energy(strengths)
}

// share returns the part of the coils' values that has the tone's proportions.
func (t tone) share(values []complex64) (total complex64) {
	for c, v := range values {
		total += complex64(dot(t.coils[c], v))
	}
	return total
}

// leadingVector returns the unit vector along which some vectors have most energy, by power iteration.
func leadingVector(vectors [][]complex64) []complex64 {
	unit := func(v []complex64) []complex64 { return times(v, complex(float32(1/math.Sqrt(energy(v))), 0)) }
	u := unit(vectors[0])
	for range 4 {
		next := make([]complex64, len(u))
		for _, v := range vectors {
			along := tone{coils: u}.share(v)
			along /= complex(float32(math.Sqrt(energy(vectors[0]))), 0) // keeps the products within range
			for c := range next {
				next[c] += v[c] * complex(real(along), -imag(along))
			}
		}
		u = unit(next)
	}
	return u
}

// isSteady reports whether the magnitude is about the same in all lines. The detail of an object waxes and wanes.
func isSteady(strengths []complex64) bool {
	var total float64
	for _, v := range strengths {
		total += math.Sqrt(vec.Power(v))
	}
	return float64(len(strengths))*energy(strengths) < steadyTone*total*total
}

// isPoint reports whether the phase advances evenly from line to line, as that of one bright point of the object does.
func isPoint(lines []int, strengths []complex64) bool {
	type pairs struct {
		product complex128
		count   float64
	}
	const farthest = 8
	var byGap [farthest + 1]pairs
	for a, line := range lines {
		for b, other := range lines {
			if gap := other - line; gap > 0 && gap <= farthest {
				byGap[gap].product += cmplx.Rect(1, cmplx.Phase(dot(strengths[a], strengths[b])))
				byGap[gap].count++
			}
		}
	}
	var coherent, most float64
	for _, p := range byGap {
		coherent, most = coherent+vec.Power(complex64(p.product))-p.count, most+p.count*(p.count-1)
	}
	return coherent >= most/2
}

// subtract takes a tone out of every line. Its strength there comes from where the object is faint, so that this keeps its own column.
func (r readouts) subtract(t tone) {
	const reach = 6
	r.edit()
	powers, weights, levels := r.power[r.contrast], make([]float32, r.length), make([]float64, r.length)
	for line := range r.count {
		first, least := r.first(line), math.Inf(1)
		for i := range levels {
			var total, measured float64
			for j := max(i-reach, 0); j <= min(i+reach, r.length-1); j++ {
				if p := powers[first+j*r.stride]; p > 0 {
					total, measured = total+p, measured+1
				}
			}
			if levels[i] = math.Inf(1); measured > 0 {
				levels[i] = total / measured
			}
			least = min(least, levels[i])
		}
		if math.IsInf(least, 1) {
			continue
		}
		for i, level := range levels {
			weights[i] = float32(least / level * least / level)
		}
		strength := t.share(r.amplitudes(line, t.wave, weights))
		for c, share := range t.coils {
			for i, turn := range t.wave {
				if at := first + i*r.stride; r.at(r.contrast, c, at) != 0 {
					r.coil(r.contrast, c)[at] -= strength * share * turn
				}
			}
		}
	}
}
