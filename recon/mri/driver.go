package mri

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/memory"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
	"github.com/jointmri/jointmri/recon/mri/internal/stack"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
	"github.com/jointmri/jointmri/recon/mri/internal/window"
)

// driver takes a whole scan to its images. Every entry point of the package wraps it.
//
// It cuts the scan into tasks, each a window of frames at one position, and carries what they share:
// the plan of the repairs and the reference of the phase through the whole scan, the check's verdict through a series,
// and the maps and the weight through a run.
type driver struct {
	source  acquisition.Source
	options StudyOptions
	// encoder gives the physics of the scan.
	encoder                encoding.Encoder
	repetitions, positions int

	// planRepairs says that options.Plan is for the driver to settle. reference is nil until some signal has been read.
	planRepairs bool
	reference   []complex64
	// windows divide the repetitions. Without joint, each has one.
	windows []window.Window
	joint   bool
	lanes   int
	// frames has what has been read and is still needed, and precedents what the last task at each position hands on.
	frames     map[place]*frame
	precedents []*precedent
	runs       []*run
	// lead is nil unless the slices may take the shortcut.
	lead *lead

	fields   fields
	progress *meter
	out      *outbox
}

// place is that of a slice or a volume in a scan.
type place struct{ repetition, position int }

// frame is a slice or a volume that has been read. It is opened by the first task that needs it.
type frame struct {
	stored  acquisition.Stored
	readErr error
	// streamed says that stored has Planes, which go back to the reader.
	streamed bool

	once    sync.Once
	opened  *opened
	openErr error
}

// precedent carries the verdict of the check from the first window of a series to the others, which are then smoothed alike.
type precedent struct {
	verdict *check.Verdict
	// done is closed when the verdict may be read.
	done chan struct{}
}

func newDriver(source acquisition.Source, o StudyOptions, visit func(plane) error) *driver {
	d := &driver{source: source, options: o, encoder: encoding.OffResonant, frames: map[place]*frame{}}
	d.repetitions, d.positions = source.Size()
	d.options.Frames = max(o.Frames, 1)
	d.planRepairs = o.Plan == nil && o.Mends() && d.repetitions*d.positions > 1
	d.precedents, d.out = make([]*precedent, d.positions), newOutbox(d.positions, visit)
	d.runs, d.progress = make([]*run, d.positions), &meter{report: o.Progress}
	return d
}

func (d *driver) run(ctx context.Context) error {
	if err := d.options.Validate(); err != nil {
		return err
	}
	if err := d.prepare(ctx); err != nil {
		return err
	}
	return d.runTasks(ctx, 0, d.tasks(), d.lanes)
}

func (d *driver) tasks() int { return len(d.windows) * d.positions }

// prepare settles what all tasks share, and cuts them. What cannot be read fails in its turn, so that the first fault is the one reported.
func (d *driver) prepare(ctx context.Context) error {
	d.options.report(StageCalibrate, 0, 1)
	d.joint = d.options.Frames > 1 && d.options.LearnsCovariance()
	positions := []int{0}
	if d.read(place{}).stored.Scan != nil {
		positions = repair.Probes(d.positions)
	}
	var probes []*frame
	for _, position := range positions {
		probes = append(probes, d.read(place{0, position}))
	}
	if err := d.settle(ctx, probes); err != nil {
		return d.blame(place{0, positions[0]}, err)
	}
	length := 1
	d.lanes = 1
	if first, err := d.open(ctx, probes[0]); err == nil {
		o := d.optionsAt(positions[0], window.Window{End: 1})
		length = d.windowLength(ctx, first, positions[0], o)
		if err := admit(first.Acquisition, length, o); err != nil {
			return d.blame(place{0, positions[0]}, err)
		}
		if err := d.findLead(ctx, first, positions[0]); err != nil {
			return err
		}
		d.lanes = d.countLanes(first, length, o)
	}
	d.joint = length > 1
	for first := 0; first < d.repetitions; first += d.options.Frames {
		for _, w := range window.Cut(d.options.Frames, length) {
			d.windows = append(d.windows, window.Window{First: first + w.First, End: first + w.End, KeepFirst: first + w.KeepFirst, KeepEnd: first + w.KeepEnd})
		}
	}
	for at := range d.frames {
		if at.position > 0 {
			delete(d.frames, at) // reading it again takes less than holding it for so long
		}
	}
	d.progress.tasks = d.tasks()
	return ctx.Err()
}

