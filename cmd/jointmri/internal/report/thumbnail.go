package report

import (
	"bytes"
	"image/png"
	"math"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/picture"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// thumbnailSide is the longer side of a thumbnail, in pixels.
const thumbnailSide = 192

// Thumbnail draws the first contrast of the slice that is nearest to the middle of a study's first frame.
type Thumbnail struct {
	grid             Grid
	middle, distance int
	plane            picture.Plane
}

// NewThumbnail returns one that has seen no slice yet.
func NewThumbnail(l mriio.Layout) *Thumbnail {
	return &Thumbnail{grid: GridOf(l), middle: l.Slices / 2, distance: math.MaxInt}
}

// Offer shows it the slice at a position.
func (t *Thumbnail) Offer(position int, image *kspace.Image) {
	if distance := max(position-t.middle, t.middle-position); distance < t.distance {
		t.distance, t.plane = distance, magnitude(image, 0)
	}
}

// PNG returns the picture in its true shape, or nil if no slice was offered.
func (t *Thumbnail) PNG() []byte {
	if t.plane.Values == nil {
		return nil
	}
	shape := t.grid.shape(t.plane.Height, t.plane.Width)
	side := func(share float64) int { return max(int(math.Round(thumbnailSide*min(share, 1))), 1) }
	small := t.plane.Resized(side(1/shape), side(shape))
	var encoded bytes.Buffer
	_ = png.Encode(&encoded, small.Paint(top(small), picture.Grey())) // it has a size, and a buffer does not fail
	return encoded.Bytes()
}
