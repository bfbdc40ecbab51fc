package report

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"fmt"
	"image"
	"image/png"
	"math"
	"slices"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/picture"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// view is one position of the sliders: one contrast of one slice of one frame.
type view struct {
	place
	Images            []windowed
	Panels            []panel
	Charts            []chart
	Check, Parameters []row
	white             float64
}

type place struct{ Frame, Slice, Contrast int }

// windowed is an image whose window the reader sets, so it keeps more than 8 bits.
type windowed struct {
	Title, Caption string
	Height, Width  int
	// Low and Peak are the values of the first level and the last.
	Low, Peak float64
	// Levels is base64 of zlib of the high bytes of all pixels, then the low bytes.
	Levels string
}

// panel is a finished picture.
type panel struct {
	Title, Caption string
	Source         string
	// ofKSpace says that its pixels do not have the shape of the image's.
	ofKSpace      bool
	height, width int
}

// levels must equal the constant of that name in the page's script.
const levels = 4095

const maskTitle = "Sampling mask"

func newView(contrast int, scan *kspace.Scan, result *mri.Result, ofVolume bool) (v view, err error) {
	s, main := result.Summary, magnitude(result.Image, contrast)
	v = view{place: place{Contrast: contrast}, Check: checkRows(s.Check), Parameters: parameters(scan, s), white: top(main)}
	plainTitle, plainCaption := "Zero-filled", "The plain Fourier transform, with zeros for what was not measured."
	if scan.Trajectory != nil {
		plainTitle, plainCaption = "Gridded", "The plain Fourier transform of the samples, weighted for their density."
	}
	v.Images = []windowed{newWindowed("Reconstruction", "The magnitude. Drag on it with a mouse to change contrast and brightness.", main)}
	if plain := overCoils(result.ZeroFilled, contrast, scan, s); !looksSame(plain, main, v.white) {
		v.Images = append(v.Images, newWindowed(plainTitle, plainCaption, plain))
	}
	// Where the model has no part in the image, what it fitted and how it settled tell nothing about that.
	modelled := scan.Trajectory != nil || !IsAsMeasured(s)
	if modelled {
		v.Charts = charts(s)
	}
	// add leaves out a picture of one colour, such as the mask of a full scan.
	add := func(title, caption string, drawn *image.Paletted) {
		if int(slices.Max(drawn.Pix))-int(slices.Min(drawn.Pix)) <= 1 || err != nil {
			return
		}
		var encoded bytes.Buffer
		err = png.Encode(&encoded, drawn)
		v.Panels = append(v.Panels, panel{
			title, caption, "data:image/png;base64," + base64.StdEncoding.EncodeToString(encoded.Bytes()), title == maskTitle, drawn.Rect.Dy(), drawn.Rect.Dx(),
		})
	}
	if result.Residual != nil && modelled {
		p := overCoils(result.Residual, contrast, scan, s)
		most := top(p)
		add("Residual", "What the model leaves of the measured samples, amplified. Noise and faint edges are usual; "+
			"strong anatomy or ghosts point to motion or wrong sensitivities. White is "+relative(most, v.white)+".", p.Paint(most, picture.Grey()))
	}
	if result.Std != nil {
		p := magnitude(result.Std, contrast)
		most := top(p)
		caption := "How far each pixel may be off, as a standard deviation. Black is 0, and yellow is " + relative(most, v.white) + "."
		if s.Check == nil {
			caption += " No held-out samples tested its size, so it may be too low."
		}
		add("Uncertainty", caption, p.Paint(most, picture.Heat()))
	}
	if result.Field != nil {
		caption, drawn := fieldPanel(result.Field)
		add("Field map", caption, drawn)
	}
	add(maskTitle, samplingCaption(scan, s.Sampling, ofVolume), sampling(scan, contrast).Paint(1, picture.Grey()))
	if maps := result.Maps; maps != nil && scan.Coils > 1 {
		sheet := montage(maps)
		caption := "How strongly each coil sees each place. They should be smooth, without anatomy."
		if maps.Frames() > maxTiles {
			caption += fmt.Sprintf(" These are the first %d of %d.", maxTiles, maps.Frames())
		}
		add("Coil sensitivity maps", caption, sheet.Paint(top(sheet), picture.Grey()))
	}
	if result.Theta != nil && modelled {
		p := edges(result.Theta, s.Method)
		add("Edges", "Bright where an edge was found and kept, and dark where the image was smoothed. The paper calls this θ.", p.Paint(top(p), picture.Grey()))
	}
	return v, err
}

// looksSame reports whether no pixel of two images differs by a step of grey.
func looksSame(a, b picture.Plane, white float64) bool {
	return slices.EqualFunc(a.Values, b.Values, func(u, v float32) bool { return math.Abs(float64(u-v)) <= white/255 })
}

// fieldPanel draws the off-resonance, on a scale that is symmetric about zero.
func fieldPanel(field *kspace.Image) (caption string, drawn *image.Paletted) {
	p := magnitude(field, 0)
	most := max(math.Ceil(top(p)), 1)
	for i := range p.Values {
		p.Values[i] = real(field.Pixels[i]) + float32(most)
	}
	return fmt.Sprintf("The off-resonance that was corrected. Blue is −%.0f Hz, white is 0, and red is +%.0f Hz. Outside the object it is only filled in.", most, most),
		p.Paint(2*most, picture.Signed())
}

