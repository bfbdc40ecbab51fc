// Package model turns a surveyed scan into the paper's measurements yₗ = Fₗ·xₗ + noise, and vectors x back into coil images.
package model

import (
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
)

// Model is a forward model: what the unknown vectors are, and how the coils see them.
type Model interface {
	Traits() Traits
	// vectors returns those of a contrast, with its data multiplied by gain.
	vectors(contrast int, samplings []*survey.Sampling, gain float64) ([]Vector, error)
	// built lets go of what only vectors needed.
	built()
	// release lets go of all but Maps.
	release()
	// Maps returns the sensitivities of the scan's own coils, (set, coil, part, y, x), or nil if the model has none.
	Maps() []float32
	// ChannelMaps is Maps for the channels in which the problem is solved. The caller must not change them.
	ChannelMaps() []float32
	// Shading returns the complex image by which a vector is multiplied to give the root sum of squares of
	// the coils' images, with the phase of a virtual coil. It is nil unless one product does that.
	Shading(virtual []complex64) []float32
	// see adds what a coil sees of one set's image to dst, which is zero before the first set.
	see(dst, image tile.Block[float32], set, coil int)
}

// Traits are the numbers in which models differ.
type Traits struct {
	// Sets is the number of sets of maps, and Channels that of the coils after compression.
	Sets, Channels int
	// MostSets is the number of sets that other slabs of the volume may have.
	MostSets int
	// PerContrast is the number of vectors of a contrast, empty ones included.
	PerContrast int
	// ImagePerCoil says that the vectors are the coil images themselves, and so can fit any data.
	ImagePerCoil bool
	// OwnPhase says that the phase of the vectors is the one to report, as it is under the caller's maps.
	OwnPhase bool
	// Lambda multiplies the weight of the Haar prior, and Updates is the usual number of θ-updates.
	Lambda  float64
	Updates int
}

// Settings says what is done to the data. The zero value does nothing that the paper does not.
type Settings struct {
	// Real restricts the vectors to real values.
	Real bool
	// NoiseVariance is σ² in the data's units. Zero takes the survey's estimate.
	NoiseVariance float64
	// Whiten whitens and compresses the coils, and gives maps unit norm.
	Whiten bool
	survey.Sampler
	// ScaleContrasts gives each contrast a scale of its own.
	ScaleContrasts bool
	// Series then gives them the same noise and the same padding. It needs one vector for each.
	Series bool
	// SmoothPhase takes the low-resolution phase out of the vectors.
	SmoothPhase bool
	// FindPadding tells a border of zeros from samples that are missing.
	FindPadding bool
	// Levels, if not nil, are those of another slab of the volume, whose gain and noise are taken over.
	Levels []Level
}

// Vector is one of the paper's vectors xₗ with its measurement: a contrast, or a coil of one.
type Vector struct {
	Contrast, Coil int
	Forward        operator.Operator[float32]
	// Start is the zero-filled image of Data.
	Data, Start []float32
	// NearlyReal says that the phases or the maps hold the image's smooth phase.
	NearlyReal bool
	// Channels has the sampling of each channel. Data is their samples end to end.
	Channels []*survey.Sampling
	// coils, if not nil, has the maps or phases through which the channels see the vector.
	coils encoding.Coils
	// phases, if not nil, has an image for each set, by which the vector is multiplied to give the image.
	phases []float32
}

// System is a scan under a model, in the solver's units.
type System struct {
	*survey.Survey
	Model
	// Samplings is (contrast, coil), and nil where nothing was measured.
	Samplings [][]*survey.Sampling
	Vectors   []Vector
	// Parts is the number of real images in a vector.
	Parts int
	// Levels has an entry for each contrast. SignalLevel is that of the first, in the data's units.
	Levels      []Level
	SignalLevel float64
}

// NewSystem sets up the measurements of a scan.
func NewSystem(scan *survey.Survey, model Model, settings Settings) (s *System, err error) {
	s = &System{Survey: scan, Model: model, Parts: 2 * max(model.Traits().Sets, 1), Levels: make([]Level, len(scan.Contrasts))}
	if s.Samplings, err = settings.All(scan.Acquisition); err != nil {
		return nil, err
	}
	for contrast, samplings := range s.Samplings {
		if peak := float64(s.Contrasts[contrast].Peak); peak > 0 {
			s.Levels[contrast].Gain = 1 / peak
			vectors, err := model.vectors(contrast, samplings, 1/peak)
			if err != nil {
				return nil, err
			}
			s.Vectors = append(s.Vectors, vectors...)
		}
	}
	model.built()
	for i := 0; settings.Real && i < len(s.Vectors); i++ {
		s.Parts = 1
		if s.Vectors[i].Forward, err = operator.RealInput(s.Vectors[i].Forward); err != nil {
			return nil, err
		}
	}
	parallel.For(len(s.Vectors), func(i int) {
		v := &s.Vectors[i]
		v.Start = simd.Make[float32](s.Parts * s.Voxels())
		v.Forward.Adjoint(v.Start, v.Data)
	})
	for contrast, l := range s.Levels {
		if l.Gain > 0 {
			if err := s.normalise(contrast, settings); err != nil {
				return nil, err
			}
		}
	}
	if settings.Series {
		err = s.joinLevels(settings)
	}
	return s, err
}

