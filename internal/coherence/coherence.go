// Package coherence tells the channels of a coil array from slices, echoes and frames.
//
// Coils see one object through smooth sensitivities. So over a few pixels their images are multiples of
// each other, and their shares of the brightness change slowly. Slices break the first rule, since their
// edges lie in different places. Contrasts break the second, since their ratio follows the tissue.
package coherence

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
)

const (
	// MostChannels is how many are looked at: any few are as good as all.
	MostChannels = 8
	// A low resolution is enough.
	mostSide, leastSide = 64, 16

	// block is the side of a patch over which sensitivities count as constant.
	block = 3

	// On 64×64 pixels, coils have a disagreement below 0.06, or 0.18 if half of the object wraps. Slices have 0.4 or more.
	// On fewer pixels, small loops come to 0.29.
	disagreementFloor, disagreementPerPixel = 0.25, 50
	// Coils have a roughness of 0.13 at most, unless their shares vary far more than those of contrasts do. Contrasts of anatomy have 0.2 to 0.7.
	roughnessLimit, mostVariation = 0.19, 0.2
	// The shares of repeats vary less than the first, and those of most arrays more than the second.
	leastVariation, usualVariation = 1e-3, 0.03
)

// Verdict is what some channels seem to be.
type Verdict int

// The verdicts.
const (
	// Unknown is for channels that are all alike, too noisy, or without a fully sampled centre.
	Unknown Verdict = iota
	Coils
	NotCoils
)

// Judge examines k-space, (channel, y, x), which is zero where it was not measured. Its centre may lie anywhere.
func Judge(data []complex64, height, width int) Verdict {
	c := centreOf(data, height, width)
	if c == nil {
		return Unknown
	}
	h, w := float64(c.height), float64(c.width)
	whole, gain := c.images(func(float64) float64 { return 1 })
	disagreement, level := c.disagreement(whole)
	variation, roughness := c.shares(whole, gain*level)
	switch {
	case disagreement > disagreementFloor+disagreementPerPixel*(1/(h*h)+1/(w*w)):
		return NotCoils
	case roughness > roughnessLimit && variation > leastVariation && variation < mostVariation:
		return NotCoils
	case roughness < roughnessLimit && variation > usualVariation:
		return Coils
	}
	return Unknown
}

// patch holds the channels of each pixel of a block.
type patch [block * block][MostChannels]complex128

func (c *centre) patchAt(images [][]complex64, top, left int) (p patch, mean float64) {
	for k, image := range images {
		for i := range p {
			v := image[(top+i/block)*c.width+left+i%block]
			p[i][k], mean = complex128(v), mean+vec.Power(v)/block/block
		}
	}
	return p, mean
}

// disagreement returns the share of the energy of edges, beyond the noise, that is not in the proportions
// which the channels have around them: the median over the blocks, weighted by their amplitude.
// It also returns the noise in quiet blocks over that at the edge of k-space, which may hold signal or have been filtered.
func (c *centre) disagreement(whole [][]complex64) (share, level float64) {
	const fewest = 16
	cutoff := math.Sqrt(float64(c.height*c.width)) / 12
	edges, gain := c.images(func(radius float64) float64 { return max(radius/cutoff-1, 0) })
	quiet := c.quietEnergy(edges) / gain
	level = max(1.5*quiet, min(3*quiet, 1))
	gain *= level
	type measure struct{ unexplained, weight float64 }
	var measures []measure
	var weights float64
	noise := gain * float64(len(edges))
	for top := 0; top+block <= c.height; top += block {
		for left := 0; left+block <= c.width; left += block {
			edge, total := c.patchAt(edges, top, left)
			if total <= 2*noise {
				continue
			}
			around, _ := c.patchAt(whole, top, left)
			u := around.leadingVector(len(whole))
			unexplained := total - noise + gain*c.noiseAlong(u)
			for i := range edge {
				unexplained -= vec.Power(complex64(dot(u, edge[i][:]))) / block / block
			}
			measures = append(measures, measure{unexplained / (total - noise), math.Sqrt(total - noise)})
			weights += math.Sqrt(total - noise)
		}
	}
	if len(measures) < fewest {
		return 0, level
	}
	slices.SortFunc(measures, func(a, b measure) int { return cmp.Compare(a.unexplained, b.unexplained) })
	i := 0
	for rest := weights/2 - measures[0].weight; rest > 0; rest -= measures[i].weight {
		i++
	}
	return measures[i].unexplained, level
}

