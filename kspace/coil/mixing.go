package coil

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// Mixing combines a scan's coils into channels whose noise is about white, with the
// mean variance of the coils. The channels are principal components, strongest first.
type Mixing struct {
	coils, channels int
	forward         []complex128 // (channel, coil)
	backward        []complex128 // (coil, channel)
	// energies has those of all components, in the order of the channels. It is nil if they are not principal components.
	energies  []float64
	reference func() []complex64
}

// Arrays of more than fewestChannels are compressed to the fewest channels, up to
// mostChannels, that lose no more than lostShare of the signal's energy.
const (
	fewestChannels = 6
	mostChannels   = 16
	lostShare      = 5e-4
)

// NewMixing whitens the live coils, and compresses more than 6 to between 6 and 16,
// as the signal in region needs. With an empty region it only whitens.
func NewMixing(scan *kspace.Scan, noise *Noise, region Region) *Mixing {
	var signal []complex128
	if data := calibrating(scan); data.live != nil && region.Height*region.Width > 0 && region.within(scan.Height, scan.Width) {
		signal = data.only(noise.Live...).covariance(region.middle(scan.Height, scan.Width).indices(scan.Width))
	}
	return newMixing(scan.Coils, noise, signal, channelCount)
}

// newMixing takes the covariance of the signal in the live coils, or nil. count chooses the number of channels, from their energies and the noise.
func newMixing(coils int, noise *Noise, signal []complex128, count func(energies []float64, noise float64) int) *Mixing {
	live := len(noise.Live)
	whiten, colour := noise.root(-0.5), noise.root(0.5)
	components := make([][]complex128, live)
	for i := range components {
		components[i] = make([]complex128, live)
		components[i][i] = 1
	}
	var energies []float64
	if signal != nil {
		energies, components = hermitian.Eigen(product(product(whiten, signal, live), whiten, live), live)
		components = components[:count(energies, noise.Variance)]
	}

	m := &Mixing{coils: coils, channels: len(components), energies: energies}
	m.forward = make([]complex128, m.channels*m.coils)
	m.backward = make([]complex128, m.coils*m.channels)
	m.reference = sync.OnceValue(func() []complex64 { return strongestComponent(coils, noise.Live, signal) })
	for i, c := range noise.Live {
		for channel, u := range components {
			for j, weight := range u {
				m.forward[channel*m.coils+c] += cmplx.Conj(weight) * whiten[j*live+i]
				m.backward[c*m.channels+channel] += colour[i*live+j] * weight
			}
		}
	}
	return m
}

// strongestComponent returns the first principal component of a covariance of the live coils, or the first of those for nil.
func strongestComponent(coils int, live []int, signal []complex128) []complex64 {
	out := make([]complex64, coils)
	if out[live[0]] = 1; signal == nil {
		return out
	}
	_, components := hermitian.Eigen(signal, len(live))
	// An eigenvector's phase is arbitrary: make its largest entry real.
	turn := cmplx.Conj(phasor(slices.MaxFunc(components[0], func(a, b complex128) int { return cmp.Compare(power(a), power(b)) })))
	for i, c := range live {
		out[c] = complex64(components[0][i] * turn)
	}
	return out
}

// root returns a power of the covariance that whitening evens out.
func (n *Noise) root(exponent float64) []complex128 {
	live := len(n.Live)
	out := make([]complex128, live*live)
	if n.vectors == nil {
		for i := range live {
			out[i*live+i] = 1
		}
	}
	for k, u := range n.vectors {
		gain := complex(math.Pow(n.values[k], exponent), 0)
		for i := range live {
			for j := range live {
				out[i*live+j] += gain * u[i] * cmplx.Conj(u[j])
			}
		}
	}
	return out
}

func product(a, b []complex128, n int) []complex128 {
	out := make([]complex128, n*n)
	for i := range n {
		for k, left := range a[i*n:][:n] {
			for j, right := range b[k*n:][:n] {
				out[i*n+j] += left * right
			}
		}
	}
	return out
}

