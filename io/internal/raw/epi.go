package raw

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/drift"
	"github.com/jointmri/jointmri/internal/epi"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// echoPlanar delivers trains of gradient echoes as a Cartesian scan, with the time and the shot of each sample.
// It puts ramps on the grid and applies the navigators. The repair of the ghost then tells each line's direction from its times.
type echoPlanar struct {
	*cartesian
	regridders map[lineKind]*epi.Regridder
	navigators navigators
	// references holds the last reference scan of each slice counter, which its frames share.
	references map[int]loadedReference
	// averages is the number that each image is delivered in. It is one unless they have phases of their own.
	averages int
	// shift is that of a multiband group. Its reference scan may have it too.
	shift              sliceShift
	referenceIsShifted bool
}

// A lineKind is what decides how a readout is put on the grid.
type lineKind struct {
	readoutShape
	*Ramp
}

// Err3DEPI is the refusal of EPI whose trains are encoded along z too.
var Err3DEPI = errors.New("3-D EPI is not supported: only its 2-D form is. ConvertReadouts writes its samples as an array")

// isEchoPlanar reports whether the scan is an EPI whose lines are placed by their counters. A Cartesian multiband scan is read as one.
func (f *Assembly) isEchoPlanar() bool {
	return f.first != nil && f.first.Dimensions < 2 && (f.encoding.Trajectory == EPI || f.encoding.Trajectory == Cartesian && f.encoding.Multiband.Bands > 1)
}

// recogniseEchoPlanar overrules a header that calls a scan Cartesian, if it has navigators and reads its lines both ways.
func (f *Assembly) recogniseEchoPlanar() {
	if f.encoding.Trajectory == Cartesian && f.first.Dimensions == 0 && findNavigators(f.source.Readouts).before(train{f.first}) != nil && f.readsBothWays() {
		f.encoding.Trajectory = EPI
	}
}

// readsBothWays reports whether an image's lines were read in both directions.
func (f *Assembly) readsBothWays() bool {
	reversed := map[image]bool{}
	for a := range each(f.imaging) {
		if earlier, seen := reversed[a.image()]; seen && earlier != a.is(Reversed) {
			return true
		}
		reversed[a.image()] = a.is(Reversed)
	}
	return false
}

func (f *Assembly) planEchoPlanar() (*echoPlanar, error) {
	if lineSpan(each(f.imaging), partition).size() > 1 {
		return nil, Err3DEPI
	}
	c, err := f.planGrid()
	if err != nil {
		return nil, err
	}
	e := &echoPlanar{cartesian: c, regridders: map[lineKind]*epi.Regridder{}, navigators: findNavigators(f.source.Readouts), references: map[int]loadedReference{}}
	for a := range each(f.imaging, f.reference) {
		if _, err := e.regridderOf(a); err != nil {
			return nil, err
		}
	}
	if f.first.Ramp != nil {
		f.note("the samples on the ramps of the readout gradient are put on a grid")
	}
	if e.navigators.before(train{f.first}) != nil {
		f.note("the navigators give the first estimate of the phase between the lines of opposite direction")
	}
	if e.averages = 1; f.source.IsDiffusion {
		e.averages = f.mostAverages()
	} else if f.summary.Averages > 1 {
		f.note("%d averages are averaged", f.summary.Averages)
	}
	if f.first.Shot == 0 && f.encoding.EchoSpacing == 0 && f.encoding.Trajectory == EPI {
		f.note("the header states no echo spacing: for off-resonance, the length of a readout is taken for it")
	}
	if c.planCalibration(); f.groups != nil {
		if err := e.settleShift(); err != nil {
			return nil, err
		}
	}
	return e, f.readNoise(c.grid[read])
}

// mostLineKinds bounds the work that a damaged file can ask for.
const mostLineKinds = 64

func (e *echoPlanar) regridderOf(a *Readout) (*epi.Regridder, error) {
	kind, x := lineKind{a.shape(), a.Ramp}, e.grid[read]
	if r := e.regridders[kind]; r != nil {
		return r, nil
	}
	if len(e.regridders) == mostLineKinds {
		return nil, fmt.Errorf("the lines of the EPI are sampled in more than %d ways", mostLineKinds)
	}
	positions := make([]float64, a.kept())
	start, placed := e.starts[a.shape()]
	if !placed {
		start = x.grid/2 - a.kept()/2
	}
	for i := range positions {
		switch {
		case a.Ramp != nil:
			positions[i] = a.Ramp.Positions[a.DiscardPre+i]
		case a.is(Reversed):
			positions[i] = float64(start + len(positions) - 1 - i - x.grid/2)
		default:
			positions[i] = float64(start + i - x.grid/2)
		}
		positions[i] *= float64(x.kept) / float64(x.grid)
	}
	r, err := epi.NewRegridder(positions, x.kept, math.Sqrt(float64(x.grid)/float64(x.kept)))
	if err == nil {
		e.regridders[kind] = r
	}
	return r, err
}

