package io

import (
	"cmp"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/strided"
)

// view is an array whose axes are addressed by role. It has length one along the roles that it lacks.
type view struct {
	src array.Source
	// roles lists the axes in the order of the source's shape.
	roles []role
	axes  [roleCount]strided.Axis
}

// position holds an index for each role.
type position [roleCount]int

func newView(src array.Source, roles []role) view {
	v, header := view{src: src, roles: roles}, src.Header()
	for r := range v.axes {
		v.axes[r].Length = 1
	}
	stride := int64(1)
	for k := range roles {
		i := len(roles) - 1 - k
		if header.ColumnMajor {
			i = k
		}
		if length := header.Shape[i]; length > 1 {
			v.axes[roles[i]] = strided.Axis{Length: length, Stride: stride}
			stride *= int64(length)
		}
	}
	return v
}

func (v view) length(r role) int { return v.axes[r].Length }

func (v view) lengths(roles ...role) []int {
	lengths := make([]int, len(roles))
	for i, r := range roles {
		lengths[i] = v.length(r)
	}
	return lengths
}

// count returns the product of the lengths along roles.
func (v view) count(roles ...role) int {
	n := 1
	for _, r := range roles {
		n *= v.length(r)
	}
	return n
}

func (v view) isComplex() bool { return v.src.Header().Kind.IsComplex() || v.length(partAxis) == 2 }

// renamed returns the view with role from[i] turned into to[i]. The two lists hold the same roles, or roles that the view lacks.
func (v view) renamed(from, to []role) view {
	roles := slices.Clone(v.roles)
	for i, r := range roles {
		if k := slices.Index(from, r); k >= 0 {
			roles[i] = to[k]
		}
	}
	return newView(v.src, roles)
}

// repeatedLike returns the view repeated along those of roles that it lacks and other has.
func (v view) repeatedLike(other view, roles ...role) view {
	for _, r := range roles {
		v.axes[r].Length = other.length(r)
	}
	return v
}

// byStride returns roles sorted as they are stored, slowest first.
func (v view) byStride(roles ...role) []role {
	return slices.SortedStableFunc(slices.Values(roles), func(a, b role) int { return cmp.Compare(v.axes[b].Stride, v.axes[a].Stride) })
}

// arranged returns the row-major array that runs along the given roles, at a position along the others.
func (v view) arranged(at position, order ...role) array.Source {
	header := array.Header{Shape: v.lengths(order...), Kind: array.Real}
	if v.isComplex() {
		header.Kind = array.Complex
	}
	var base int64
	for r, index := range at {
		base += int64(index) * v.axes[r].Stride
	}
	axes := make([]strided.Axis, 0, len(order)+1)
	for _, r := range order {
		axes = append(axes, v.axes[r])
	}
	if v.length(partAxis) == 2 {
		return &joinedParts{Source: strided.View(v.src, header, base, append(axes, v.axes[partAxis]))}
	}
	return strided.View(v.src, header, base, axes)
}

// read returns all of arranged(at, order...).
func (v view) read(at position, order ...role) ([]complex64, error) {
	return array.ReadAll(v.arranged(at, order...))
}

// loaded returns the view with its source in memory.
func (v view) loaded() (view, error) {
	data, err := array.ReadAll(v.src)
	v.src = strided.InMemory(v.src.Header(), data)
	return v, err
}

// fitsMemory reports an error if the part along roles is more than may be held at once.
func (v view) fitsMemory(roles ...role) error {
	_, err := limit.Elements(v.lengths(roles...)...)
	return err
}

// joinedParts makes one complex number of each two real elements.
type joinedParts struct {
	array.Source
	parts []complex64
}

func (j *joinedParts) ReadAt(dst []complex64, offset int64) error {
	const most = 1 << 18
	for chunk := range slices.Chunk(dst, most) {
		j.parts = slices.Grow(j.parts[:0], 2*len(chunk))[:2*len(chunk)]
		if err := j.Source.ReadAt(j.parts, 2*offset); err != nil {
			return err
		}
		for i := range chunk {
			chunk[i] = complex(real(j.parts[2*i]), real(j.parts[2*i+1]))
		}
		offset += int64(len(chunk))
	}
	return nil
}

// hasNonFinite reports whether values hold NaN or Inf, which alone do not vanish when multiplied by zero.
func hasNonFinite(values []complex64) bool {
	return slices.ContainsFunc(values, func(v complex64) bool { return real(v)*0+imag(v)*0 != 0 })
}
