package twixtest

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// SingleBand is the bit of a packet's mask that marks the single-band images of a multiband scan.
const SingleBand = 1 << 38

// An EPI is a simulated transverse run of Siemens' product sequence, with ramp sampling and three navigators. Its
// samples are direct sums over the object, which share no code with the reader. Counts of zero mean one.
type EPI struct {
	Size, Slices, Coils, Frames int
	// Step is the acceleration in the plane. With it, or with Bands, a reference scan of gradient echoes comes first.
	Step, Shots, Averages int
	// Bands are excited together, each moved by Shift fields of view beyond the one before. Period is what the protocol states of that.
	// StillBand is the one that stays in place.
	Bands, Period, StillBand int
	Shift                    float64
	// SingleBands makes the reference scan single-band EPI images, which ShiftedSingleBands gives the shifts of the groups.
	SingleBands, ShiftedSingleBands bool
	// Delay, in samples, and Phase, in radians, are those of the reversed lines. NavigatorShare is how much of them the navigators show.
	Delay, Phase, NavigatorShare float64
	// Skipped is the number of lines that partial Fourier leaves out. Downwards reverses the phase encoding.
	Skipped   int
	Downwards bool
	// Gradients makes it a diffusion scan, with one for each frame, whose squared length is its b-value. Each weighted shot has a random linear phase.
	Gradients [][3]float64
	Noise     float64
}

// The timing of an EPI, in microseconds, and its voxel in millimetres.
const (
	EchoSpacing, ramp, window = 500, 100, 440
	SliceInterval             = 50_000
	Voxel                     = 2
)

// Object returns the brightness of a slice at a position in fields of view from the middle. Each slice has a spot in a place of its own.
func (e EPI) Object(slice int, y, x float64) float64 {
	disc := func(cy, cx, ry, rx float64) float64 {
		return 1 / (1 + math.Exp(min((math.Hypot((y-cy)/ry, (x-cx)/rx)-1)*min(ry, rx)*3*float64(e.Size), 50)))
	}
	sin, cos := math.Sincos(2.4 * float64(slice))
	size := 1 - 0.5*math.Pow((float64(slice)+0.5)/float64(max(e.Slices, 1))-0.5, 2)
	return disc(0.02, 0, 0.42*size, 0.36*size)*0.6 - 0.3*disc(-0.1, 0.05, 0.15, 0.07) + 0.5*disc(0.22*sin, 0.2*cos, 0.07, 0.07)
}

// sensitivity is that of one of some loops on a spiral about the head.
func (e EPI) sensitivity(coil, slice int, y, x float64) complex128 {
	sin, cos := math.Sincos(2.4 * float64(coil))
	dy, dx := y-0.6*sin, x-0.6*cos
	dz := 0.9 * ((float64(slice)+0.5)/float64(max(e.Slices, 1)) - (float64(coil)+0.5)/float64(e.Coils))
	return cmplx.Rect(0.05/math.Pow(0.03+dy*dy+dx*dx+dz*dz, 1.5), math.Atan2(dy, dx)+2*dz)
}

// Truth returns the root sum of squares of the coils' images of a slice, (y, x), up to a factor.
func (e EPI) Truth(slice int) []float64 {
	truth := make([]float64, e.Size*e.Size)
	for i, v := range e.images(slice) {
		truth[i%len(truth)] = math.Hypot(truth[i%len(truth)], cmplx.Abs(v))
	}
	return truth
}

func (e EPI) place(i int) float64 { return float64(i-e.Size/2) / float64(e.Size) }

func (e EPI) images(slice int) []complex128 {
	images := make([]complex128, e.Coils*e.Size*e.Size)
	for i := range e.Size * e.Size {
		y, x := e.place(i/e.Size), e.place(i%e.Size)
		object := cmplx.Rect(e.Object(slice, y, x), y-2*x*x)
		for coil := range e.Coils {
			images[coil*e.Size*e.Size+i] = object * e.sensitivity(coil, slice, y, x)
		}
	}
	return images
}

