package format

import (
	"context"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
)

// pictures presents an array as real planes, (frame, slice).
type pictures struct {
	shape array.Volume
	src   array.Source
	// signed keeps the sign of real values.
	signed bool
	// offset is added to signed values.
	offset float32
	buffer []complex64
}

func (o *Output) picturesOf(ctx context.Context, v axes.View) *pictures {
	through := axes.Slice
	frames := []axes.Role{axes.Repetition, axes.Contrast, axes.Set, axes.Coil, axes.Band}
	if v.Length(axes.Z) > 1 {
		through, frames = axes.Z, slices.Insert(frames, 1, axes.Slice)
	}
	src := v.Arranged(axes.Position{}, slices.Concat(frames, []axes.Role{through, axes.Y, axes.X})...)
	// An input's own account of its frames holds only while they are as many.
	n, count := o.Annotation, v.Count(frames...)
	if labelled := max(n.Repetitions, 1) * max(n.Echoes, 1); labelled == 1 || count%labelled != 0 {
		n.Repetitions, n.Echoes = v.Count(frames[:slices.Index(frames, axes.Contrast)]...), v.Length(axes.Contrast)
	}
	return &pictures{
		shape: array.Volume{
			Frames: count, Slices: v.Length(through), Height: v.Length(axes.Y), Width: v.Length(axes.X), Geometry: o.Geometry, Annotation: n,
			Metadata: metadataOfFrames(o.Metadata, v, frames),
		},
		src: guarded{ctx, src.Header(), src}, signed: !v.IsComplex(),
	}
}

// metadataOfFrames repeats the times of each contrast for all of its frames, which run over the given axes.
func metadataOfFrames(m *array.Metadata, v axes.View, frames []axes.Role) *array.Metadata {
	if m == nil {
		return nil
	}
	spread, count := *m, v.Count(frames...)
	contrasts, inner := v.Length(axes.Contrast), v.Count(frames[slices.Index(frames, axes.Contrast)+1:]...)
	for _, times := range []*[]float64{&spread.EchoTimes, &spread.InversionTimes} {
		switch ofContrast := *times; len(ofContrast) {
		case 1:
		case contrasts:
			*times = make([]float64, count)
			for frame := range count {
				(*times)[frame] = ofContrast[frame/inner%contrasts]
			}
		default: // the frames are not contrasts, as the bands of θ are not
			*times = nil
		}
	}
	return spread.Checked(count)
}

// asMagnitudes creates a file that has no sign, and must know its largest value first.
func asMagnitudes(encode func(o *Output, p *pictures, peak float32) error) func(context.Context, *Output, axes.View) error {
	return func(ctx context.Context, o *Output, v axes.View) error {
		p := o.picturesOf(ctx, v)
		if o.IsPhase {
			if !o.Row.Can(HoldsScale) {
				o.Notes.Addf("%s holds the phase with −π as 0 and π as 65535", o.Path)
			}
			p.offset = math.Pi
			return encode(o, p, 2*math.Pi)
		}
		low, high, err := p.extremes()
		if err != nil {
			return err
		}
		peak := max(high, -low)
		if p.signed = false; -low > peak/10 {
			o.Notes.Addf("%s holds absolute values, though the image goes down to %.3g; NIfTI and the array formats keep the sign", o.Path, low)
		}
		return encode(o, p, peak)
	}
}

// voxelHint ends a note on an image whose voxel size is made up too.
func (p *pictures) voxelHint() string {
	if p.shape.Geometry != nil || p.shape.Annotation.VoxelSize != [3]float64{} {
		return ""
	}
	return "; its voxels are taken as 1 mm: reconstruct or convert with Options.VoxelSize for another size"
}

func (p *pictures) count() int { return p.shape.Frames * p.shape.Slices }

// read fills dst from plane i, starting at row y.
func (p *pictures) read(i, y int, dst []float32) error {
	p.buffer = slices.Grow(p.buffer[:0], len(dst))[:len(dst)]
	if err := p.src.ReadAt(p.buffer, (int64(i)*int64(p.shape.Height)+int64(y))*int64(p.shape.Width)); err != nil {
		return err
	}
	for k, v := range p.buffer {
		if dst[k] = real(v); p.offset != 0 {
			dst[k] += p.offset
		} else if !p.signed {
			dst[k] = float32(min(math.Sqrt(vec.Power(v)), math.MaxFloat32))
		}
	}
	return nil
}

func (p *pictures) extremes() (low, high float32, err error) {
	plane := make([]float32, p.shape.Height*p.shape.Width)
	for i := range p.count() {
		if err := p.read(i, 0, plane); err != nil {
			return 0, 0, err
		}
		low, high = min(low, slices.Min(plane)), max(high, slices.Max(plane))
	}
	return low, high, nil
}
