package acquisition

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// Phased describes a scan whose shots each saw the object with a smooth phase of their own. The zero value is any other scan.
//
// The averages of an image are then one contrast, whose table lists a cell once for each of them. Its Shots are
// average·ShotsPerAverage + shot. All values are divided by √Averages, which gives them the noise of the mean.
type Phased struct {
	Averages, ShotsPerAverage int
	// Interleaved says that some shots lack rows which others measured, so that only the coils can unfold them.
	Interleaved bool
}

// HasPhases reports whether the shots have phases of their own.
func (a *Acquisition) HasPhases() bool { return a.Phased.Averages*a.Phased.ShotsPerAverage > 1 }

// OfPhasedScan is OfScan with the averages of each image in one contrast, if they or the shots have phases of their own.
func OfPhasedScan(s *kspace.Scan) *Acquisition {
	a := OfScan(s)
	if !s.ShotPhases && s.Averages < 2 {
		return a
	}
	out, shots := *a, make([][]int32, len(a.Contrasts))
	out.Phased = Phased{Averages: max(s.Averages, 1), ShotsPerAverage: 1}
	for i := 0; s.ShotPhases && i < len(shots); i++ {
		shots[i] = a.Contrasts[i].shotNumbers()
		out.Phased.ShotsPerAverage = max(out.Phased.ShotsPerAverage, len(shots[i]))
	}
	if !out.HasPhases() {
		return a
	}
	out.Contrasts = nil
	for i := 0; i < len(shots); i += out.Phased.Averages {
		out.Contrasts = append(out.Contrasts, out.Phased.merge(a.Contrasts[i:][:out.Phased.Averages], shots[i:]))
	}
	out.ShareEqualSamples()
	if gain := out.Phased.Gain(); gain != 1 {
		out.Noise, out.Multiband.Singles = scaled(a.Noise, gain), scaled(a.Multiband.Singles, gain)
		if out.Reference != nil {
			out.Reference = new(*out.Reference)
			out.Reference.Layers = [][]complex64{scaled(out.Reference.Layers[0], gain)}
		}
	}
	var most float64
	for _, i := range out.LiveContrasts() {
		once := out.Contrasts[i].Select(out.Contrasts[i].Samples.firstOfEachCell())
		out.Phased.Interleaved = out.Phased.Interleaved || slices.ContainsFunc(out.Contrasts[i].Samples.ByShot(), func(samples []int32) bool {
			return samples != nil && 4*len(samples) < 3*once.Samples.Len()
		})
		// The brightest image has the weakest diffusion weighting, and so the least phase to disturb the maps.
		if energy := once.Energy(); a.Reference == nil && !a.IsGroup() && energy > most {
			out.Reference, out.Borrowed, most = once, true, energy
		}
	}
	out.FindPeaks()
	return &out
}

// Gain is the factor by which the values were multiplied.
func (p Phased) Gain() float32 { return float32(1 / math.Sqrt(float64(max(p.Averages, 1)))) }

func scaled(values []complex64, gain float32) []complex64 {
	values = slices.Clone(values)
	for i := range values {
		values[i] *= complex(gain, 0)
	}
	return values
}

// Energy returns that of the measured samples of the first layer.
func (c *Contrast) Energy() (sum float64) {
	for coil, list := range c.Measured {
		values := c.Coil(0, coil)
		for _, j := range list {
			sum += vec.Power(values[j])
		}
	}
	return sum
}

// shotNumbers lists those that measured anything, in ascending order.
func (c *Contrast) shotNumbers() (numbers []int32) {
	for _, j := range c.MeasuredBy(1) {
		numbers = append(numbers, c.Samples.Shots[j])
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// merge returns the contrast that has the measured samples of all averages. shots has the shotNumbers of each, or nil.
func (p Phased) merge(averages []Contrast, shots [][]int32) Contrast {
	type origin struct{ cell, average int32 }
	var origins []origin
	for average, c := range averages {
		for _, cell := range c.MeasuredBy(1) {
			origins = append(origins, origin{cell, int32(average)})
		}
	}
	if origins == nil {
		return averages[0]
	}
	slices.SortStableFunc(origins, func(a, b origin) int { return cmp.Compare(a.cell, b.cell) })
	table, coils, gain := &Table{Grid: averages[0].Samples.Grid}, len(averages[0].Measured), complex(p.Gain(), 0)
	values, mask := make([]complex64, 0, coils*len(origins)), make([]bool, 0, coils*len(origins))
	for _, o := range origins {
		own, shot := averages[o.average].Samples, 0
		if shots[o.average] != nil {
			shot, _ = slices.BinarySearch(shots[o.average], own.Shots[o.cell])
		}
		table.Cells, table.Shots = append(table.Cells, o.cell), append(table.Shots, o.average*int32(p.ShotsPerAverage)+int32(shot))
		if own.Times != nil {
			table.Times = append(table.Times, own.Times[o.cell])
		}
	}
	for coil := range coils {
		stored, measured := make([][]complex64, len(averages)), make([][]bool, len(averages))
		for i, c := range averages {
			stored[i], measured[i] = c.Coil(0, coil), marks(c.Samples.Len(), c.Measured[coil], c.Samples.Cell)
		}
		for _, o := range origins {
			values, mask = append(values, gain*stored[o.average][o.cell]), append(mask, measured[o.average][o.cell])
		}
	}
	out := Contrast{Samples: table, Layers: [][]complex64{values}}
	out.findMeasured(coils, mask)
	return out
}

func (t *Table) firstOfEachCell() (samples []int32) {
	for i, cell := range t.Cells {
		if i == 0 || cell != t.Cells[i-1] {
			samples = append(samples, int32(i))
		}
	}
	return samples
}

// ByShot lists the samples of each shot, by its number. A number that no sample has gets nil.
func (t *Table) ByShot() (samples [][]int32) {
	for i, shot := range t.Shots {
		for len(samples) <= int(shot) {
			samples = append(samples, nil)
		}
		samples[shot] = append(samples[shot], int32(i))
	}
	return samples
}
