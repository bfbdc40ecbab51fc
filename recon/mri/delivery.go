package mri

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// plane is the result of one slice, or of one plane across z of a volume, for one frame.
type plane struct {
	place
	extent
	// z counts the planes of the grid, of which a crop may leave out some.
	z int
	// result is nil if the frame had no signal. sampled is nil without details.
	result  *Result
	sampled *kspace.Scan
	joint   bool
}

// extent is the grid of an image, and the part of it that is kept.
type extent struct {
	grid, crop acquisition.Shape
	corner     [3]int
}

func (p plane) kept() bool { return p.z >= p.corner[0] && p.z < p.corner[0]+p.crop.Depth }

// delivery cuts the results of a task's parts into planes, and sends those on.
type delivery struct {
	*task
	extent
	frames []*opened
	// live lists the frames that have signal.
	live  []int
	joint bool
	send  func(plane) error

	// layered is the grid as the parts have it, and contrasts the number that they have in all.
	layered   acquisition.Shape
	contrasts int
	// held has all its planes, where they cannot be sent as they come. echo is what they lack then, or nil.
	held     []*Result
	echo     *stack.AsymmetricEcho
	notes    []string
	warnings []kspace.Warning
	sampled  []*kspace.Scan
}

func newDelivery(t *task, frames []*opened, joint bool, send func(plane) error) *delivery {
	first := frames[0]
	upright := *first.Acquisition
	upright.Grid, upright.Crop = first.orientation.Undo(first.Grid), first.orientation.Undo(first.Crop)
	if first.IsGroup() {
		upright.Grid.Depth, upright.Crop.Depth = first.Planes(), first.Planes()
	}
	d := &delivery{
		task: t, extent: extent{upright.Grid, upright.Crop, upright.CropCorner()}, frames: frames, joint: joint, send: send,
		sampled: make([]*kspace.Scan, len(frames)),
	}
	for i, f := range frames {
		if f.LiveContrasts() == nil {
			continue
		}
		if d.live = append(d.live, i); t.options.Details && t.window.Keeps(t.window.First+i) {
			d.sampled[i] = f.Pattern()
		}
	}
	return d
}

// join returns the frames that have signal as the contrasts of one acquisition.
func (d *delivery) join() (*stack.Layers, error) {
	var layers []*stack.Layers
	for _, i := range d.live {
		if layers = append(layers, d.frames[i].Layers); d.frames[i].orientation != d.orientation() {
			return nil, fmt.Errorf("frames %d and %d are complete along different axes, so they make no series", d.window.First+d.live[0], d.window.First+i)
		}
	}
	joined, err := stack.Join(layers)
	if err == nil {
		d.layered, d.contrasts = joined.Grid, len(joined.Contrasts)
		d.layered.Depth = joined.Planes()
	}
	return joined, err
}

func (d *delivery) orientation() stack.Orientation { return d.frames[d.live[0]].orientation }

// expect readies the delivery for the slabs of one of so many windows of contrasts.
func (d *delivery) expect(s *shared, windows int) {
	d.warnings = slices.Concat(s.shiftWarnings(), s.shotWarnings())
	if s.Echo != nil && d.notes == nil {
		outcome := "that counts as zero with these options, so expect some blur across the planes"
		if s.fillsEcho() {
			d.echo, outcome = s.Echo, "that is filled in from the smooth phase of the image"
		}
		d.notes = []string{fmt.Sprintf("%.0f%% of each readout is missing at one end, as in an asymmetric echo: %s", 100*s.Echo.Share(), outcome)}
	}
	if d.held == nil && (windows > 1 || d.echo != nil || d.orientation() != stack.Upright) {
		d.held = make([]*Result, d.layered.Depth)
	}
}

// add takes the result of a slab of a window of contrasts.
func (d *delivery) add(result *Result, contrasts, slab window.Window) error {
	result.stacked(d.layered.Height)
	result.Summary.Warnings = append(result.Summary.Warnings, d.warnings...)
	each := d.layered.Depth / d.frames[d.live[0]].Layers.Layers()
	for z := slab.KeepFirst * each; z < slab.KeepEnd*each; z++ {
		own := result
		if slab.Len()*each > 1 {
			own = result.plane(slab.Len()*each, z-slab.First*each)
		}
		if d.held != nil {
			d.held[z] = d.held[z].withWindow(own, contrasts, d.contrasts)
		} else if err := d.sendPlane(z, own); err != nil {
			return err
		}
	}
	return nil
}

// finish sends the planes that were held, or those of a task without signal.
func (d *delivery) finish() error {
	if d.live != nil && d.held == nil {
		return nil
	}
	for frame := 0; d.echo != nil && frame < d.contrasts; frame++ {
		planes := make([][]complex64, len(d.held))
		for z, r := range d.held {
			planes[z] = r.Image.Frame(frame)
		}
		if err := d.echo.Fill(planes); err != nil {
			return err
		}
	}
	take := func(z int) (r *Result) {
		if d.held != nil {
			r, d.held[z] = d.held[z], nil
		}
		return r
	}
	if d.live != nil && d.orientation() != stack.Upright {
		var volume assembly
		for i := range d.held {
			volume.insert(d.orientation(), d.grid, i, take(i))
		}
		whole := volume.finish()
		take = func(z int) *Result { return whole.plane(d.grid.Depth, z) }
	}
	for z := range d.grid.Depth {
		if err := d.sendPlane(z, take(z)); err != nil {
			return err
		}
	}
	return nil
}

// sendPlane sends each frame that the task keeps, from a result whose contrasts are those of all live frames.
func (d *delivery) sendPlane(z int, all *Result) error {
	for repetition := d.window.KeepFirst; repetition < d.window.KeepEnd; repetition++ {
		i := repetition - d.window.First
		p := plane{place: place{repetition, d.position}, extent: d.extent, z: z, sampled: d.sampled[i], joint: d.joint}
		if k := slices.Index(d.live, i); k >= 0 {
			p.result = all.frame(k, len(d.live), d.contrasts/len(d.live)).cropped(d.extent)
			p.result.Summary.add(d.frames[i].findings, d.notes)
		}
		if err := d.send(p); err != nil {
			return err
		}
	}
	return nil
}

// add puts what the search for flaws found ahead of all else, and some notes last.
func (s *Summary) add(found findings, last []string) {
	s.Repairs = append(append([]repair.Repair{}, found.repairs...), s.Repairs...)
	notes := []string{}
	for _, r := range s.Repairs {
		notes = append(notes, r.Message)
	}
	s.Notes = append(notes, slices.Concat(found.notes, s.Notes, last)...)
	s.Warnings = append(append([]kspace.Warning{}, found.warnings...), s.Warnings...)
}

// outbox passes planes on in the order of the output, which is by repetition, position and z. A window gives them in another.
type outbox struct {
	positions int
	visit     func(plane) error
	// next is the slice or volume whose turn it is.
	next    place
	waiting map[place][]plane
}

func newOutbox(positions int, visit func(plane) error) *outbox {
	return &outbox{positions: positions, visit: visit, waiting: map[place][]plane{}}
}

func (o *outbox) put(p plane) error {
	for o.waiting[p.place] = append(o.waiting[p.place], p); len(o.waiting[o.next]) > 0; {
		ready := o.waiting[o.next]
		delete(o.waiting, o.next)
		for _, p := range ready {
			if err := o.visit(p); err != nil {
				return err
			}
			if p.z < p.grid.Depth-1 {
				continue
			}
			if o.next.position++; o.next.position == o.positions {
				o.next = place{repetition: o.next.repetition + 1}
			}
		}
	}
	return nil
}
