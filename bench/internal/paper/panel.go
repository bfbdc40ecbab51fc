package paper

import (
	"errors"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/jointmri/jointmri/recon"
)

// style is how a series looks. Each has its own marker as well as its colour.
type style int

const (
	jointStyle style = iota
	separateStyle
	sequentialStyle
	baselineStyle
	truthStyle
	dataStyle
	diagonalStyle
)

func styleOf(sharing recon.Sharing) style {
	return [...]style{recon.Joint: jointStyle, recon.Separate: separateStyle, recon.Sequential: sequentialStyle}[sharing]
}

// look returns a nil marker for a plain line.
func (s style) look() (ink color.NRGBA, marker draw.GlyphDrawer) {
	green, blue, red := color.NRGBA{0, 158, 115, 255}, color.NRGBA{0, 90, 190, 255}, color.NRGBA{213, 94, 0, 255}
	black, grey := color.NRGBA{A: 255}, color.NRGBA{140, 140, 140, 255}
	return [...]color.NRGBA{green, blue, red, black, black, grey, red}[s],
		[...]draw.GlyphDrawer{draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.CrossGlyph{}, draw.RingGlyph{}, nil, draw.CircleGlyph{}, nil}[s]
}

// panel is a plot, or a picture under a title. Its methods chain, and keep their errors for the sheet.
type panel struct {
	plot    *plot.Plot
	picture *image.Gray
	legend  []legendEntry
	// limits, if set, are those of the y axis whatever the data.
	limits *[2]float64
	err    error
}

type legendEntry struct {
	label string
	marks []plot.Thumbnailer
}

func newPanel(title, xLabel, yLabel string) *panel {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	return &panel{plot: p}
}

// newPicture shows values from zero to one as black to white.
func newPicture(title string, side int, pixels []float32) *panel {
	p := newPanel(title, "", "")
	p.plot.HideAxes()
	p.picture = image.NewGray(image.Rect(0, 0, side, side))
	for i, v := range pixels {
		p.picture.Pix[i] = grey(float64(v))
	}
	return p
}

func grey(v float64) uint8 { return uint8(math.Round(255 * min(max(v, 0), 1))) }

func (p *panel) within(low, high float64) *panel {
	p.limits = &[2]float64{low, high}
	return p
}

func (p *panel) logarithmic(low, high float64) *panel {
	p.plot.Y.Scale, p.plot.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	return p.within(low, high)
}

func points(x, y []float64) plotter.XYs {
	xys := make(plotter.XYs, len(x))
	for i := range xys {
		xys[i] = plotter.XY{X: x[i], Y: y[i]}
	}
	return xys
}

func (p *panel) line(label string, s style, x, y []float64) *panel {
	line, markers, err := plotter.NewLinePoints(points(x, y))
	if p.err = errors.Join(p.err, err); err != nil {
		return p
	}
	ink, marker := s.look()
	line.Color, markers.GlyphStyle = ink, draw.GlyphStyle{Color: ink, Radius: vg.Points(1.8), Shape: marker}
	entry := legendEntry{label: label}
	if s != dataStyle {
		p.plot.Add(line)
		entry.marks = append(entry.marks, line)
	}
	if marker != nil {
		p.plot.Add(markers)
		entry.marks = append(entry.marks, markers)
	}
	p.legend = append(p.legend, entry)
	return p
}

// band shades the area between two curves.
func (p *panel) band(s style, x, lower, upper []float64) *panel {
	back := points(x, upper)
	slices.Reverse(back)
	ink, _ := s.look()
	ink.A = 60
	return p.area(ink, append(points(x, lower), back...))
}

// shades draws values[row][column], from zero to one, as grey cells centred on a grid of multiples.
func (p *panel) shades(grid []float64, values [][]float64) *panel {
	half := grid[0] / 2
	for row, y := range grid {
		for column, x := range grid {
			p.area(color.Gray{Y: grey(0.15 + 0.85*values[row][column])},
				points([]float64{x - half, x + half, x + half, x - half}, []float64{y - half, y - half, y + half, y + half}))
		}
	}
	return p
}

func (p *panel) area(ink color.Color, outline plotter.XYs) *panel {
	polygon, err := plotter.NewPolygon(outline)
	if p.err = errors.Join(p.err, err); err == nil {
		polygon.Color, polygon.LineStyle.Color, polygon.Width = ink, ink, vg.Points(0.5)
		p.plot.Add(polygon)
	}
	return p
}
