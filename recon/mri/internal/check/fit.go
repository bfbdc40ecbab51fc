package check

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/focus"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Fit is what the residual says of a solution. A flaw is left empty unless it is enough to show in the image.
type Fit struct {
	// Misfit is the share of the image that is neither explained nor noise.
	Misfit float64
	// Doubled is the share of the middle of the image that needs a second set of maps.
	Doubled float64
	// Guessed is the share of the image that is error in what was not measured, as the held-out samples show it.
	Guessed float64
	// Motion is the share that readouts with phases of their own would explain.
	Motion float64
	// Disorder is what the prior says of the lines of a grid, however little. Wanders says that the readouts of a trajectory place the object apart.
	Disorder focus.Disorder
	Wanders  bool
	// Unexplained and Turned are what Misfit and Motion rest on, however small they are.
	Unexplained, Turned float64
	// Outliers has, by contrast, the readouts that disagree with the others.
	Outliers map[int]Outliers
	// Border is the brightness of the image along the border of the grid, over the signal level.
	Border float64
}

// Overhangs reports whether signal from beyond the grid may be what a trajectory's image fails to explain.
// So much of it can make the check distrust all samples, and leave an image that has no border either.
func (f Fit) Overhangs() bool {
	return f.Motion == 0 && (f.Border > tuning.BrightBorder && (f.Unexplained > tuning.LeastOverhang || len(f.Outliers) > 0) || f.Unexplained > tuning.MostTrajectoryMisfit)
}

// Disagrees reports whether readouts contradict each other.
func (f Fit) Disagrees() bool { return f.Motion > 0 || len(f.Outliers) > 0 }

// energies are sums over all samples. Density weights make them those of images.
type energies struct {
	// noise is that of one channel, which is what a fully sampled image has.
	signal, noise, residual              float64
	unexplained, turned, outlying, outer float64
	// inside is the residual of a trajectory that comes from within the field of view.
	inside float64
	// wander is that of the vector which has most.
	wander wander
}

// Judge compares the vectors x with the data, at the cost of one product with F. v may be nil.
func Judge(s *model.System, x [][]float32, v *Verdict) Fit {
	if s.Traits().ImagePerCoil && s.OnGrid() {
		return Fit{Disorder: disorder(s, x)} // such vectors can fit anything
	}
	e, outliers := weigh(s, x, v)
	share := func(energy float64) float64 { return math.Sqrt(energy / e.signal) }
	fit := Fit{Border: overhang(s, x), Unexplained: share(e.unexplained), Turned: share(e.turned), Doubled: doubled(s, x[0], e.residual), Disorder: disorder(s, x)}
	mostMisfit, mostTurned, leastOutlying := tuning.MostMisfit, tuning.MostTurned, tuning.LeastOutlying
	if !s.OnGrid() {
		// A slice can be solved on a wider grid, so what lies beyond it excuses only so much.
		fit.Wanders = e.wander.matters(s.Layer().Depth == 1 && fit.Unexplained > tuning.LeastOverhang)
		// Real spokes and spirals always disagree somewhat, which does no harm beside what their gaps do.
		mostMisfit = tuning.MostTrajectoryMisfit
		// Signal from beyond the grid, of which there is the more, the brighter the border is, must not pass for outliers.
		if e.outer < e.outlying/2 {
			leastOutlying += tuning.BeyondGrid * fit.Border
		}
		mostTurned = max(tuning.MostTrajectoryTurned, mostTurned+tuning.TurnedInGaps*share(min(v.lacking(s), max(e.unexplained, 0))))
	}
	if s.OnGrid() && s.OffResonant() {
		// The errors of a field map turn the rows of an EPI, which has no time to move between them.
		mostTurned, leastOutlying = math.Inf(1), math.Inf(1)
		// Maps from the scan's own rows are as distorted as they are. If all rows were measured, restoring them undoes that.
		if s.FullySampled() && (s.Reference == nil || s.Borrowed) {
			mostMisfit = math.Inf(1)
		}
	}
	switch unexplained := max(e.unexplained, e.outlying); {
	case unexplained > mostMisfit*mostMisfit*e.signal+e.noise:
		fit.Misfit = share(unexplained)
	case e.inside > tuning.MostInside*tuning.MostInside*e.signal+e.noise:
		fit.Misfit = share(e.inside)
	case s.OnGrid() && v != nil && v.Strength > tuning.MostStrength && v.Excess > 1 && share(e.residual*(1-1/v.Excess)) > mostMisfit:
		fit.Misfit = share(e.residual * (1 - 1/v.Excess))
	}
	// Under the shortcut the coils leave nothing to guess, and the verdict may be that of a brighter slice.
	if lacking := v.lacking(s); lacking > tuning.MostGuessed*tuning.MostGuessed*e.signal+e.noise && !v.Shortcut {
		fit.Guessed = share(lacking)
	}
	// What is mostly noise has no phase to go by.
	if e.turned > mostTurned*mostTurned*e.signal+tuning.TurnedNoise*e.noise && e.residual < e.signal/2 {
		fit.Motion = share(e.turned)
	}
	if e.outlying > leastOutlying*leastOutlying*e.signal+tuning.OutlyingNoise*e.noise {
		fit.Outliers = outliers
	}
	return fit
}

