package bruker

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/io/internal/raw"
)

func (h *header) isEPI() bool { return h.method.has("PVM_EpiNEchoes") || h.method.has("PVM_EpiNShots") }

// trains is how an EPI is stored. Each readout of the file is a shot, whose echoes follow a navigator and the samples taken during the prephasing.
type trains struct {
	shots, echoes, samples int
	// steps has the phase encoding of each echo of each shot.
	steps []int
}

func (h *header) trains(stored int) (t trains, err error) {
	m := h.method
	t = trains{shots: m.count("PVM_EpiNShots"), echoes: m.count("PVM_EpiNEchoes"), samples: at(m.integers("PVM_EpiMatrix"), 0, at(m.integers("PVM_EncMatrix"), 0, 0))}
	steps, err := h.steps()
	switch {
	case err != nil:
		return t, err
	case float64(t.shots)*float64(t.echoes) != float64(len(steps)):
		return t, fmt.Errorf("the EPI's %d shots of %d echoes are not its %d phase-encoding steps", t.shots, t.echoes, len(steps))
	case t.samples < 2 || t.samples > stored/t.echoes:
		return t, fmt.Errorf("the EPI's %d echoes of %d samples do not fit its readouts of %d", t.echoes, t.samples, stored)
	}
	// A list in the order of k-space is dealt out to the shots in turn. Any other is in the order of measurement.
	isDealt := slices.IsSortedFunc(steps, func(a, b [2]int) int { return a[0] - b[0] })
	for i := range steps {
		if isDealt {
			i = i%t.echoes*t.shots + i/t.echoes
		}
		t.steps = append(t.steps, steps[i][0])
	}
	return t, nil
}

// ramps returns where the samples of the forward and the backward echoes lie: as the scanner measured them, or else as it planned them.
func (h *header) ramps(samples int, dwell float64) (ramps [2]*raw.Ramp) {
	m := h.method
	positions := m.numbers("PVM_EpiTrajAdjkx")
	if len(positions) != samples || m.word("PVM_EpiTrajAdjYesNo") == "No" || positions[samples-1] <= positions[0] {
		ramp := at(m.numbers("PVM_EpiRampTime"), 0, 0) * millisecond
		lobe := raw.Lobe{RampUp: ramp, RampDown: ramp, FlatTop: at(m.numbers("PVM_EpiPlateau"), 0, 0) * millisecond, Sinusoidal: m.word("PVM_EpiRampForm") == "Sine"}
		positions = make([]float64, samples)
		for i := range positions {
			if positions[i] = float64(i); dwell > 0 && lobe.Duration() > 0 {
				positions[i] = lobe.Area(lobe.Duration()/2+(float64(i)-float64(samples-1)/2)*dwell) / dwell
			}
		}
		// The gradient is then raised to make up for the area that the ramps lose.
		for i, span := 0, positions[samples-1]-positions[0]; i < samples && m.word("PVM_EpiRampComp") == "Yes"; i++ {
			positions[i] *= float64(samples-1) / span
		}
	}
	middle := (slices.Min(positions) + slices.Max(positions)) / 2
	for direction, sign := range []float64{1, -1} {
		ramps[direction] = &raw.Ramp{}
		for _, k := range positions {
			ramps[direction].Positions = append(ramps[direction].Positions, sign*(k-middle)-0.5)
		}
	}
	return ramps
}

const millisecond = 1e-3

// listEchoes lists each echo of an EPI as a readout.
func (h *header) listEchoes(m *raw.Measurement, from source) error {
	store, err := h.storage(from)
	if err != nil {
		return err
	}
	t, err := h.trains(store.samples)
	if err != nil {
		return err
	}
	l := loops{repetitions: h.acqp.count("NR"), group: 1, steps: make([][2]int, t.shots)}
	for shot := range l.steps {
		l.steps[shot][0] = shot
	}
	if l.objects, err = h.objects(); err != nil {
		return err
	}
	if float64(l.repetitions)*float64(len(t.steps))*float64(len(l.objects)) > maxReadouts {
		return errTooManyReadouts
	}
	count, err := countComplete(m, &l, store)
	if err != nil {
		return err
	}
	views, err := h.views(m, l.objects)
	if err != nil {
		return err
	}
	dwell := h.metadata().DwellTime
	ramps := h.ramps(t.samples, dwell)
	m.Encodings[0].Trajectory, m.Encodings[0].EchoSpacing = raw.EPI, at(h.method.numbers("PVM_EpiEchoSpacing"), 0, 0)*millisecond
	m.Orientation.UnknownPolarity, m.IsDiffusion = true, h.method.has("PVM_DwEffBval")
	readouts := make([]raw.Readout, count*t.echoes)
	for i := range readouts {
		repetition, shot, o := l.locate(i / t.echoes)
		echo := i % t.echoes
		readouts[i] = raw.Readout{
			Samples: t.samples, Coils: store.coils, Centre: t.samples / 2, Line: [2]int{t.steps[shot[0]*t.echoes+echo] + centreLine, centreLine}, Ramp: ramps[echo%2],
			Slice: o.slice, Contrast: o.echo, Phase: o.frame, Repetition: repetition, Pose: &views[o.slice].pose, Place: int64(i), Dwell: float32(dwell * 1e6),
		}
		if echo%2 == 1 {
			readouts[i].Flags = raw.Reversed
		}
		m.Readouts = append(m.Readouts, &readouts[i])
	}
	if h.method.word("PVM_EncPpiRefScan") == "Yes" || at(h.method.numbers("PVM_EncPpi"), 1, 1) > 1 {
		m.Notes = append(m.Notes, "the scan's separate reference for parallel imaging is not read: give one as Options.Calibration")
	}
	m.ReadSamples = h.echoReader(store, t, views)
	return nil
}

// echoReader returns the function that cuts an echo from its shot, and gives it the phase that moves the image by its view's offset.
func (h *header) echoReader(store *storage, t trains, views []view) func([]complex64, *raw.Readout) error {
	gains, eddies := h.method.numbers("PVM_EncChanScaling"), h.method.numbers("PVM_EpiTrajAdjb0")
	if len(eddies) != t.samples || h.method.word("PVM_EpiTrajAdjYesNo") == "No" {
		eddies = nil
	}
	shot, held := make([]complex64, store.coils*store.samples), int64(-1)
	return func(dst []complex64, r *raw.Readout) error {
		if wanted := r.Place / int64(t.echoes); wanted != held {
			if err := store.read(shot, wanted); err != nil {
				return err
			}
			held = wanted
		}
		first, offset := store.samples-(t.echoes-int(r.Place%int64(t.echoes)))*t.samples, views[r.Slice].offset
		for i, k := range r.Ramp.Positions {
			// The scanner measures the phase of the gradient's eddy currents with its trajectory. A backward echo undoes that of a forward one.
			eddy := at(eddies, i, 0)
			if r.Flags&raw.Reversed != 0 {
				eddy = at(eddies, t.samples-1, 0) - eddy
			}
			factor := cmplx.Rect(1, -eddy-2*math.Pi*(offset[0]*k+offset[1]*float64(r.Line[0]-centreLine)))
			for coil := range r.Coils {
				dst[coil*t.samples+i] = shot[coil*store.samples+first+i] * complex64(factor*complex(at(gains, coil, 1), 0))
			}
		}
		return nil
	}
}
