package content

import (
	"slices"

	"github.com/jointmri/jointmri/internal/coherence"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// LabelKSpace is KSpaceRoles for an array that can be read. Where the lengths
// leave doubt about the coils, as with 64 of them on a small grid, the signal decides.
func LabelKSpace(src array.Source, c axes.Convention, order string, n *message.Notes) ([]axes.Role, error) {
	header := src.Header()
	var byShape message.Notes
	roles, err := axes.KSpaceRoles(header, c, order, &byShape)
	if order == "" && !c.IsNumbered() && (roles == nil || !hasFewCoils(axes.NewView(src, roles))) {
		if found := rolesBySignal(src, c); found != nil && !slices.Equal(found, roles) {
			axes.NoteAxes(n, header.Shape, found)
			return found, nil
		}
	}
	*n = append(*n, byShape...)
	return roles, err
}

func hasFewCoils(v axes.View) bool {
	return 2*v.Length(axes.Coil) <= min(v.Length(axes.Y), v.Length(axes.X))
}

// rolesBySignal takes for coils the one axis of a slice along which the signal
// has no central peak. It returns nil unless that is plain.
func rolesBySignal(src array.Source, c axes.Convention) []axes.Role {
	shape, hasParts := axes.WithoutParts(src.Header())
	long := axes.Long(shape)
	usual := []axes.Role{axes.Coil, axes.Y, axes.X}
	switch matlab := c.FirstAxisFirst; {
	case len(long) == 3 && matlab:
		usual = []axes.Role{axes.Y, axes.X, axes.Coil}
	case len(long) == 4 && matlab:
		usual = []axes.Role{axes.Y, axes.X, axes.Coil, axes.Slice}
	case len(long) == 4:
		usual = []axes.Role{axes.Slice, axes.Coil, axes.Y, axes.X}
	case len(long) != 3:
		return nil
	}
	label := func(roles []axes.Role) []axes.Role {
		if roles = axes.Spread(roles, long, len(shape)); hasParts {
			roles = append(roles, axes.Part)
		}
		return roles
	}
	v := axes.NewView(src, label(usual))
	switch flat := flatAxis(v); {
	case flat == axes.Unit || v.Length(flat) > axes.UsualCoils:
		return nil
	case flat == axes.Coil:
		return v.Roles
	case len(long) == 3:
		return label(slices.Insert([]axes.Role{axes.Y, axes.X}, slices.Index(usual, flat), axes.Coil))
	}
	// Away from their usual places, coils cannot be told from slices.
	return nil
}

// flatAxis returns which of coil, y and x alone is not an axis of k-space in the middle slice, or else Unit.
func flatAxis(v axes.View) axes.Role {
	// Coils as many as the pixels of a side come only with small grids.
	const most = 1 << 23
	order := v.ByStride(axes.Coil, axes.Y, axes.X)
	if v.FitsMemory(order...) != nil || v.Count(order...) > most {
		return axes.Unit
	}
	values, err := v.Read(axes.Position{axes.Slice: v.Length(axes.Slice) / 2}, order...)
	if err != nil {
		// An unreadable file is reported when its slices are read.
		return axes.Unit
	}
	flat := axes.Unit
	for k, r := range order {
		profile, inner := make([]float64, v.Length(r)), v.Count(order[k+1:]...)
		for i, value := range values {
			profile[i/inner%len(profile)] += vec.Power(value)
		}
		short, share := len(profile) < axes.FewestEncoded, CentralShare(profile)
		switch {
		case !short && share > 0.7:
		case flat == axes.Unit && (short || share < 0.5):
			flat = r
		default:
			return axes.Unit
		}
	}
	return flat
}

// CheckCoils refuses a scan whose supposed coils are in truth an axis of k-space, judged by the central rows.
func CheckCoils(scan *kspace.Scan, shape []int) error {
	rows := make([][]complex64, scan.Coils)
	first, end := max(scan.Height/2-1, 0), min(scan.Height/2+2, scan.Height)
	for c := range rows {
		rows[c] = scan.Coil(0, c)[first*scan.Width : end*scan.Width]
	}
	// The coils of a spine array peak in the middle too.
	if p := profileOf(rows); !isPeaked(p.energies) && !p.isEncoded() ||
		coherence.Judge(scan.Data[:scan.Coils*scan.Samples()], scan.Height, scan.Width) == coherence.Coils {
		return nil
	}
	return message.Usagef("the axis of length %d was taken for coils, but the signal peaks in its middle, as along an axis of k-space: "+
		"name the axes of this %s array with Options.Axes (z marks a 3-D scan)", scan.Coils, axes.FormatShape(shape))
}
