package raw

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/internal/slab"
	"github.com/jointmri/jointmri/kspace"
)

// A loadedSlab is a 3-D encoded cell, transformed along its readout and without the oversampling of that.
type loadedSlab struct {
	cell
	*acquisition.Acquisition
}

// HandOver returns one of the Cartesian Volumes of a repetition, with a layer for each of its planes. The caller becomes the owner of the values.
func (f *Assembly) HandOver(repetition, volume int) (*acquisition.Acquisition, error) {
	c, ok := f.sampling.(*cartesian)
	if !ok || !c.isVolume() || repetition < 0 || repetition >= f.Repetitions() || volume < 0 || volume >= f.Volumes() {
		return nil, cmp.Or(f.refusal, fmt.Errorf("the file has no Cartesian volume %d in repetition %d", volume, repetition))
	}
	a, err := c.slabAt(cell{f.frames[repetition], f.counterOf(volume)})
	c.slab = nil
	return a, err
}

func (c *cartesian) scanOfSlab(at cell, x int) (*kspace.Scan, error) {
	a, err := c.slabAt(at)
	if err != nil {
		return nil, err
	}
	scan := a.Scan(x)
	scan.Noise = slices.Clone(scan.Noise)
	return scan, nil
}

func (c *cartesian) slabAt(at cell) (*acquisition.Acquisition, error) {
	if c.slab == nil || c.slab.cell != at {
		c.slab = nil // free to be collected while the next one loads
		a, err := c.loadSlab(at)
		if err != nil {
			return nil, err
		}
		c.slab = &loadedSlab{at, a}
	}
	return c.slab.Acquisition, nil
}

func (c *cartesian) loadSlab(at cell) (*acquisition.Acquisition, error) {
	x, rows, columns := c.grid[read], c.grid[partition], c.grid[phase]
	imaging := c.imaging[at]
	calibration, shift := c.calibrationFor(at)
	err := cmp.Or(
		checkRoom(imaging, len(imaging)+len(calibration), c.coils, x.kept),
		checkRoom(imaging, len(c.contrasts), c.coils, rows.grid, columns.grid))
	if err != nil {
		return nil, err
	}
	transform, err := slab.NewTransform(x.grid, x.first, x.kept)
	if err != nil {
		return nil, err
	}
	a := &acquisition.Acquisition{
		Grid: acquisition.Shape{Depth: x.kept, Height: rows.grid, Width: columns.grid}, Coils: c.coils,
		Crop: acquisition.Shape{Depth: x.kept, Height: min(rows.kept, rows.grid), Width: min(columns.kept, columns.grid)},
	}
	var share noiseShare
	if a.Contrasts, share, err = c.transformLines(transform, imaging, c.imagingShift, len(c.contrasts)); err != nil || share.measured == 0 {
		return nil, cmp.Or(err, errOffGrid)
	}
	a.ShareEqualSamples()
	// The transform spreads the noise of the measured samples over the whole readout.
	a.Noise = c.noise.scaled(share.sum / float64(share.grid))
	reference, share, err := c.transformLines(transform, calibration, shift, 1)
	if err == nil && share.measured > 0 {
		a.Reference = &reference[0]
	}
	return a, err
}

// transformLines reads some readouts into so many contrasts. With one, all of them go there.
func (c *cartesian) transformLines(t *slab.Transform, readouts []*Readout, shift [2]int, contrasts int) ([]acquisition.Contrast, noiseShare, error) {
	height, width := c.grid[partition].grid, c.grid[phase].grid
	used := make([]bool, contrasts*height*width)
	for _, a := range readouts {
		contrast, _ := slices.BinarySearch(c.contrasts, a.Contrast)
		if x, y := a.Line[0]+shift[0], a.Line[1]+shift[1]; x >= 0 && x < width && y >= 0 && y < height {
			used[(min(contrast, contrasts-1)*height+y)*width+x] = true
		}
	}
	out, bundles := make([]acquisition.Contrast, contrasts), make([]lineBundle, contrasts)
	for i := range out {
		out[i] = t.NewContrast(height, width, vec.Marked(used[i*height*width:][:height*width]), c.coils)
		bundles[i] = lineBundle{transform: t, to: &out[i], peaks: make([]float32, c.coils), failures: make([]error, c.coils)}
	}
	share, err := c.eachLine(readouts, shift, nil, func(l line) { bundles[min(l.contrast, contrasts-1)].add(l) })
	for i := range bundles {
		err = cmp.Or(err, bundles[i].finish())
	}
	return out, share, err
}

// lineBundle collects the lines of one contrast, which come in the order of their rows, and transforms them some at a time.
type lineBundle struct {
	transform *slab.Transform
	to        *acquisition.Contrast
	// values is (line, coil, x), for count lines that follow those done.
	values      []complex64
	done, count int
	peaks       []float32
	failures    []error
}

func (b *lineBundle) add(l line) {
	// A reference scan may have a line in several contrasts, of which the first serves.
	if next := b.done + b.count; next == b.to.Samples.Len() || int(b.to.Samples.Cells[next]) != l.row {
		return
	}
	if b.values, b.count = append(b.values, l.values...), b.count+1; b.count == slab.Bundle {
		b.flush()
	}
}

func (b *lineBundle) flush() {
	size := len(b.values) / b.count
	parallel.For(len(b.peaks), func(coil int) {
		var starts [slab.Bundle]int
		for k := range b.count {
			starts[k] = k*size + coil*size/len(b.peaks)
		}
		peak, err := b.transform.Put(b.to, coil, b.done, b.values, starts[:b.count], 1)
		b.peaks[coil], b.failures[coil] = max(b.peaks[coil], peak), cmp.Or(b.failures[coil], err)
	})
	b.values, b.done, b.count = b.values[:0], b.done+b.count, 0
}

func (b *lineBundle) finish() error {
	if b.count > 0 {
		b.flush()
	}
	all := acquisition.Every(b.to.Samples.Len())
	for coil, peak := range b.peaks {
		slab.SetMeasured(b.to, coil, all, peak)
	}
	return cmp.Or(b.failures...)
}
