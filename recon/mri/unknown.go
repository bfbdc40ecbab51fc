package mri

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
)

// unknown is one of the paper's vectors: a contrast in the SENSE model, or a coil of one in the coils model.
type unknown struct {
	contrast, coil int
	// phases, if not nil, has a plane for each set, by which the vector is multiplied to give the image.
	phases []float32
	// nearlyReal says that the phases or the maps hold the image's smooth phase.
	nearlyReal bool
}

// buildUnknowns sets up the measurements, with the data of each contrast scaled to a peak of one.
func (p *pipeline) buildUnknowns(ctx context.Context) (err error) {
	p.summary.VirtualCoils, p.problem.Parts = len(p.noise.Live), 2
	add := p.addCoils
	if p.summary.Model == ModelSense {
		if p.sensitivities, err = p.calibrate(ctx); err != nil {
			return err
		}
		p.summary.VirtualCoils, p.summary.MapSets = p.sensitivities.channels, p.sensitivities.sets
		add, p.problem.Parts = p.addSENSE, 2*p.sensitivities.sets
	}
	if p.options.Real {
		p.problem.Parts = 1
	}
	p.levels = make([]level, len(p.tracks))
	for contrast := range p.tracks {
		if peak := p.peak(contrast); peak > 0 {
			p.levels[contrast].gain = 1 / peak
			if err := add(contrast); err != nil {
				return err
			}
		}
	}
	if p.sensitivities != nil {
		p.sensitivities.maps = nil
	}
	parallel.For(len(p.unknowns), func(i int) {
		m := &p.problem.Measurements[i]
		m.Start = simd.Make[float32](p.problem.Parts * p.pixels())
		m.Forward.Adjoint(m.Start, m.Data)
	})
	return nil
}

func (p *pipeline) add(u unknown, forward operator.Operator[float32], data []float32) (err error) {
	if p.options.Real {
		if forward, err = operator.RealInput(forward); err != nil {
			return err
		}
	}
	p.unknowns = append(p.unknowns, u)
	p.problem.Measurements = append(p.problem.Measurements, recon.Measurement[float32]{Forward: forward, Data: data})
	return nil
}

func (p *pipeline) addCoils(contrast int) error {
	var phases []float32
	if p.wantsPhase() && p.scan.Trajectory == nil {
		phases = coil.Phases(p.contrastScan(contrast))
	}
	for c, s := range p.samplings[contrast] {
		if s == nil {
			continue
		}
		u, forward, data := unknown{contrast: contrast, coil: c}, operator.Operator[float32](s.fourier), make([]float32, s.length())
		s.gather(data, p.scan.Coil(contrast, c), p.levels[contrast].gain)
		if n := 2 * p.pixels(); phases != nil {
			u.phases = phases[c*n:][:n]
			// Ones stand for a coil whose phase could not be found.
			u.nearlyReal = slices.ContainsFunc(u.phases[n/2:], func(im float32) bool { return im != 0 })
			var err error
			if forward, err = operator.NewSENSE([]*operator.Fourier[float32]{s.fourier}, u.phases); err != nil {
				return err
			}
		}
		if err := p.add(u, forward, data); err != nil {
			return err
		}
	}
	return nil
}

func (p *pipeline) addSENSE(contrast int) error {
	channels, data, err := p.channelData(contrast)
	if err != nil {
		return err
	}
	forward, err := operator.NewSENSE(channels, p.sensitivities.maps)
	if err != nil {
		return err
	}
	p.sensitivities.keeper = cmp.Or(p.sensitivities.keeper, forward)
	u := unknown{contrast: contrast, nearlyReal: contrast == p.sensitivities.phased}
	if !u.nearlyReal && p.wantsPhase() {
		if u.phases = p.smoothPhases(contrast, forward, data); u.phases != nil {
			u.nearlyReal = true
			if forward, err = operator.NewSENSE(channels, p.sensitivities.turned(u.phases)); err != nil {
				return err
			}
		}
	}
	return p.add(u, forward, data)
}

// channelData returns the sampling of each channel of the SENSE model, and their data end to end.
func (p *pipeline) channelData(contrast int) (channels []*operator.Fourier[float32], data []float32, err error) {
	gain, mixing, row := p.levels[contrast].gain, p.sensitivities.mixing, p.samplings[contrast]
	if slices.ContainsFunc(p.noise.Live, func(c int) bool { return row[c] == nil }) {
		return nil, nil, errors.New("a coil holds only zeros in some contrasts but not in others: use --model coils")
	}
	if mixing == nil {
		for _, c := range p.noise.Live {
			own := make([]float32, row[c].length())
			row[c].gather(own, p.scan.Coil(contrast, c), gain)
			channels, data = append(channels, row[c].fourier), append(data, own...)
		}
		return channels, data, nil
	}
	// Coils can be mixed only where all of them measured.
	common := row[p.noise.Live[0]]
	if !commonPositions(p.tracks[contrast]) {
		positions := positionsIn(p.tracks[contrast], p.scan.Samples(), len(p.noise.Live))
		if len(positions) == 0 {
			return nil, nil, errors.New("the coils of one contrast have no sample in common: use --model coils")
		}
		if common, err = p.newSampling(contrast, positions); err != nil {
			return nil, nil, err
		}
	}
	n := common.length()
	data = simd.Make[float32](p.scan.Coils * n)
	parallel.For(p.scan.Coils, func(c int) { common.gather(data[c*n:], p.scan.Coil(contrast, c), gain) })
	mixing.Apply(data, data, 1)
	return slices.Repeat([]*operator.Fourier[float32]{common.fourier}, mixing.Channels()), data[:mixing.Channels()*n], nil
}
