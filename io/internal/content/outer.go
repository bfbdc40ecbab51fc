package content

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/coherence"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
)

// Outer is what the content says of the two axes of a 4-D array that lie outside its plane.
type Outer struct {
	// Roles labels all axes. It is nil if the content gives no reason to depart from the guess.
	Roles []axes.Role
	// AreCoils says that the coils, as guessed or as relabelled, were seen to behave as coils.
	AreCoils bool
	// Doubt, unless it is empty, says why the supposed slices may be something else, and Otherwise labels them so.
	Doubt     string
	Otherwise []axes.Role
}

// ExamineOuter tests both outer axes for being coils, and for being kz. The guess is that from the lengths, and may be nil.
// It reads a few planes, and none where that would take a further pass over a large file, unless the guess is doubtful.
func ExamineOuter(src array.Source, guess []axes.Role, compressed bool) (Outer, error) {
	roles := guess
	if guess == nil {
		roles = planeByLength(src.Header())
	}
	if roles == nil {
		return Outer{}, nil
	}
	v := axes.NewView(src, roles)
	coils, slabs := v.Length(axes.Coil), v.Length(axes.Slice)
	// So few channels are more often slices than an array, and can pass for coils.
	const small, few = 1 << 20, 3
	doubtful := coils <= few && coils < slabs
	costly := (compressed || v.Interleaves(axes.Coil, axes.Slice)) && v.Count(axes.Slice, axes.Coil, axes.Y, axes.X) > small
	fits := v.FitsMemory(axes.Coil, axes.Y, axes.X) == nil
	if min(coils, slabs) < 2 || !v.IsComplex() || !fits || costly && guess != nil && !doubtful {
		return Outer{}, nil
	}
	relabel := func(coil, slice axes.Role) []axes.Role {
		out := slices.Clone(roles)
		out[slices.Index(roles, axes.Coil)], out[slices.Index(roles, axes.Slice)] = coil, slice
		return out
	}
	verdict := judge(v, axes.Coil, axes.Position{axes.Slice: slabs / 2})
	switch {
	case verdict != coherence.Coils && profileAlong(v, axes.Coil, axes.Slice).isEncoded():
		other, course := judge(v, axes.Slice, axes.Position{axes.Coil: coils / 2}), profileAlong(v, axes.Slice, axes.Coil)
		switch {
		case other == coherence.Coils && !course.fades():
			return Outer{Roles: relabel(axes.Z, axes.Coil), AreCoils: true}, nil
		case other == coherence.NotCoils || course.fades() || course.likeness > repeatLikeness:
			return Outer{Roles: relabel(axes.Z, axes.Repetition)}, nil
		}
		return Outer{}, message.Usagef("the signal of this %s array peaks along the axis of length %d as along kz, but the axis of length %d may be coils or frames: "+
			"give Options.Axes %s or %s", axes.FormatShape(src.Header().Shape), coils, slabs,
			axes.FormatRoles(relabel(axes.Z, axes.Coil)), axes.FormatRoles(relabel(axes.Z, axes.Repetition)))
	case (verdict != coherence.Coils || doubtful) && slabs <= axes.UsualCoils &&
		judge(v, axes.Slice, axes.Position{axes.Coil: coils / 2}) == coherence.Coils && !profileAlong(v, axes.Slice, axes.Coil).fades():
		if verdict == coherence.Coils {
			return Outer{AreCoils: true, Doubt: "what were taken for slices see one object as coils do", Otherwise: relabel(axes.Slice, axes.Coil)}, nil
		}
		return Outer{Roles: relabel(axes.Slice, axes.Coil), AreCoils: true}, nil
	}
	found := Outer{AreCoils: verdict == coherence.Coils}
	if guess == nil && found.AreCoils {
		found.Roles = roles
	}
	// The few slices that cut a small object can look alike, and were labelled as usual, so this is only a suspicion.
	if !costly && slabs >= axes.FewestEncoded && profileAlong(v, axes.Slice, axes.Coil).isEncoded() {
		found.Doubt, found.Otherwise = "along what were taken for slices, the signal peaks as it does along the kz of a 3-D scan", relabel(axes.Coil, axes.Z)
	}
	return found, nil
}