// readout returns the matrix (sample, x) that takes a profile to the samples of a line.
func (e EPI) readout(ramps, reversed bool, flaw float64) []complex128 {
	n := 2 * e.Size
	area := func(t float64) float64 { // from the middle of the lobe
		beyond := max(math.Abs(t)-(EchoSpacing/2-ramp), 0)
		return t - math.Copysign(beyond*beyond/(2*ramp), t)
	}
	matrix := make([]complex128, n*e.Size)
	for i := range n {
		k, phase := float64(i-n/2), 0.0
		if ramps {
			k = float64(n)*area(window*((float64(i)+0.5)/float64(n)-0.5))/(2*area(window/2)) - 0.5
		}
		if k /= 2; reversed {
			k, phase = -k-0.5-flaw*e.Delay, flaw*e.Phase
		}
		for x := range e.Size {
			matrix[i*e.Size+x] = cmplx.Rect(1/float64(e.Size), phase-2*math.Pi*k*e.place(x))
		}
	}
	return matrix
}

// An excitation is the coils' images of the slices that are excited together, and how each is moved.
type excitation struct {
	images [][]complex128
	shifts []float64
	// phase is a constant, and slopes along y and x.
	phase [3]float64
}

func (e EPI) line(of excitation, ky int, readout []complex128, random *rand.Rand) []complex64 {
	var samples []complex64
	profile, turns := make([]complex128, e.Size), make([]complex128, len(of.images)*e.Size)
	for i := range turns {
		y := e.place(i % e.Size)
		turns[i] = cmplx.Rect(1, of.phase[0]+of.phase[1]*y-2*math.Pi*float64(ky)*(y+of.shifts[i/e.Size]))
	}
	for coil := range e.Coils {
		clear(profile)
		for i, turn := range turns {
			for x, v := range of.images[i/e.Size][(coil*e.Size+i%e.Size)*e.Size:][:e.Size] {
				profile[x] += v * turn
			}
		}
		for x := 0; x < e.Size && of.phase[2] != 0; x++ {
			profile[x] *= cmplx.Rect(1, of.phase[2]*e.place(x))
		}
		for i := range 2 * e.Size {
			sum := complex(e.Noise*random.NormFloat64(), e.Noise*random.NormFloat64())
			for x, factor := range readout[i*e.Size:][:e.Size] {
				sum += factor * profile[x]
			}
			samples = append(samples, complex64(sum))
		}
	}
	return samples
}

// Measurement measures the run. The frames of one that is no diffusion scan share their samples.
func (e EPI) Measurement() Measurement {
	for _, count := range []*int{&e.Slices, &e.Frames, &e.Step, &e.Shots, &e.Averages, &e.Bands} {
		*count = max(*count, 1)
	}
	m, random := e.protocol(), rand.New(rand.NewPCG(1, 2))
	groups, images := e.Slices/e.Bands, make([][]complex128, e.Slices)
	for slice := range images {
		images[slice] = e.images(slice)
	}
	shiftOf := func(slice int) float64 { return e.Shift * float64(slice/groups-e.StillBand) }
	flat, forward := e.readout(false, false, 0), e.readout(true, false, 0)
	echoes, navigators := [2][]complex128{forward, e.readout(true, true, 1)}, [2][]complex128{forward, e.readout(true, true, e.NavigatorShare)}
	add := func(p Packet, mask uint64, of excitation, ky int, readout []complex128) {
		p.Mask, p.Line, p.Data = p.Mask|mask, uint16(ky+e.Size/2), e.line(of, ky, readout, random)
		m.Packets = append(m.Packets, p)
	}
	train := func(p Packet, of excitation, shot int) {
		for i := 0; i < 3 && e.NavigatorShare != 0; i++ {
			add(p, PhaseCorrection|Reflect*uint64(1-i%2), of, 0, navigators[1-i%2])
		}
		for i, row := 0, e.Skipped+shot*e.Step; row < e.Size; i, row = i+1, row+e.Step*e.Shots {
			ky := row - e.Size/2
			if e.Downwards {
				ky = -1 - ky
			}
			add(p, Reflect*uint64(i%2), of, ky, echoes[i%2])
		}
	}
	for slice := 0; slice < e.Slices && e.Step*e.Bands > 1; slice++ {
		p, alone := e.packet(slice), excitation{images: images[slice:][:1], shifts: []float64{0}}
		if e.ShiftedSingleBands {
			alone.shifts[0] = shiftOf(slice)
		}
		if e.SingleBands {
			p.Mask = SingleBand
			train(p, alone, 0)
		}
		for ky := -12; ky < 12 && !e.SingleBands; ky++ {
			add(p, Reference, alone, ky, flat)
		}
	}
	first := len(m.Packets)
	for i := range max(len(e.Gradients), 1) * e.Averages * e.Shots * groups {
		turn, shot, average, frame := i%groups, i/groups%e.Shots, i/groups/e.Shots%e.Averages, i/groups/e.Shots/e.Averages
		slice := 2 * turn // interleaved
		if slice >= groups {
			slice -= (groups - 1) | 1
		}
		p, of := e.packet(slice), excitation{}
		p.Average, p.Repetition, p.Time = uint16(average), uint16(frame), uint32(i*SliceInterval/2500)
		for ; slice < e.Slices; slice += groups {
			of.images, of.shifts = append(of.images, images[slice]), append(of.shifts, shiftOf(slice))
		}
		if e.Gradients != nil {
			if p.Parameters = bMatrix(e.Gradients[frame]); e.Gradients[frame] != [3]float64{} {
				of.phase = [3]float64{2 * math.Pi * random.Float64(), 3 * random.NormFloat64(), 3 * random.NormFloat64()}
			}
		}
		train(p, of, shot)
	}
	volume := m.Packets[first:]
	for frame := 1; frame < e.Frames; frame++ {
		for _, p := range volume {
			p.Repetition = uint16(frame)
			m.Packets = append(m.Packets, p)
		}
	}
	return m
}