// quietEnergy returns the mean energy of a value in a block at the first quartile.
func (c *centre) quietEnergy(images [][]complex64) float64 {
	columns := c.width / block
	blocks := make([]float64, c.height/block*columns)
	for _, image := range images {
		for y := range c.height / block * block {
			for x, v := range image[y*c.width:][:columns*block] {
				blocks[y/block*columns+x/block] += vec.Power(v)
			}
		}
	}
	slices.Sort(blocks)
	return blocks[len(blocks)/4] / float64(block*block*len(images))
}

// leadingVector returns the unit vector along which the first n channels have most energy, by power iteration.
func (p *patch) leadingVector(n int) []complex128 {
	u := slices.Clone(p[len(p)/2][:n])
	for range 2 {
		var next [MostChannels]complex128
		for i := range p {
			along := dot(p[i][:n], u)
			for k := range u {
				next[k] += along * p[i][k]
			}
		}
		scale := 1 / math.Sqrt(real(dot(next[:n], next[:]))+math.SmallestNonzeroFloat32)
		for k := range u {
			u[k] = next[k] * complex(scale, 0)
		}
	}
	return u
}

// shares looks at the unit vector of the channels' magnitudes in each pixel of the object. It returns the variance
// of that vector, and the part of it that is curvature over a few pixels. Both are without the noise, whose variance is gain.
func (c *centre) shares(images [][]complex64, gain float64) (variation, roughness float64) {
	const lag, fewest = 2, 64
	n, size := len(images), c.height*c.width
	shares, power := make([][MostChannels]float64, size), make([]float64, size)
	var noise float64
	for k, image := range images {
		var total float64
		for _, v := range image {
			total += vec.Power(v)
		}
		// Each channel counts alike, whatever its gain, but one of little more than noise is not amplified.
		total += 10 * gain * float64(size)
		noise += gain / total
		for i, v := range image {
			shares[i][k] = vec.Power(v) / total
			power[i] += shares[i][k]
		}
	}
	var sum, squares float64
	for i, p := range power {
		sum, squares = sum+p, squares+p*p
		for k := range n {
			shares[i][k] = math.Sqrt(shares[i][k] / max(p, math.SmallestNonzeroFloat64))
		}
	}
	least := max(squares/sum/5, 10*noise)
	var mean [MostChannels]float64
	var count, curvature, scatter float64
	for i, share := range shares {
		y, x := i/c.width, i%c.width
		for _, step := range []int{lag, lag * c.width} {
			if min(y, x, c.height-1-y, c.width-1-x) < lag || min(power[i-step], power[i], power[i+step]) < least {
				continue
			}
			count++
			scatter += noise / 2 * (1/power[i-step] + 4/power[i] + 1/power[i+step]) / 6
			for k := range n {
				bend := shares[i-step][k] - 2*share[k] + shares[i+step][k]
				curvature, mean[k] = curvature+bend*bend/6, mean[k]+share[k]
			}
		}
	}
	if count < fewest {
		return 0, 0
	}
	variation = 1
	for _, m := range mean {
		variation -= m * m / count / count
	}
	if variation -= scatter / count; variation < 2*scatter/count {
		return 0, 0
	}
	return variation, (curvature - scatter) / count / variation
}

func dot(a, b []complex128) (sum complex128) {
	for k, v := range a {
		sum += cmplx.Conj(v) * b[k]
	}
	return sum
}
