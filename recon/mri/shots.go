package mri

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/shotphase"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// withShotPhases returns a part of the scan whose tables have the phase of each shot, if the shots have their own.
func (s *shared) withShotPhases(ctx context.Context, part *acquisition.Acquisition, slab window.Window, o Options) (*acquisition.Acquisition, error) {
	if !part.HasPhases() {
		return part, nil
	}
	out, apart := *part, *part
	out.Contrasts, apart.Contrasts = slices.Clone(part.Contrasts), nil
	// Each shot becomes a contrast of its own, so that the model gives its operator and its data.
	numbers, firsts := make([][]int, len(out.Contrasts)), make([]int, len(out.Contrasts))
	for _, i := range part.LiveContrasts() {
		c := &out.Contrasts[i]
		c.Samples, firsts[i] = s.tableOfShots(c.Samples), len(apart.Contrasts)
		for number, samples := range c.Samples.ByShot() {
			if samples != nil {
				numbers[i], apart.Contrasts = append(numbers[i], number), append(apart.Contrasts, *c.Select(samples))
			}
		}
	}
	apart.ShareEqualSamples()
	apart.FindPeaks()
	shots, err := s.problemsOf(&apart, slab, o)
	if err != nil {
		return nil, err
	}
	grid, errs := part.Layer(), make([]error, len(numbers))
	grid.Depth = part.Planes()
	rounds := tuning.AverageRounds
	if part.Phased.Interleaved || part.IsGroup() {
		rounds = tuning.ShotRounds
	}
	parallel.For(len(numbers), func(i int) {
		if numbers[i] == nil {
			return
		}
		var phases [][]float32
		table := out.Contrasts[i].Samples
		table.Phases = make([][]float32, slices.Max(numbers[i])+1)
		phases, errs[i] = shotphase.Estimate(ctx, shots[firsts[i]:][:len(numbers[i])], grid, rounds)
		for k, phase := range phases {
			vec.Scale(phase, part.Phased.Gain(), phase)
			table.Phases[numbers[i][k]] = phase
		}
	})
	return &out, cmp.Or(errs...)
}

// tableOfShots returns a copy of a table. Without maps no shot can be unfolded alone, so each average is then one shot.
func (s *shared) tableOfShots(table *acquisition.Table) *acquisition.Table {
	own := *table
	if !s.unfoldsShots() {
		own.Shots = slices.Clone(own.Shots)
		for i := range own.Shots {
			own.Shots[i] /= int32(s.Phased.ShotsPerAverage)
		}
	}
	return &own
}

func (s *shared) unfoldsShots() bool { return s.model == ModelSense && len(s.Survey.Noise.Live) > 1 }

// problemsOf returns that of each contrast of an acquisition, all on one scale.
func (s *shared) problemsOf(a *acquisition.Acquisition, slab window.Window, o Options) ([]shotphase.Shot, error) {
	plain, surveyed := *s, s.Survey.Of(a)
	plain.data, surveyed.Dynamic = model.Settings{Whiten: s.data.Whiten, Sampler: s.data.Sampler}, true
	forward, err := plain.forwardModel(surveyed, slab, o)
	if err != nil {
		return nil, err
	}
	system, err := model.NewSystem(surveyed, forward, plain.data)
	if err != nil {
		return nil, err
	}
	vectors, shots := make([][]model.Vector, len(a.Contrasts)), make([]shotphase.Shot, len(a.Contrasts))
	for _, v := range system.Vectors {
		vectors[v.Contrast], shots[v.Contrast].Projection = append(vectors[v.Contrast], v), append(shots[v.Contrast].Projection, v.Start...)
	}
	for i, own := range vectors {
		if len(own) != len(vectors[0]) {
			return nil, errors.New("some shots hold only zeros, in all coils or in some, and are marked as measured")
		}
		shots[i].Share = float64(a.Contrasts[i].Samples.Len()) / float64(a.Layer().Voxels())
		shots[i].Normal = func(dst, x []float32) {
			for k, v := range own {
				n := len(v.Start)
				v.Forward.(operator.Normaler[float32]).Normal(dst[k*n:][:n], x[k*n:][:n])
			}
		}
	}
	return shots, nil
}

// shotWarnings says where the phases of the shots cannot be trusted.
func (s *shared) shotWarnings() []kspace.Warning {
	const effect = "the image may show ghosts or dark bands: each shot has a phase of its own, and "
	var cause string
	switch {
	case !s.Phased.Interleaved:
		return nil
	case !s.unfoldsShots():
		cause = "only the sensitivities of several coils could tell it"
	case s.Borrowed && s.maps != nil && len(s.LiveContrasts()) == 1:
		cause = "the coils' sensitivities had to come from those same shots. Add an image without diffusion weighting as another echo, or give Scan.Calibration"
	default:
		return nil
	}
	return []kspace.Warning{{Code: kspace.WarnAcquisition, Message: effect + cause}}
}
