package pulseq

import (
	"math"
)

// A path is the course through k-space during an ADC event, from where its block began.
type path struct {
	gradients
	adc *adc
}

// An acquisition is an ADC event as it is played.
type acquisition struct {
	path
	// start is the position in k-space to which the path is added.
	start  vector
	labels labels
	// shot is nil before the first excitation.
	shot *shot
	// train counts the pulses so far, so that gradient echoes of one pulse share it.
	train int
	// echoTime runs from the excitation to the middle of the readout, in nanoseconds.
	echoTime int64
	// rewound is the seconds from the shot's first spin echo to its latest, over which off-resonance has been refocused.
	rewound float64
	// signalPhase is what the pulses gave the magnetisation, in radians.
	signalPhase float64
}

func (a *acquisition) k(sample int) vector { return a.start.plus(1, a.area(a.adc.time(sample))) }

// A shot is an excitation.
type shot struct {
	// normal is the axis of the slice, and zero if the pulse selects none.
	normal              vector
	position, thickness float64
	multiband           bool
	flipDegrees         float64
	// time counts from the start of the sequence. sinceInversion is zero if the slice was not inverted.
	time, sinceInversion float64
}

// A selection is the same for pulses that select one slice, to a tenth of a millimetre. It is zero for those that select none.
type selection struct {
	isSelective bool
	position    float64
}

func (s *shot) selection() selection {
	return selection{s.normal != vector{}, math.Round(s.position * 1e4)}
}

func newShot(p *pulse, g *gradients) *shot {
	gradient, _ := g.at(p.centreInBlock)
	if gradient.length() == 0 {
		return &shot{}
	}
	s := &shot{normal: gradient.axis()}
	s.position = p.frequency / gradient.dot(s.normal)
	// Under a gradient that varies, the spectrum of a pulse is not its profile.
	for _, part := range []float64{0.15, 0.3, 0.7, 0.85} {
		if other, _ := g.at(p.delay + part*p.duration); other.plus(-1, gradient).length() > 0.01*gradient.length() {
			return s
		}
	}
	s.thickness, s.multiband = p.bandwidth/gradient.length(), p.bands > 1
	return s
}

// A player follows the magnetisation from block to block.
type player struct {
	k      vector
	labels labels
	shot   *shot
	train  int
	// sinceShot is the time from the excitation to the start of the block.
	sinceShot float64
	// clock is the time from the start of the sequence to that of the block.
	clock float64
	// phase is that of an excitation which would give the magnetisation its phase, in radians.
	phase float64
	// inverted has the time of each slice's last inversion. The zero key is for those that select none.
	inverted map[selection]float64
	// The last refocusing pulse of the shot, its time, and the spacing that a train of them would have.
	refocused            *envelope
	refocusedAt, spacing float64
	// firstEcho and echo are the times of the shot's first and latest spin echoes.
	firstEcho, echo float64
	acquisitions    []acquisition
}

// A block is events that start together.
type block struct {
	path
	pulse    *pulse // may be nil, as may the path's adc
	duration float64
}

func (l *library) play() ([]acquisition, error) {
	p := player{inverted: map[selection]float64{}}
	for _, stored := range l.blocks {
		l.line = stored.line
		r := l.name("[BLOCKS]", stored)
		extension := l.extension(r.integer("extension"))
		b := l.block(r, extension.rotation)
		if l.err != nil {
			return nil, l.err
		}
		extension.apply(&p.labels)
		p.play(&b)
	}
	return p.acquisitions, nil
}

func (l *library) block(r record, rotation *basis) block {
	var b block
	b.rotation = rotation
	for i, axis := range []string{"x", "y", "z"} {
		if id := r.integer(axis); id != 0 {
			b.axes[i] = l.gradient(id)
		}
	}
	// Before 1.4, a block lasts as long as its longest event.
	b.duration = max(b.end(), r.number("duration")*l.definition("BlockDurationRaster", 10e-6))
	if id := r.integer("delay"); id != 0 {
		b.duration = max(b.duration, l.record("[DELAYS]", id).seconds("delay"))
	}
	if id := r.integer("rf"); id != 0 {
		b.pulse = l.pulse(id)
		b.duration = max(b.duration, b.pulse.delay+b.pulse.duration)
	}
	if id := r.integer("adc"); id != 0 {
		b.adc = l.adc(id)
		b.duration = max(b.duration, b.adc.end())
	}
	return b
}

func (p *player) play(b *block) {
	acquiresFirst := b.adc != nil && (b.pulse == nil || b.adc.end() <= b.pulse.centreInBlock)
	if acquiresFirst {
		p.acquire(b)
	}
	if b.pulse != nil {
		p.transmit(b)
	}
	if b.adc != nil && !acquiresFirst {
		p.acquire(b)
	}
	p.k = p.k.plus(1, b.area(math.Inf(1)))
	p.sinceShot += b.duration
	p.clock += b.duration
}

func (p *player) acquire(b *block) {
	middle := p.sinceShot + (b.adc.delay+b.adc.end())/2
	p.acquisitions = append(p.acquisitions, acquisition{
		path: b.path, start: p.k, labels: p.labels, shot: p.shot, train: p.train, echoTime: int64(math.Round(min(middle, 1e6) * 1e9)),
		signalPhase: p.phase, rewound: p.echo - p.firstEcho,
	})
}

// transmit changes k so that the rest of the block adds to it as usual.
func (p *player) transmit(b *block) {
	centre := b.pulse.centreInBlock
	before, now := b.area(centre), p.sinceShot+centre
	switch p.useOf(b.pulse, now) {
	case excitation:
		p.k, p.sinceShot, p.refocused = before.times(-1), -centre, nil
		p.firstEcho, p.echo = 0, 0
		p.shot = newShot(b.pulse, &b.gradients)
		p.shot.flipDegrees, p.shot.time = b.pulse.flipDegrees, p.clock+centre
		if last := max(p.inverted[selection{}], p.inverted[p.shot.selection()]); last > 0 {
			p.shot.sinceInversion = p.shot.time - last
		}
		p.phase = b.pulse.phaseAtCentre
	case inversion:
		p.inverted[newShot(b.pulse, &b.gradients).selection()] = p.clock + centre
	case refocusing:
		// The magnetisation, at right angles to its excitation, is mirrored about the pulse.
		p.phase = 2*b.pulse.phaseAtCentre - p.phase + math.Pi
		p.k = p.k.times(-1).plus(-2, before)
		if p.spacing, p.echo = now-p.refocusedAt, 2*now-p.echo; p.refocused == nil {
			p.spacing, p.firstEcho = 2*now, p.echo
		}
		p.refocused, p.refocusedAt = b.pulse.envelope, now
	}
	p.train++
}

// useOf goes by the flip angle where the file states no use, as none does before 1.5. Taking an
// inversion or a saturation for refocusing does no harm, since an excitation follows.
func (p *player) useOf(rf *pulse, now float64) use {
	const largestExcitation = 100 // degrees
	switch {
	case rf.use != unstated:
		return rf.use
	case rf.flipDegrees > largestExcitation && p.shot != nil:
		return refocusing
	case rf.envelope == p.refocused && math.Abs(now-p.refocusedAt-p.spacing) < 0.02*p.spacing:
		return refocusing // a train of echoes that goes on at lower flip angles
	}
	return excitation
}
