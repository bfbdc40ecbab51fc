package io

import (
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/dicom"
	"github.com/jointmri/jointmri/io/nifti"
	"github.com/jointmri/jointmri/io/raster"
)

// seriesDigits is the fewest digits in the names of a DICOM series' files.
const seriesDigits = 4

// pictures presents an array as real planes, (frame, slice).
type pictures struct {
	shape array.Volume
	src   array.Source
	// signed keeps the sign of real values.
	signed bool
	buffer []complex64
}

func (o *output) writePictures(ctx context.Context, v view) error {
	through := sliceAxis
	frames := []role{repetitionAxis, contrastAxis, setAxis, coilAxis, bandAxis}
	if v.length(zAxis) > 1 {
		through, frames = zAxis, slices.Insert(frames, 1, sliceAxis)
	}
	src := v.arranged(position{}, slices.Concat(frames, []role{through, yAxis, xAxis})...)
	p := &pictures{
		shape: array.Volume{
			Frames: v.count(frames...), Slices: v.length(through), Height: v.length(yAxis), Width: v.length(xAxis), Geometry: o.geometry,
		},
		src: guarded{ctx, src.Header(), src}, signed: !v.isComplex(),
	}
	if o.format == NIfTI {
		write := nifti.Write
		if extension(o.path) == ".nii.gz" {
			write = nifti.WriteGzip
		}
		return atomicfile.Write(o.path, func(w io.Writer) error {
			return write(w, p.shape, func(frame, slice int, dst []float32) error { return p.read(frame*p.shape.Slices+slice, 0, dst) })
		})
	}
	low, high, err := p.extremes()
	if err != nil {
		return err
	}
	peak := max(high, -low)
	if p.signed = false; -low > peak/10 {
		o.notes.addf("%s holds absolute values, though the image goes down to %.3g; NIfTI and the array formats keep the sign", o.path, low)
	}
	switch o.format {
	case PNG:
		return atomicfile.Write(o.path, func(w io.Writer) error { return p.writeMontage(w, peak) })
	case TIFF:
		return atomicfile.Write(o.path, func(w io.Writer) error {
			return raster.WriteTIFF(w, p.count(), p.shape.Height, p.shape.Width, peak, func(i int, dst []float32) error { return p.read(i, 0, dst) })
		})
	}
	return o.writeDICOM(p, peak)
}

func (p *pictures) count() int { return p.shape.Frames * p.shape.Slices }

// read fills dst from plane i, starting at row y.
func (p *pictures) read(i, y int, dst []float32) error {
	p.buffer = slices.Grow(p.buffer[:0], len(dst))[:len(dst)]
	if err := p.src.ReadAt(p.buffer, (int64(i)*int64(p.shape.Height)+int64(y))*int64(p.shape.Width)); err != nil {
		return err
	}
	for k, v := range p.buffer {
		if dst[k] = real(v); !p.signed {
			dst[k] = float32(min(math.Sqrt(energy(v)), math.MaxFloat32))
		}
	}
	return nil
}

func (p *pictures) extremes() (low, high float32, err error) {
	plane := make([]float32, p.shape.Height*p.shape.Width)
	for i := range p.count() {
		if err := p.read(i, 0, plane); err != nil {
			return 0, 0, err
		}
		low, high = min(low, slices.Min(plane)), max(high, slices.Max(plane))
	}
	return low, high, nil
}

// writeMontage tiles the planes, in reading order, into a PNG that is about square.
func (p *pictures) writeMontage(w io.Writer, peak float32) error {
	const mostInOneRow = 4
	height, width, n := p.shape.Height, p.shape.Width, p.count()
	columns := n
	if n > mostInOneRow {
		columns = int(math.Ceil(math.Sqrt(float64(n))))
	}
	rows := (n + columns - 1) / columns
	return raster.WritePNG(w, rows*height, columns*width, peak, func(y int, dst []float32) error {
		first := y / height * columns
		for i := first; i < min(first+columns, n); i++ {
			if err := p.read(i, y%height, dst[(i-first)*width:][:width]); err != nil {
				return err
			}
		}
		return nil
	})
}

// writeDICOM writes one image as a file, and several as a folder of numbered files.
func (o *output) writeDICOM(p *pictures, peak float32) error {
	series, err := dicom.NewSeries(p.shape, peak)
	if err != nil {
		return inFile(o.path, err)
	}
	plane := make([]float32, p.shape.Height*p.shape.Width)
	write := func(path string, i int) error {
		if err := p.read(i, 0, plane); err != nil {
			return err
		}
		return atomicfile.Write(path, func(w io.Writer) error { return series.Write(w, i/p.shape.Slices, i%p.shape.Slices, plane) })
	}
	if p.count() == 1 && !isFolder(o.path) {
		return write(o.path, 0)
	}
	// The folder may have gained files since the output was checked.
	if err := checkWritable(o.path, DICOM); err != nil {
		return err
	}
	o.files = nil
	digits := max(seriesDigits, len(fmt.Sprint(p.count())))
	return atomicfile.WriteFolder(o.path, func(folder string) error {
		for i := range p.count() {
			name := fmt.Sprintf("%0*d.dcm", digits, i+1)
			if err := write(folder+string(filepath.Separator)+name, i); err != nil {
				return err
			}
			o.files = append(o.files, filepath.Join(o.path, name))
		}
		return nil
	})
}
