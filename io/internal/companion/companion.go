// Package companion reads the arrays that go with k-space, such as its mask.
package companion

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/strided"
	"github.com/jointmri/jointmri/kspace"
)

// Array is an array that goes with the k-space, such as its mask.
type Array struct {
	// Label names it in messages.
	Label string
	View  axes.View
}

func (d *Array) Read(at axes.Position, order ...axes.Role) ([]complex64, error) {
	values, err := d.View.Read(at, order...)
	if err == nil && !vec.Finite(values) {
		err = errors.New("it holds NaN or Inf")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", d.Label, err)
	}
	return values, nil
}

// Thresholded turns a picture into ones where it is bright and zeros elsewhere.
// A colour map or a lossy editor seldom leaves the background at zero.
func Thresholded(src array.Source) (array.Source, error) {
	values, err := array.ReadAll(src)
	if err != nil || !vec.Finite(values) {
		return src, err
	}
	low, high := real(values[0]), real(values[0])
	for _, v := range values {
		low, high = min(low, real(v)), max(high, real(v))
	}
	for i, v := range values {
		if low < high {
			if values[i] = 0; real(v) > low/2+high/2 {
				values[i] = 1
			}
		}
	}
	return strided.InMemory(src.Header(), values), nil
}

// BestMaskReading returns the first reading of a mask under which the first slice
// has the fewest zeros among its measured samples.
func BestMaskReading(src array.Source, readings [][]axes.Role, data axes.View) axes.View {
	order := append([]axes.Role{axes.Coil}, axes.SpaceRoles(data.Roles)...)
	if data.Length(axes.Z) > 1 {
		order = order[1:]
	}
	best := axes.NewView(src, readings[0])
	// An unreadable file is reported when its slices are read.
	values, _ := data.Read(axes.Position{}, order...)
	fewest := len(values)
	for _, roles := range readings {
		v := axes.NewView(src, roles)
		marks, _ := v.RepeatedLike(data, order...).Read(axes.Position{}, order...)
		zeros := 0
		for i := range min(len(marks), len(values)) {
			if marks[i] != 0 && values[i] == 0 {
				zeros++
			}
		}
		if zeros < fewest {
			best, fewest = v, zeros
		}
	}
	return best
}

// ApplyMask narrows a scan to the samples that the user's mask marks.
func (d *Array) ApplyMask(scan *kspace.Scan, at axes.Position, n *message.Notes) error {
	marks, err := d.Read(at, axes.Contrast, axes.Average, axes.Coil, axes.Z, axes.Y, axes.X, axes.Spoke, axes.Sample)
	if err != nil {
		return err
	}
	if len(marks) != scan.Samples() && len(marks) != len(scan.Data) {
		return fmt.Errorf("%s: it has %d entries, but this slice has %d for each coil", d.Label, len(marks), scan.Samples())
	}
	mask := make([]bool, max(len(marks), len(scan.Mask)))
	for i := range mask {
		mask[i] = marks[i%len(marks)] != 0 && (scan.Mask == nil || scan.Mask[i%len(scan.Mask)])
	}
	if !slices.Contains(mask, true) {
		return fmt.Errorf("%s: it marks no sample as measured", d.Label)
	}
	var measured, zeros int
	for part := range slices.Chunk(scan.Data, len(mask)) {
		for i, v := range part {
			if !mask[i] {
				part[i] = 0
			} else if measured++; v == 0 {
				zeros++
			}
		}
	}
	if scan.Mask = mask; zeros > measured/4 {
		n.Addf("the mask marks many samples that are exactly zero: check that it is not shifted, transposed or inverted")
	}
	return nil
}