// overCoils returns a root sum of squares over the coils, on the scale of the reconstruction.
func overCoils(m *kspace.Image, contrast int, scan *kspace.Scan, s mri.Summary) picture.Plane {
	p := magnitude(m, contrast)
	if s.Combine == mri.CombineMean && s.Model == mri.ModelCoils {
		for i := range p.Values {
			p.Values[i] /= float32(math.Sqrt(float64(scan.Coils)))
		}
	}
	return p
}

// relative words a value beside the image's white.
func relative(value, white float64) string {
	if white == 0 {
		return fmt.Sprintf("%.3g", value)
	}
	return fmt.Sprintf("%.3g, or %.1f%% of the image's white", value, 100*value/white)
}

func newWindowed(title, caption string, p picture.Plane) windowed {
	low, peak := min(slices.Min(p.Values), 0), float64(slices.Max(p.Values))
	planes := make([]byte, 2*len(p.Values))
	for i, v := range p.Values {
		level := picture.Level(v-low, peak-float64(low), levels)
		planes[i], planes[len(p.Values)+i] = byte(level>>8), byte(level)
	}
	// The level is valid and a buffer does not fail, so there is no error. Harder packing gains little on noise.
	var packed bytes.Buffer
	w, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed)
	_, _ = w.Write(planes)
	_ = w.Close()
	return windowed{title, caption, p.Height, p.Width, float64(low), peak, base64.StdEncoding.EncodeToString(packed.Bytes())}
}

func magnitude(m *kspace.Image, frame int) picture.Plane {
	one := kspace.Image{Height: m.Height, Width: m.Width, Pixels: m.Frame(frame)}
	return picture.Plane{Height: m.Height, Width: m.Width, Values: one.Magnitude()}
}

// top is the value to show as white: a few bright pixels do not darken the rest.
func top(p picture.Plane) float64 {
	if most := metric.Percentile(p.Values, 99.8); most > 0 {
		return most
	}
	return float64(slices.Max(p.Values))
}

func blank(height, width int) picture.Plane {
	return picture.Plane{Height: height, Width: width, Values: make([]float32, height*width)}
}

// sampling is the share of the coils that measured each position.
func sampling(scan *kspace.Scan, contrast int) picture.Plane {
	p, n := blank(scan.Height, scan.Width), scan.Samples()
	if points := scan.Trajectory; points != nil {
		for _, k := range points[contrast*n%len(points):][:n] {
			y, x := int(math.Round(float64(k.Y)))+p.Height/2, int(math.Round(float64(k.X)))+p.Width/2
			if y >= 0 && y < p.Height && x >= 0 && x < p.Width {
				p.Values[y*p.Width+x] = 1
			}
		}
		return p
	}
	for c := range scan.Coils {
		for i := range n {
			if scan.Measured((contrast*scan.Coils+c)*n + i) {
				p.Values[i] += 1 / float32(scan.Coils)
			}
		}
	}
	return p
}

func samplingCaption(scan *kspace.Scan, s mri.Sampling, ofVolume bool) string {
	switch {
	case scan.Trajectory != nil && ofVolume:
		return fmt.Sprintf("White where the trajectory, of %d samples, meets the central plane of k-space.", scan.Samples())
	case scan.Trajectory != nil:
		return fmt.Sprintf("White where k-space was measured: a trajectory of %d samples.", scan.Samples())
	case !s.CommonMask:
		return fmt.Sprintf("Each coil measured %.1f%% of k-space. It is brighter where more coils did.", 100*s.Fraction)
	}
	return fmt.Sprintf("White where k-space was measured: %.1f%% of it.", 100*s.Fraction)
}

const maxTiles = 36

// montage shrinks the first frames into a grid of about the size of one.
func montage(m *kspace.Image) picture.Plane {
	tiles := min(m.Frames(), maxTiles)
	columns := int(math.Ceil(math.Sqrt(float64(tiles))))
	height, width := (m.Height+columns-1)/columns, (m.Width+columns-1)/columns
	sheet := blank((tiles+columns-1)/columns*height, columns*width)
	for tile := range tiles {
		values := magnitude(m, tile).Values
		for y := range height {
			row := sheet.Values[(tile/columns*height+y)*sheet.Width+tile%columns*width:]
			for x := range width {
				row[x] = values[y*columns*m.Width+x*columns]
			}
		}
	}
	return sheet
}

// edges is the root mean prior variance over all bands and vectors.
func edges(theta *kspace.Image, method mri.Method) picture.Plane {
	precision := method == mri.MMVGSBL || method == mri.GSBL || method == mri.SequentialGSBL
	sums := make([]float64, theta.Height*theta.Width)
	for i, v := range theta.Pixels {
		variance := float64(real(v))
		if precision && variance > 0 {
			variance = 1 / variance
		}
		sums[i%len(sums)] += variance
	}
	p := blank(theta.Height, theta.Width)
	for i, sum := range sums {
		p.Values[i] = float32(math.Sqrt(sum / float64(theta.Frames())))
	}
	return p
}
