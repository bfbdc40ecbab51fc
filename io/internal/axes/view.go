package axes

import (
	"cmp"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/strided"
)

// View is an array whose axes are addressed by role. It has length one along the roles that it lacks.
type View struct {
	Src array.Source
	// Roles lists the axes in the order of the source's shape.
	Roles   []Role
	Strides [roleCount]strided.Axis
}

// Position holds an index for each role.
type Position [roleCount]int

func NewView(src array.Source, roles []Role) View {
	v, header := View{Src: src, Roles: roles}, src.Header()
	for r := range v.Strides {
		v.Strides[r].Length = 1
	}
	stride := int64(1)
	for k := range roles {
		i := len(roles) - 1 - k
		if header.ColumnMajor {
			i = k
		}
		if length := header.Shape[i]; length > 1 {
			v.Strides[roles[i]] = strided.Axis{Length: length, Stride: stride}
			stride *= int64(length)
		}
	}
	return v
}

func (v View) Length(r Role) int { return v.Strides[r].Length }

func (v View) Lengths(roles ...Role) []int {
	lengths := make([]int, len(roles))
	for i, r := range roles {
		lengths[i] = v.Length(r)
	}
	return lengths
}

// Count returns the product of the lengths along roles.
func (v View) Count(roles ...Role) int {
	n := 1
	for _, r := range roles {
		n *= v.Length(r)
	}
	return n
}

func (v View) IsComplex() bool { return v.Src.Header().Kind.IsComplex() || v.Length(Part) == 2 }

// renamed returns the view with role from[i] turned into to[i]. The two lists hold the same roles, or roles that the view lacks.
func (v View) renamed(from, to []Role) View {
	roles := slices.Clone(v.Roles)
	for i, r := range roles {
		if k := slices.Index(from, r); k >= 0 {
			roles[i] = to[k]
		}
	}
	return NewView(v.Src, roles)
}

// RepeatedLike returns the view repeated along those of roles that it lacks and other has.
func (v View) RepeatedLike(other View, roles ...Role) View {
	for _, r := range roles {
		v.Strides[r].Length = other.Length(r)
	}
	return v
}

// Thinned returns the view with at most so many entries along a role, evenly spaced.
func (v View) Thinned(r Role, most int) View {
	step := (v.Length(r) + most - 1) / most
	v.Strides[r] = strided.Axis{Length: (v.Length(r) + step - 1) / step, Stride: v.Strides[r].Stride * int64(step)}
	return v
}

// ByStride returns roles sorted as they are stored, slowest first.
func (v View) ByStride(roles ...Role) []Role {
	return slices.SortedStableFunc(slices.Values(roles), func(a, b Role) int { return cmp.Compare(v.Strides[b].Stride, v.Strides[a].Stride) })
}

// Arranged returns the row-major array that runs along the given roles, at a position along the others.
func (v View) Arranged(at Position, order ...Role) array.Source {
	header := array.Header{Shape: v.Lengths(order...), Kind: array.Real}
	if v.IsComplex() {
		header.Kind = array.Complex
	}
	var base int64
	for r, index := range at {
		base += int64(index) * v.Strides[r].Stride
	}
	axes := make([]strided.Axis, 0, len(order)+1)
	for _, r := range order {
		axes = append(axes, v.Strides[r])
	}
	if v.Length(Part) == 2 {
		return &joinedParts{Source: strided.View(v.Src, header, base, append(axes, v.Strides[Part]))}
	}
	return strided.View(v.Src, header, base, axes)
}

// Read returns all of arranged(at, order...).
func (v View) Read(at Position, order ...Role) ([]complex64, error) {
	return array.ReadAll(v.Arranged(at, order...))
}

// Loaded returns the view with its source in memory.
func (v View) Loaded() (View, error) {
	data, err := array.ReadAll(v.Src)
	v.Src = strided.InMemory(v.Src.Header(), data)
	return v, err
}

// FitsMemory reports an error if the part along roles is more than may be held at once.
func (v View) FitsMemory(roles ...Role) error {
	_, err := limit.Elements(v.Lengths(roles...)...)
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

// Outline returns a view that has axes but no values.
func Outline(roles []Role, shape []int) View {
	return NewView(array.FromSlice(array.Header{Shape: shape}, nil), roles)
}