func (d *driver) read(at place) *frame {
	if d.frames[at] == nil {
		f := &frame{}
		f.stored, f.readErr = d.source.Read(at.repetition, at.position)
		f.streamed, d.frames[at] = f.stored.Planes != nil, f
	}
	return d.frames[at]
}

func (d *driver) open(ctx context.Context, f *frame) (*opened, error) {
	if f.readErr != nil {
		return nil, f.readErr
	}
	f.once.Do(func() {
		f.opened, f.openErr = d.openInField(ctx, f.stored)
		f.stored = acquisition.Stored{}
	})
	return f.opened, f.openErr
}

// settle takes the plan of the repairs and the reference of the phase from some slices, or from a volume.
func (d *driver) settle(ctx context.Context, probes []*frame) (err error) {
	var scans []*kspace.Scan
	for _, f := range probes {
		if f.readErr == nil && f.stored.Scan != nil && f.stored.Scan.Validate() == nil {
			scans = append(scans, f.stored.Scan)
		}
	}
	if d.planRepairs {
		d.options.Plan = nil
		if scans != nil {
			if d.options.Plan, err = repair.NewPlan(ctx, scans...); err != nil {
				return err
			}
		}
	}
	var layers []*stack.Layers
	for _, f := range probes {
		if scan, err := d.open(ctx, f); err == nil {
			layers, d.options.Plan = append(layers, scan.Layers), cmp.Or(scan.plan, d.options.Plan)
		}
	}
	if layers != nil {
		d.reference, err = stack.PhaseReference(ctx, layers...)
	}
	return err
}

// windowLength returns how many frames are solved at once, given the first of a position.
func (d *driver) windowLength(ctx context.Context, first *opened, position int, o Options) int {
	if !d.joint {
		return 1
	}
	length := min(FramesInWindow(len(first.Contrasts)), d.options.Frames)
	// A slice has the same windows on every machine. Those of volumes would seldom fit.
	for first.Grid.Depth > 1 && length > 1 && loadOf(first.Acquisition, length, o).Memory() > memory.Budget() {
		if length--; length < min(tuning.ShortestWindow, d.options.Frames) {
			return 1
		}
	}
	if maps, err := first.Maps(0, 1); length == 1 || err != nil || maps != nil || sharesOneImage(ctx, []*stack.Layers{first.Layers}, o) {
		return length
	}
	var frames []*stack.Layers
	for repetition := range length {
		scan, err := d.open(ctx, d.read(place{repetition, position}))
		if err != nil {
			return length // it fails in its turn
		}
		frames = append(frames, scan.Layers)
	}
	if slices.ContainsFunc(frames, func(l *stack.Layers) bool { return l.LiveContrasts() != nil }) && !sharesOneImage(ctx, frames, o) {
		return 1
	}
	return length
}

// sharesOneImage reports whether frames have one image for all coils, as their joint prior needs.
func sharesOneImage(ctx context.Context, frames []*stack.Layers, o Options) bool {
	joined, err := stack.Join(frames)
	var s *stack.Stack
	if err == nil {
		s, err = stack.New(ctx, joined, true)
	}
	if err != nil {
		return !errors.Is(err, ErrNoSignal) // the solve will say what is wrong
	}
	return len(s.Survey.Noise.Live) == 1 || o.Model != ModelCoils && s.Survey.CalibrationObstacle() == ""
}

// countLanes returns the number of tasks to run side by side. With one, each task spreads over the cores, as a volume does well.
func (d *driver) countLanes(first *opened, length int, o Options) int {
	independent := d.positions
	if length == 1 {
		independent *= d.repetitions
	}
	if independent == 1 || first.Grid.Depth > 1 {
		return 1
	}
	fit := cmp.Or(memory.Size(d.options.Memory), memory.Budget()) / loadOf(first.Acquisition, length, o).Memory()
	if lanes := min(independent, parallel.Workers(), int(fit)); parallel.FillsCores(lanes) {
		return lanes
	}
	return 1
}

// optionsAt returns those of a task.
func (d *driver) optionsAt(position int, w window.Window) Options {
	o := d.options.Options
	for repetition := w.First; d.options.DetailsOf != nil && repetition < w.End; repetition++ {
		o.Details = o.Details || d.options.DetailsOf(repetition, position)
	}
	// Each window of a series has posterior samples of its own.
	o.Seed += uint64(w.First%d.options.Frames) << 48
	return o
}

