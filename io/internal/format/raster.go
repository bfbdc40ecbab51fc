package format

import (
	"io"
	"math"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/raster"
)

// PNG is a picture, or a montage of several.
var PNG = Row{
	Name: "PNG", Extensions: []string{".png"}, Axes: pages, Recognise: byHead(raster.SniffPNG),
	Arrays: func(in *Input) ([]array.Source, error) { return in.asArrays(raster.ReadPNG(in.File, in.Size)) },
	Create: asMagnitudes(func(o *Output, p *pictures, peak float32) error {
		return o.group.Write(o.Path, func(w io.Writer) error { return p.writeMontage(w, peak) })
	}),
}

// TIFF has a page for each plane.
var TIFF = Row{
	Name: "TIFF", Extensions: []string{".tif"}, Aliases: []string{".tiff"}, Axes: pages, Recognise: byHead(raster.SniffTIFF),
	Arrays: func(in *Input) ([]array.Source, error) { return in.asArrays(raster.ReadTIFF(in.File, in.Size)) },
	Create: asMagnitudes(func(o *Output, p *pictures, peak float32) error {
		return o.group.Write(o.Path, func(w io.Writer) error {
			return raster.WriteTIFF(w, p.count(), p.shape.Height, p.shape.Width, peak, func(i int, dst []float32) error { return p.read(i, 0, dst) })
		})
	}),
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