// rowOf returns the place of a line along the phase axis, counted from the centre.
func (c *cartesian) rowOf(a *Readout, shift [2]int) int {
	return a.Line[0] + shift[0] - c.grid[phase].grid/2
}

// regrid reads lines onto the grid.
func (e *echoPlanar) regrid(t train, shift [2]int) (*epi.Lines, error) {
	if err := checkRoom(t, len(t), e.coils, e.grid[read].kept); err != nil {
		return nil, err
	}
	lines := epi.NewLines(len(t), e.coils, e.grid[read].kept)
	for i, a := range t {
		r, err := e.regridderOf(a)
		stored, readErr := e.readSamples(a)
		if err := cmp.Or(err, readErr); err != nil {
			return nil, err
		}
		lines.Rows[i], lines.Backward[i] = e.rowOf(a, shift), r.Backward
		r.Apply(lines, i, stored.values[a.DiscardPre:], a.Samples)
	}
	return lines, nil
}

// readTrain returns the lines of a train, without the phase that its navigators show.
func (e *echoPlanar) readTrain(t train, shift [2]int) (*epi.Lines, error) {
	lines, err := e.regrid(t, shift)
	navigators := e.navigators.before(t)
	if err != nil || navigators == nil || e.asIs || !slices.Contains(lines.Backward, true) {
		return lines, err
	}
	if slices.ContainsFunc(navigators, func(a *Readout) bool { return a.Coils != e.coils || a.checkSamples() != nil }) {
		e.note("navigators that are malformed, or from other coils than the image's, are left out")
		return lines, nil
	}
	profiles, err := e.regrid(navigators, shift)
	if err != nil {
		return nil, err
	}
	profiles.ToProfiles()
	if p, shown := profiles.NavigatorPhase(); shown {
		lines.ToProfiles()
		lines.Correct(p)
		lines.ToSamples()
	}
	return lines, nil
}

// A plane is the k-space of one average of an image.
type plane struct {
	data  []complex64 // (coil, y, x)
	mask  []bool
	times []float32
	shots []int32
	// rows has the regridder of each row that was measured.
	rows []*epi.Regridder
}

// fill reads trains into a plane, whose times and shots may be nil. A line that comes again is left out.
func (e *echoPlanar) fill(p plane, trains []train, shift [2]int) error {
	height, width := e.grid[phase].grid, e.grid[read].kept
	for shot, t := range trains {
		lines, err := e.readTrain(t, shift)
		if err != nil {
			return err
		}
		for i, a := range t {
			y := lines.Rows[i] + height/2
			if y < 0 || y >= height {
				continue
			} else if p.rows[y] != nil {
				e.note("a line that an image of the EPI reads more than once is taken from its first reading")
				continue
			}
			r := e.regridders[lineKind{a.shape(), a.Ramp}]
			p.rows[y] = r
			for coil := range e.coils {
				re, im := lines.Coil(i, coil)
				vec.Interleave(p.data[(coil*height+y)*width:][r.First:r.End], re[r.First:], im[r.First:])
			}
			start, dwell := e.startOf(t, a), a.dwell()
			for x := r.First; x < r.End && p.mask != nil; x++ {
				p.mask[y*width+x], p.shots[y*width+x] = true, int32(shot)
				p.times[y*width+x] = float32(start + dwell*(float64(a.DiscardPre)+float64(r.Moments[x])))
			}
		}
	}
	return nil
}

// averagesOf returns the trains of each average of one contrast.
func averagesOf(trains []train, contrast int) (averages [][]train) {
	for _, t := range trains {
		switch last := len(averages) - 1; {
		case t[0].Contrast != contrast:
		case last >= 0 && averages[last][0][0].Average == t[0].Average:
			averages[last] = append(averages[last], t)
		default:
			averages = append(averages, []train{t})
		}
	}
	return averages
}