func channelCount(energies []float64, noise float64) int {
	return min(fewestThatKeep(energies, noise, fewestChannels, lostShare), mostChannels)
}

// fewestThatKeep returns how many of the strongest channels lose no more than a share of the energy, beyond noise. It goes no lower than least.
func fewestThatKeep(energies []float64, noise float64, least int, share float64) int {
	allowed := share * mean(energies) * float64(len(energies))
	count := len(energies)
	for lost := 0.0; count > least; count-- {
		if lost += max(energies[count-1]-noise, 0); lost > allowed {
			break
		}
	}
	return count
}

// strongest returns the mixing with only so many of the first channels.
func (m *Mixing) strongest(channels int) *Mixing {
	if channels >= m.channels {
		return m
	}
	out := *m
	out.channels, out.forward, out.backward = channels, m.forward[:channels*m.coils], nil
	for row := range slices.Chunk(m.backward, m.channels) {
		out.backward = append(out.backward, row[:channels]...)
	}
	return &out
}

// Channels returns the number of channels.
func (m *Mixing) Channels() int { return m.channels }

// Reference returns the unit vector u over the coils that holds most of the signal. The
// phase of Σ conj(u)·image, a virtual coil that sees the whole object, serves as the image's.
func (m *Mixing) Reference() []complex64 { return slices.Clone(m.reference()) }

// Apply sets the planes of dst, one for each channel, to gain times the mixture of the
// planes of src, one for each coil. Planes may have any one length, in k-space or
// image space. dst may start where src does, but must not overlap it otherwise.
func (m *Mixing) Apply(dst, src []float32, gain float64) {
	mix(dst, src, m.forward, m.channels, m.coils, gain)
}

// Restore takes channels back to coils. It undoes Apply but for what compression dropped.
func (m *Mixing) Restore(dst, src []float32, gain float64) {
	mix(dst, src, m.backward, m.coils, m.channels, gain)
}

// mixBlock is the length of the piece of every plane that is mixed at once. They stay in the cache.
const mixBlock = 240

var scratchPool = pool.Pool[[]float32]{New: func() *[]float32 { return new([]float32) }}

// borrow returns at least n values of any content, which go back to scratchPool.
func borrow(n int) *[]float32 {
	scratch := scratchPool.Get()
	if len(*scratch) < n {
		*scratch = simd.Make[float32](n)
	}
	return scratch
}

func mix(dst, src []float32, matrix []complex128, rows, columns int, gain float64) {
	// The product is a real one, whose rows are filled up to what runs on vectors.
	product := vec.Product{
		Rows: (2*rows + vec.ProductRows - 1) / vec.ProductRows * vec.ProductRows, Inner: 2 * columns, Columns: mixBlock,
		ARow: 2 * columns, AColumn: 1, BRow: mixBlock, CRow: mixBlock,
	}
	weights := make([]float32, product.Rows*product.Inner)
	for i, weight := range matrix {
		re, im, at := float32(gain*real(weight)), float32(gain*imag(weight)), i/columns*2*product.Inner+i%columns*2
		weights[at], weights[at+1], weights[at+product.Inner], weights[at+product.Inner+1] = re, -im, im, re
	}
	n := len(src) / (2 * columns)
	parallel.For((n+mixBlock-1)/mixBlock, func(b int) {
		scratch := borrow((product.Inner + product.Rows) * mixBlock)
		defer scratchPool.Put(scratch)
		in, out, from := *scratch, (*scratch)[product.Inner*mixBlock:], b*mixBlock
		length := min(mixBlock, n-from)
		for part := range 2 * columns {
			copy(in[part*mixBlock:], src[part*n+from:][:length])
		}
		vec.Multiply(&product, out, weights, in)
		for part := range 2 * rows {
			copy(dst[part*n+from:][:length], out[part*mixBlock:])
		}
	})
}