// lacking returns the energy of the error in what was not measured, as the held-out samples show it, or zero without a verdict.
func (v *Verdict) lacking(s *model.System) float64 {
	if v == nil {
		return 0
	}
	return max(v.best.error-v.best.control, 0) * v.best.lacking * s.Levels[s.Vectors[0].Contrast].Noise / v.Excess
}

func weigh(s *model.System, x [][]float32, v *Verdict) (e energies, outliers map[int]Outliers) {
	var residual []float32
	outliers = map[int]Outliers{}
	layouts := map[*survey.Sampling]*layout{}
	for i, u := range s.Vectors {
		if len(residual) != len(u.Data) {
			residual = simd.Make[float32](len(u.Data))
		}
		u.Forward.Apply(residual, x[i])
		e.signal += vec.Dot(u.Data, u.Data)
		variance := s.Levels[u.Contrast].Noise
		if v != nil { // the check takes a flaw for more noise
			variance /= max(v.Excess, 1)
		}
		// Channels are compared together, unless each has samples of its own.
		together := len(u.Channels)
		if slices.ContainsFunc(u.Channels, func(other *survey.Sampling) bool { return other != u.Channels[0] }) {
			together = 1
		}
		for channel, at := 0, 0; channel < len(u.Channels); channel += together {
			sampling := u.Channels[channel]
			if layouts[sampling] == nil {
				layouts[sampling] = newLayout(sampling)
			}
			end := at + together*sampling.Length()
			c := layouts[sampling].compare(residual[at:end], u.Data[at:end], s.Layers())
			e.residual, e.inside = e.residual+vec.Dot(residual[at:end], residual[at:end]), e.inside+c.inside(residual[at:end])
			e.noise += variance * c.area * float64(c.values) / float64(s.Traits().Channels)
			e.unexplained, e.turned, at = e.unexplained+beyondNoise(sampling, c, variance), e.turned+c.turned(), end
			if own := c.wander(sampling.Samples); own.turn > e.wander.turn {
				e.wander = own
			}
			if together < s.Traits().Channels || s.Traits().ImagePerCoil {
				continue
			}
			if own := findOutliers(sampling, c, variance); own.Readouts != nil {
				outliers[u.Contrast], e.outlying, e.outer = own, e.outlying+own.excess, e.outer+own.outer
			}
		}
	}
	return e, outliers
}

// comparison has, for each sample of a layout, sums over channels and layers.
type comparison struct {
	*layout
	// modelled and residual are powers. gain and turn are the real and imaginary parts of the residual times the conjugate of the model.
	modelled, residual, gain, turn []float32
	// values is the number of complex values in each sum.
	values int
}

// compare takes modelled and measured values that are laid out as the data of channels with so many layers. It leaves the residual in place of the first.
func (l *layout) compare(modelled, data []float32, layers int) comparison {
	const run = 4096
	n := len(l.radii)
	c := comparison{l, make([]float32, n), make([]float32, n), make([]float32, n), make([]float32, n), len(data) / n / 2}
	parallel.For((n+run-1)/run, func(r int) {
		var room [2 * run]float32
		from, to := r*run, min((r+1)*run, n)
		left := tile.Split(room[:2*(to-from)])
		for i := range c.values {
			re := (i/layers*2*layers+i%layers)*n + from
			im := re + layers*n
			vec.AddScaled(left.Re, data[re:], -1, modelled[re:])
			vec.AddScaled(left.Im, data[im:], -1, modelled[im:])
			vec.AddSquares(c.modelled[from:to], modelled[re:], modelled[im:])
			vec.AddSquares(c.residual[from:to], left.Re, left.Im)
			vec.ComplexAddConjMul(c.gain[from:to], c.turn[from:], modelled[re:], modelled[im:], left.Re, left.Im)
			copy(modelled[re:], left.Re)
			copy(modelled[im:], left.Im)
		}
	})
	return c
}