func (e *echoPlanar) newPlane() plane {
	height := e.grid[phase].grid
	n := height * e.grid[read].kept
	return plane{make([]complex64, e.coils*n), make([]bool, n), make([]float32, n), make([]int32, n), make([]*epi.Regridder, height)}
}

// fillWithMean reads the mean of some averages, each turned to the phase of the first, and returns
// the mean variance of the rows over that of a sample. A row is averaged only with those of its direction.
func (e *echoPlanar) fillWithMean(p plane, averages [][]train) (noiseShare float64, err error) {
	if err := e.fill(p, averages[0], e.imagingShift); err != nil {
		return 0, err
	}
	width, n := e.grid[read].kept, len(p.mask)
	repeats := make([]int, len(p.rows))
	for _, trains := range averages[1:] {
		next := e.newPlane()
		if err := e.fill(next, trains, e.imagingShift); err != nil {
			return 0, err
		}
		if !e.asIs {
			turn := drift.Phase(p.data, next.data)
			drift.Undo(next.data, turn)
			e.drift = max(e.drift, math.Abs(turn))
		}
		for y, r := range next.rows {
			switch first := y * width; {
			case r == nil:
				continue
			case p.rows[y] == nil:
				p.rows[y] = r
				copy(p.mask[first:], next.mask[first:][:width])
				copy(p.times[first:], next.times[first:][:width])
				copy(p.shots[first:], next.shots[first:][:width])
			case p.rows[y] == r:
				repeats[y]++
			default:
				e.note("where the averages of a line were read in opposite directions, only those of the first direction are used")
				continue
			}
			for first := y * width; first < len(p.data); first += n {
				for i := first; i < first+width; i++ {
					p.data[i] += scaled(next.data[i]-p.data[i], 1/float32(1+repeats[y]))
				}
			}
		}
	}
	measured := 0
	for y, r := range p.rows {
		if r != nil {
			noiseShare, measured = noiseShare+r.NoiseShare/float64(1+repeats[y]), measured+1
		}
	}
	if measured == 0 {
		return 0, errOffGrid
	}
	return noiseShare / float64(measured), nil
}

func (e *echoPlanar) scan(at cell, _ int) (*kspace.Scan, error) {
	height, width := e.grid[phase].grid, e.grid[read].kept
	trains, n := trainsOf(e.imaging[at]), height*width
	var images [][][]train // for each contrast of the scan, its averages
	for _, contrast := range e.contrasts {
		averages := averagesOf(trains, contrast)
		if !e.source.IsDiffusion {
			images = append(images, averages)
			continue
		}
		for i := range e.averages {
			images = append(images, averages[min(i, len(averages)):min(i+1, len(averages))])
		}
	}
	if err := checkRoom(e.imaging[at], len(images), e.coils, height, width); err != nil {
		return nil, err
	}
	s := e.describeScan(height, width, e.grid[phase].kept, width)
	s.Data, s.Times, s.Shots = make([]complex64, len(images)*e.coils*n), make([]float32, len(images)*n), make([]int32, len(images)*n)
	s.Contrasts, s.Multiband, s.SliceShift = len(images), e.encoding.Multiband.Bands, e.shift.step
	if e.averages > 1 {
		s.Averages = e.averages
	}
	masks, share, measured := make([]bool, len(images)*n), 0.0, 0.0
	for i, averages := range images {
		if len(averages) == 0 {
			continue
		}
		s.ShotPhases = s.ShotPhases || e.source.IsDiffusion && len(averages[0]) > 1
		p := plane{s.Data[i*e.coils*n:][:e.coils*n], masks[i*n:][:n], s.Times[i*n:][:n], s.Shots[i*n:][:n], make([]*epi.Regridder, height)}
		own, err := e.fillWithMean(p, averages)
		if err != nil {
			return nil, err
		}
		share, measured = share+own, measured+1
	}
	e.moveBack(s.Data, e.shift.first)
	s.Mask, s.Noise = expandMasks(masks, n, e.coils), e.noise.scaled(share/measured)
	s.Times, s.Shots = shared(s.Times, n), shared(s.Shots, n)
	if e.first.dwell() == 0 || e.encoding.Trajectory != EPI {
		s.Times = nil
	}
	var err error
	s.Calibration, err = e.referenceOf(at)
	return s, err
}

// shared returns the first size values, if all the others repeat them.
func shared[T comparable](values []T, size int) []T {
	if allAlike(values, size) {
		return values[:size:size]
	}
	return values
}