func bMatrix(g [3]float64) (parameters [7]uint16) {
	signed := func(v float64) float64 { return v * math.Abs(v) }
	for i, v := range []float64{signed(g[0]), signed(g[1]), signed(g[2]), g[0] * g[1], g[0] * g[2], g[1] * g[2], g[0]*g[0] + g[1]*g[1] + g[2]*g[2]} {
		parameters[i] = uint16(v + 16384.5)
	}
	return parameters
}

func (e EPI) packet(slice int) Packet {
	return Packet{
		Counters: Counters{
			Samples: uint16(2 * e.Size), Coils: uint16(e.Coils), Slice: uint16(slice), CentreColumn: uint16(e.Size), CentreLine: uint16(e.Size / 2),
		},
		Position: [3]float32{2: float32(Voxel * slice)}, Quaternion: [4]float32{math.Sqrt2 / 2, 0, 0, math.Sqrt2 / 2},
	}
}

func (e EPI) protocol() Measurement {
	m := Measurement{Settings: map[string]string{}}
	for key, value := range map[string]int{
		"sKSpace.lBaseResolution": e.Size, "sFastImaging.lEPIFactor": 128, "alTE[0]": 30_000, "alTR[0]": SliceInterval * e.Slices / e.Bands,
		"sSliceArray.asSlice[0].dReadoutFOV": Voxel * e.Size, "sSliceArray.asSlice[0].dPhaseFOV": Voxel * e.Size, "sSliceArray.asSlice[0].dThickness": Voxel,
		"sRXSPEC.alDwellTime[0]": 1000 * window / (2 * e.Size), "sPat.lAccelFactPE": e.Step, "sPat.ucRefScanMode": 4,
		"sSliceAcceleration.lMultiBandFactor": e.Bands, "sSliceAcceleration.lFOVShiftFactor": e.Period, "sDiffusion.ulMode": 1 + 15*min(len(e.Gradients), 1),
	} {
		m.Settings[key] = fmt.Sprint(value)
	}
	m.Derived = fmt.Sprintf(`<ParamLong."alRegridMode"> { 2 1 } <ParamLong."alRegridRampupTime"> { %d 0 } <ParamLong."alRegridRampdownTime"> { %[1]d 0 }
<ParamLong."alRegridFlattopTime"> { %d 0 } <ParamLong."alRegridDelaySamplesTime"> { %d 0 } <ParamDouble."aflRegridADCDuration"> { <Precision> 6 %d.0 0.0 }`,
		ramp, EchoSpacing-2*ramp, (EchoSpacing-window)/2, window)
	return m
}