// Unexplained returns the zero-filled image of what a vector x leaves of the data, under other maps, and the energy of that residual.
func (v Vector) Unexplained(x, maps []float32) (image []float32, energy float64) {
	residual, size := simd.Make[float32](len(v.Data)), len(x)
	v.Forward.Apply(residual, x)
	vec.AddScaled(residual, v.Data, -1, residual)
	image, own := simd.Make[float32](size), simd.Make[float32](size)
	for i, rest := 0, residual; i < len(v.Channels); i++ {
		n := v.Channels[i].Length()
		v.Channels[i].Encoding.Adjoint(own, rest[:n])
		sum, m := tile.Split(image), tile.Split(maps[i*size:][:size])
		vec.ComplexAddConjMul(sum.Re, sum.Im, m.Re, m.Im, own, own[size/2:])
		rest = rest[n:]
	}
	return image, vec.Dot(residual, residual)
}

// Plus returns the vector whose data also have the samples of an image under other maps.
func (v Vector) Plus(x, maps []float32) Vector {
	data, seen := simd.Make[float32](len(v.Data)), simd.Make[float32](len(x))
	for i, rest := 0, data; i < len(v.Channels); i++ {
		to, m := tile.Split(seen), tile.Split(maps[i*len(x):][:len(x)])
		vec.ComplexMul(to.Re, to.Im, m.Re, m.Im, x, x[len(x)/2:])
		v.Channels[i].Encoding.Apply(rest[:v.Channels[i].Length()], seen)
		rest = rest[v.Channels[i].Length():]
	}
	vec.AddScaled(data, data, 1, v.Data)
	v.Data, v.Start = data, seen
	v.Forward.Adjoint(v.Start, data)
	return v
}

// Release lets go of the operators and the data, for outputs that need only the coils' maps.
func (s *System) Release() {
	s.release()
	for i := range s.Vectors {
		v := &s.Vectors[i]
		v.Forward, v.coils, v.Data, v.Start = nil, nil, nil, nil
	}
}

// Resampled returns the forward operator of a vector whose channels have other encodings.
func (s *System) Resampled(v Vector, channels []encoding.Encoding) (forward operator.Operator[float32], err error) {
	if forward = encoding.Operator(channels[0]); v.coils != nil {
		if forward, err = v.coils.With(channels); err != nil {
			return nil, err
		}
	}
	if s.Parts == 1 {
		return operator.RealInput(forward)
	}
	return forward, nil
}

// Complete reports whether every coil measured all of Cartesian k-space, but for padding and a few stray samples.
// An uneven field squeezes parts of the image, whose detail is then missing all the same.
func (s *System) Complete() bool {
	if s.OffResonant() {
		return false
	}
	for contrast, l := range s.Levels {
		for _, c := range s.LiveCoils(contrast) {
			if !s.OnGrid() || float64(s.Samplings[contrast][c].Samples.Len()) < 0.98*l.Band*float64(s.Layer().Voxels()) {
				return false
			}
		}
	}
	return true
}

// Covered returns the share of k-space whose noise the first vector's samples bring into the image.
func (s *System) Covered() float64 {
	var sum float64
	sampling := s.Vectors[0].Channels[0]
	for i := range sampling.Samples.Len() {
		sum += sampling.Weight(i) * sampling.Weight(i)
	}
	return sum / float64(s.Layer().Voxels())
}

// LiveCoils returns the coils that measured anything of a contrast.
func (s *System) LiveCoils(contrast int) (coils []int) {
	for c, sampling := range s.Samplings[contrast] {
		if sampling != nil {
			coils = append(coils, c)
		}
	}
	return coils
}

// CoilImage sets dst to what a coil sees of the vectors x. It needs [Model.Maps] to have been called, and spoils spare.
func (s *System) CoilImage(dst, spare tile.Block[float32], x [][]float32, contrast, coil int) {
	n, traits, i := s.Voxels(), s.Traits(), 0
	for s.Vectors[i].Contrast != contrast || s.Vectors[i].Coil != coil%traits.PerContrast {
		i++
	}
	dst.Clear()
	for set := range max(traits.Sets, 1) {
		image := spare
		if s.Parts == 1 {
			copy(image.Re, x[i])
			clear(image.Im)
		} else {
			image = Image(x[i], set, n)
		}
		s.see(dst, s.Vectors[i].withPhase(spare, image, set), set, coil)
	}
}

// withPhase returns one set's image times the vector's phase. That is the image itself if it has none, and otherwise lies in spare.
func (v Vector) withPhase(spare, image tile.Block[float32], set int) tile.Block[float32] {
	if v.phases == nil {
		return image
	}
	phase := Image(v.phases, set, len(image.Re))
	vec.ComplexMul(spare.Re, spare.Im, image.Re, image.Im, phase.Re, phase.Im)
	return spare
}

// Image returns image i of the complex images with n voxels that lie end to end in x.
func Image(x []float32, i, n int) tile.Block[float32] { return tile.Split(x[2*i*n:][:2*n]) }
