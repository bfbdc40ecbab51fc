// Package picture draws images for people to look at.
package picture

import (
	"image"
	"image/color"
	"math"
)

// Plane is a real image.
type Plane struct {
	Height, Width int
	Values        []float32
}

// Palette has a colour for each of 256 levels.
type Palette = color.Palette

// Grey runs from black to white.
func Grey() Palette { return ramp([3]float64{0, 0, 0}, [3]float64{255, 255, 255}) }

// Heat runs from black through purple and orange to pale yellow, ever lighter.
func Heat() Palette {
	return ramp([3]float64{0, 0, 0}, [3]float64{80, 20, 115}, [3]float64{190, 55, 85}, [3]float64{248, 142, 20}, [3]float64{255, 252, 175})
}

// Signed runs from blue through white to red.
func Signed() Palette {
	return ramp([3]float64{30, 70, 170}, [3]float64{255, 255, 255}, [3]float64{180, 25, 40})
}

func ramp(stops ...[3]float64) Palette {
	palette := make(Palette, 256)
	for level := range palette {
		position := float64(level) / 255 * float64(len(stops)-1)
		i := min(int(position), len(stops)-2)
		mix := func(channel int) uint8 {
			return uint8(math.Round(stops[i][channel] + (position-float64(i))*(stops[i+1][channel]-stops[i][channel])))
		}
		palette[level] = color.RGBA{mix(0), mix(1), mix(2), 255}
	}
	return palette
}

// Level maps [0, top] to [0, levels], clipping what lies outside. NaN is zero.
func Level(value float32, top float64, levels int) int {
	share := float64(value) / top
	if !(share > 0) {
		return 0
	}
	return int(min(share, 1)*float64(levels) + 0.5)
}

// Paint shows the values from zero to top.
func (p Plane) Paint(top float64, palette Palette) *image.Paletted {
	painted := image.NewPaletted(image.Rect(0, 0, p.Width, p.Height), palette)
	for i, v := range p.Values {
		painted.Pix[i] = uint8(Level(v, top, 255))
	}
	return painted
}

// Resized returns the plane with another number of pixels, each the mean of the area that it covers.
func (p Plane) Resized(height, width int) Plane {
	return p.resizedAndTurned(width).resizedAndTurned(height)
}

// resizedAndTurned gives each row a new length, and makes it a column.
func (p Plane) resizedAndTurned(length int) Plane {
	out := Plane{Height: length, Width: p.Height, Values: make([]float32, length*p.Height)}
	for i := range length {
		// On a line of length·Width units, an old pixel covers length of them, and a new one Width.
		from, to := i*p.Width, (i+1)*p.Width
		for x := from / length; x*length < to; x++ {
			share := float32(min(to, (x+1)*length)-max(from, x*length)) / float32(p.Width)
			for y := range p.Height {
				out.Values[i*p.Height+y] += share * p.Values[y*p.Width+x]
			}
		}
	}
	return out
}
