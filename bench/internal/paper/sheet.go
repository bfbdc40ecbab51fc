package paper

import (
	"cmp"
	"fmt"
	"image"
	"image/color"
	paint "image/draw"
	"image/png"
	"io"
	"maps"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/jointmri/jointmri/internal/atomicfile"
)

// sheet is a grid of panels with one legend, saved as name.png.
type sheet struct {
	name          string
	rows, columns int
	panel         func(row, column int) *panel
}

// Sizes are in pixels.
const (
	panelWidth, panelHeight = 330, 240
	titleHeight, margin     = 22, 8
	legendEntryWidth        = 130
)

func pixels(n int) vg.Length { return vg.Length(n) * vg.Inch / vgimg.DefaultDPI }

func (s *study) save(sheets ...sheet) error {
	encoder := png.Encoder{CompressionLevel: png.BestCompression}
	for _, sheet := range sheets {
		rendered, err := sheet.render()
		if err == nil {
			err = atomicfile.Write(filepath.Join(s.folder, sheet.name+".png"), func(w io.Writer) error { return encoder.Encode(w, rendered) })
		}
		if err != nil {
			return fmt.Errorf("%s.png: %w", sheet.name, err)
		}
	}
	return nil
}

func (s sheet) render() (image.Image, error) {
	var panels []*panel
	var legend []legendEntry
	for i := range s.rows * s.columns {
		p := s.panel(i/s.columns, i%s.columns)
		if p.err != nil {
			return nil, p.err
		}
		for _, entry := range p.legend {
			if !slices.ContainsFunc(legend, func(e legendEntry) bool { return e.label == entry.label }) {
				legend = append(legend, entry)
			}
		}
		panels = append(panels, p)
	}
	width, height, footer, colours := panelWidth, panelHeight, titleHeight, 48
	if picture := panels[0].picture; picture != nil {
		width, height, footer, colours = picture.Rect.Dx()+margin, picture.Rect.Dy()+margin+titleHeight, 0, 256
	}
	canvas := vgimg.New(pixels(s.columns*width), pixels(s.rows*height+footer))
	area := func(x, y, width, height int) draw.Canvas { // y counts up from the bottom
		return draw.Canvas{Canvas: canvas, Rectangle: vg.Rectangle{
			Min: vg.Point{X: pixels(x), Y: pixels(y)}, Max: vg.Point{X: pixels(x + width), Y: pixels(y + height)},
		}}
	}
	for i, p := range panels {
		row, left := i/s.columns, i%s.columns*width+margin/2
		if p.limits != nil {
			p.plot.Y.Min, p.plot.Y.Max = p.limits[0], p.limits[1]
		}
		p.plot.Draw(area(left, footer+(s.rows-1-row)*height+margin/2, width-margin, height-margin))
		if p.picture != nil { // pixel for pixel, which the plot would resample
			paint.Draw(canvas.Image(), p.picture.Rect.Add(image.Pt(left, row*height+margin/2+titleHeight)), p.picture, image.Point{}, paint.Src)
		}
	}
	for i, entry := range legend {
		one := plot.NewLegend()
		one.Left = true
		one.Add(entry.label, entry.marks...)
		one.Draw(area((s.columns*width-len(legend)*legendEntryWidth)/2+i*legendEntryWidth, margin/2, legendEntryWidth, footer))
	}
	return withCommonestColours(canvas.Image(), colours), nil
}

// withCommonestColours makes an anti-aliased chart several times smaller as a PNG.
func withCommonestColours(source image.Image, colours int) *image.Paletted {
	bounds, counts := source.Bounds(), map[color.RGBA]int{}
	for y := range bounds.Dy() {
		for x := range bounds.Dx() {
			counts[color.RGBAModel.Convert(source.At(x, y)).(color.RGBA)]++
		}
	}
	commonest := slices.SortedFunc(maps.Keys(counts), func(a, b color.RGBA) int {
		return cmp.Or(counts[b]-counts[a], cmp.Compare(a.R, b.R), cmp.Compare(a.G, b.G), cmp.Compare(a.B, b.B))
	})
	var palette color.Palette
	for _, c := range commonest[:min(colours, len(commonest))] {
		palette = append(palette, c)
	}
	reduced := image.NewPaletted(bounds, palette)
	paint.Draw(reduced, bounds, source, bounds.Min, paint.Src)
	return reduced
}