// runTasks runs those from first up to end, so many side by side, and sends their planes out in order.
func (d *driver) runTasks(ctx context.Context, first, end, lanes int) error {
	take := func(i int) (func() ([]plane, error), error) {
		t, err := d.take(ctx, first+i)
		if err != nil {
			return nil, err
		}
		return func() (planes []plane, err error) {
			send := d.out.put
			if lanes > 1 {
				send = func(p plane) error { planes = append(planes, p); return nil }
			}
			err = d.work(ctx, t, send)
			return planes, err
		}, nil
	}
	return parallel.InOrder(ctx, end-first, lanes, take, func(_ int, planes []plane) error {
		for _, p := range planes {
			if err := d.out.put(p); err != nil {
				return err
			}
		}
		return nil
	})
}

// task is a window of frames at one position.
type task struct {
	index, position int
	window          window.Window
	frames          []*frame
	options         Options
	reference       []complex64
	// before is that of the last window of the series, or nil. own is for the next.
	before, own *precedent
	// run is nil unless the task is one of several repetitions that make no series.
	run *run
	// maps is nil unless those of another task may serve.
	maps *mapsRelay
	// unjudged says that nobody will read the warnings.
	unjudged bool
	// lead is the driver's. leads says that this task is to find it, and then sets samples.
	lead    *lead
	leads   bool
	samples levels
}

// take reads what a task needs. It is called for each in turn, never concurrently.
func (d *driver) take(ctx context.Context, index int) (*task, error) {
	t := &task{index: index, position: index % d.positions, window: d.windows[index/d.positions], own: &precedent{done: make(chan struct{})}}
	needed := d.repetitions
	if next := index/d.positions + 1; next < len(d.windows) {
		needed = d.windows[next].First
	}
	for at := (place{t.window.First, t.position}); at.repetition < t.window.End; at.repetition++ {
		f := d.read(at)
		if f.readErr != nil {
			return nil, f.readErr
		}
		if d.reference == nil {
			if err := d.settle(ctx, []*frame{f}); err != nil {
				return nil, d.blame(at, err)
			}
		}
		// A reader serves one volume at a time, so each is opened before the next is read.
		if f.streamed {
			if _, err := d.open(ctx, f); err != nil {
				return nil, d.blame(at, err)
			}
		}
		if t.frames = append(t.frames, f); at.repetition < needed {
			delete(d.frames, at)
		}
	}
	t.options, t.reference, t.lead = d.optionsAt(t.position, t.window), d.reference, d.lead
	if d.joint && t.window.First%d.options.Frames > 0 {
		t.before = d.precedents[t.position]
	}
	if d.precedents[t.position] = t.own; d.options.Frames == 1 && d.repetitions > 1 {
		t.run = newRun(t.window.First, d.runs[t.position])
		d.runs[t.position], t.maps = t.run, t.run.maps
	}
	return t, nil
}

// work opens and solves a task.
func (d *driver) work(ctx context.Context, t *task, send func(plane) error) error {
	defer close(t.own.done)
	defer t.run.end()
	if t.before != nil {
		<-t.before.done
		t.own.verdict = t.before.verdict
	}
	frames := make([]*opened, len(t.frames))
	for i, f := range t.frames {
		var err error
		if frames[i], err = d.open(ctx, f); err != nil {
			return d.blame(place{t.window.First + i, t.position}, err)
		}
	}
	if before := frames[0].calibrated; before != nil {
		t.maps = newMapsRelay(before)
	}
	t.frames, t.options = nil, t.options.suited(frames[0].Acquisition)
	var unsent error
	err := d.solve(ctx, t, frames, func(p plane) error {
		unsent = send(p)
		return unsent
	})
	if err != nil && unsent == nil {
		return d.blame(place{t.window.KeepFirst, t.position}, err)
	}
	return err
}

// blame says where an error arose, and puts a problem that the solver refuses down to the options.
func (d *driver) blame(at place, err error) error {
	if errors.Is(err, recon.ErrInvalid) {
		err = invalid("%s", strings.TrimPrefix(err.Error(), recon.ErrInvalid.Error()+": "))
	}
	return d.source.Blame(at.repetition, at.position, err)
}