// planeByLength takes for the plane the two axes of four that are at least twice as long as the others, or returns nil.
func planeByLength(header array.Header) []axes.Role {
	long := axes.Long(header.Shape)
	lengths := slices.Sorted(slices.Values(axes.PickInts(header.Shape, long)))
	if len(long) != 4 || lengths[2] < 2*lengths[1] || lengths[1] > axes.UsualCoils {
		return nil
	}
	roles, plane, outer := make([]axes.Role, len(header.Shape)), []axes.Role{axes.Y, axes.X}, []axes.Role{axes.Coil, axes.Slice}
	for _, i := range long {
		if header.Shape[i] >= lengths[2] {
			roles[i], plane = plane[0], plane[1:]
		} else {
			roles[i], outer = outer[0], outer[1:]
		}
	}
	return roles
}

// judge says whether a few planes along an axis behave as coils. An unreadable file is reported when its slices are read.
func judge(v axes.View, along axes.Role, at axes.Position) coherence.Verdict {
	values, err := v.Thinned(along, coherence.MostChannels).Read(at, along, axes.Y, axes.X)
	if err != nil {
		return coherence.Unknown
	}
	return coherence.Judge(values, v.Length(axes.Y), v.Length(axes.X))
}

// Neighbours along kz have a likeness below 0.7 if the object fills half of the slab. Thin slices have more than
// sliceLikeness, and the frames of one object more than repeatLikeness, which coils that surround it do not reach.
const sliceLikeness, repeatLikeness = 0.8, 0.9

// profile describes the centre of k-space along an axis.
type profile struct {
	energies []float64
	// likeness is the magnitude of the correlation between neighbours.
	likeness float64
}

// profileAlong reads the central rows, as they are stored, at a few places along the other axis.
func profileAlong(v axes.View, along, other axes.Role) profile {
	const rows, planes = 4, 256
	plane := v.ByStride(axes.Y, axes.X)
	var at axes.Position
	at[plane[0]] = max(v.Length(plane[0])-rows, 0) / 2
	v.Strides[plane[0]].Length = min(v.Length(plane[0]), rows)
	values, err := v.Thinned(other, max(planes/v.Length(along), 2)).Read(at, along, other, plane[0], plane[1])
	if err != nil {
		return profile{}
	}
	return profileOf(slices.Collect(slices.Chunk(values, len(values)/v.Length(along))))
}

func profileOf(parts [][]complex64) (p profile) {
	var shared, most float64
	for k, part := range parts {
		var energy float64
		var product complex128
		for i, v := range part {
			energy += vec.Power(v)
			product += cmplx.Conj(complex128(parts[max(k-1, 0)][i])) * complex128(v)
		}
		if p.energies = append(p.energies, energy); k > 0 {
			shared, most = shared+cmplx.Abs(product), most+math.Sqrt(energy*p.energies[k-1])
		}
	}
	p.likeness = shared / most
	return p
}

// isEncoded reports whether the axis runs through k-space: the energy has a narrow peak in its middle, and neighbours
// differ, as they do if the object is wide. A peak that slices or frames make is wide, or its neighbours are alike.
func (p profile) isEncoded() bool {
	n := len(p.energies)
	if n < axes.FewestEncoded {
		return false
	}
	peak, reach := slices.Index(p.energies, slices.Max(p.energies)), max(2, n/16)
	return distance(peak, n/2) <= 1 && sum(p.energies[peak-reach:peak+reach+1]) > 0.8*sum(p.energies) &&
		max(p.energies[0], p.energies[n-1]) < p.energies[peak]/10 && slices.Min(p.energies[peak-1:peak+2]) > 0 && p.likeness < sliceLikeness
}

// fades reports whether the energy peaks early and then falls steadily to almost nothing, as that of a bolus or of echoes does.
// Such frames can differ as smoothly as coils do, but the channels of an array are not in the order of their strength.
func (p profile) fades() bool {
	const fewest, rest = 6, 0.05
	n := len(p.energies)
	if n < fewest {
		return false
	}
	top := slices.Max(p.energies)
	peak := slices.Index(p.energies, top)
	for k := peak + 1; k < n; k++ {
		if p.energies[k] > p.energies[k-1]+rest*top {
			return false
		}
	}
	return peak <= n/3 && p.energies[n-1] < rest*top
}
