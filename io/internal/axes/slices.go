package axes

import "slices"

// batchElements bounds the slices that are read together when they are interleaved in the file.
const batchElements = 1 << 23

// SliceReader returns a function that reads one slice as (contrast, coil, sample).
// Where slices are interleaved, a pass over the file serves as many as a batch holds, which stays resident.
func (v View) SliceReader() (read func(Position) ([]complex64, error), resident int64) {
	within := []Role{Contrast, Average, Coil, Y, X, Spoke, Sample}
	n, total := v.Count(within...), v.Count(Repetition, Slice)
	src := v.Arranged(Position{}, append([]Role{Repetition, Slice}, within...)...)
	perBatch := 1
	if v.Interleaves(Repetition, Slice) {
		perBatch = min(max(batchElements/n, 1), total)
		resident = 8 * int64(perBatch) * int64(n)
	}
	var batch []complex64
	first := 0
	return func(at Position) ([]complex64, error) {
		i := at[Repetition]*v.Length(Slice) + at[Slice]
		if perBatch == 1 {
			values := make([]complex64, n)
			return values, src.ReadAt(values, int64(i)*int64(n))
		}
		if i < first || i >= first+len(batch)/n {
			size := min(perBatch, total-i) * n
			first, batch = i, slices.Grow(batch[:0], size)[:size]
			if err := src.ReadAt(batch, int64(i)*int64(n)); err != nil {
				batch = nil
				return nil, err
			}
		}
		return slices.Clone(batch[(i-first)*n:][:n]), nil
	}, resident
}

// Interleaves reports whether any of the roles varies faster in storage than an axis of space.
func (v View) Interleaves(roles ...Role) bool {
	var widest int64
	for _, r := range SpaceRoles(v.Roles) {
		widest = max(widest, v.Strides[r].Stride)
	}
	return slices.ContainsFunc(roles, func(r Role) bool { return v.Length(r) > 1 && v.Strides[r].Stride < widest })
}
