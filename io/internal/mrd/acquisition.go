package mrd

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/io/internal/hdf5"
	"github.com/jointmri/jointmri/io/internal/raw"
)

const (
	maxAcquisitions           = 1 << 24
	compressed      raw.Flags = 15 << (53 - 1)
)

// table is the dataset of acquisitions. Writers differ in their padding, so its fields are found by name.
type table struct {
	file             *hdf5.File
	dataset          *hdf5.Dataset
	fileSize         int64
	data, trajectory hdf5.Member
	stored           []byte
	// sequences and extras are those of each readout, at its Place.
	sequences []sequences
	extras    []extras
}

type sequences struct{ data, trajectory hdf5.Sequence }

func openTable(h *hdf5.File, path string, fileSize int64) (*table, error) {
	d, err := h.Dataset(path)
	if errors.Is(err, hdf5.ErrNotFound) {
		return nil, errors.New("the ISMRMRD file has a header but no raw data")
	}
	if err != nil {
		return nil, err
	}
	// Each acquisition has samples in the heap, which is never compressed.
	const fewestBytes = 24
	if d.Len() > min(maxAcquisitions, fileSize/fewestBytes) {
		return nil, fmt.Errorf("%d acquisitions are more than the limit of %d, or than a file of %d bytes holds", d.Len(), maxAcquisitions, fileSize)
	}
	return &table{file: h, dataset: d, fileSize: fileSize}, d.CheckSize()
}

// fieldFinder locates fields of a record, and remembers one that is missing.
type fieldFinder struct {
	record  *hdf5.Type
	missing string
}

// find returns the field at a path, with its offset in the record.
func (f *fieldFinder) find(fits func(*hdf5.Type) bool, path ...string) hdf5.Member {
	field := hdf5.Member{Type: f.record}
	for _, name := range path {
		inner, found := field.Type.Member(name)
		if !found {
			f.missing = name
			return field
		}
		inner.Offset += field.Offset
		field = inner
	}
	if !fits(field.Type) {
		f.missing = field.Name
	}
	return field
}

func isInteger(t *hdf5.Type) bool  { return t.Class == hdf5.Integer && t.IsNumber() }
func isSequence(t *hdf5.Type) bool { return t.Class == hdf5.VariableLength && t.Base.IsNumber() }
func isVector(t *hdf5.Type) bool {
	return t.Class == hdf5.Array && t.Base.IsNumber() && t.Size == 3*t.Base.Size
}

// newDecoder returns a function that decodes a record into an acquisition.
func (t *table) newDecoder() (func(record []byte) raw.Readout, error) {
	var a raw.Readout
	var p raw.Pose
	type counter struct {
		hdf5.Member
		to *int
	}
	f := fieldFinder{record: t.dataset.Type}
	head := func(name string, to *int) counter { return counter{f.find(isInteger, "head", name), to} }
	index := func(name string, to *int) counter { return counter{f.find(isInteger, "head", "idx", name), to} }
	counters := []counter{
		head("number_of_samples", &a.Samples), head("active_channels", &a.Coils), head("center_sample", &a.Centre),
		head("discard_pre", &a.DiscardPre), head("discard_post", &a.DiscardPost),
		head("encoding_space_ref", &a.Encoding), head("trajectory_dimensions", &a.Dimensions),
		index("kspace_encode_step_1", &a.Line[0]), index("kspace_encode_step_2", &a.Line[1]),
		index("average", &a.Average), index("contrast", &a.Contrast), index("slice", &a.Slice),
		index("repetition", &a.Repetition), index("set", &a.Set), index("phase", &a.Phase),
	}
	flagBits, dwell := f.find(isInteger, "head", "flags"), f.find((*hdf5.Type).IsNumber, "head", "sample_time_us")
	var vectors [4]hdf5.Member
	for i, name := range [...]string{"position", "read_dir", "phase_dir", "slice_dir"} {
		vectors[i] = f.find(isVector, "head", name)
	}
	t.data, t.trajectory = f.find(isSequence, "data"), f.find(isSequence, "traj")
	if f.missing != "" {
		return nil, fmt.Errorf("the ISMRMRD acquisitions have no field %q of the standard type", f.missing)
	}
	readExtras := t.newExtrasDecoder()
	poses := map[raw.Pose]*raw.Pose{} // shared, as there are few
	return func(record []byte) raw.Readout {
		for _, c := range counters {
			*c.to = int(min(c.Type.Uint(record[c.Offset:]), 0xffff))
		}
		a.Flags, a.Dwell = raw.Flags(flagBits.Type.Uint(record[flagBits.Offset:])), float32(dwell.Type.Float(record[dwell.Offset:]))
		for i, to := range [...]*raw.Vector{&p.Position, &p.Directions[0], &p.Directions[1], &p.Directions[2]} {
			number := vectors[i].Type.Base
			for j := range to {
				to[j] = number.Float(record[vectors[i].Offset+j*number.Size:])
			}
		}
		readExtras(record, &a)
		if a.Pose = poses[p]; a.Pose == nil {
			a.Pose = new(p)
			poses[p] = a.Pose
		}
		return a
	}, nil
}

// newExtrasDecoder returns a function that adds a record's extras to the table, and sets its clock. Fields that a writer left out count as zero.
func (t *table) newExtrasDecoder() func(record []byte, a *raw.Readout) {
	optional := func(path ...string) func(record []byte, i int) uint64 {
		f := fieldFinder{record: t.dataset.Type}
		field := f.find(func(t *hdf5.Type) bool { return isInteger(t) || t.Class == hdf5.Array && isInteger(t.Base) }, path...)
		number := field.Type
		if f.missing == "" && number.Class == hdf5.Array {
			number = number.Base
		}
		return func(record []byte, i int) uint64 {
			if f.missing != "" || (i+1)*number.Size > field.Type.Size {
				return 0
			}
			return number.Uint(record[field.Offset+i*number.Size:])
		}
	}
	stamp, parameters := optional("head", "acquisition_time_stamp"), optional("head", "user_int")
	segment, user := optional("head", "idx", "segment"), optional("head", "idx", "user")
	var ticker raw.Ticker
	return func(record []byte, a *raw.Readout) {
		e := extras{segment: uint16(segment(record, 0))}
		for i := range e.user {
			e.user[i] = uint16(user(record, i))
		}
		for i := range e.parameters {
			e.parameters[i] = uint16(parameters(record, i))
		}
		t.extras, a.Clock = append(t.extras, e), ticker.Seconds(uint32(stamp(record, 0)))
	}
}

// readHeaders lists the acquisitions, and leaves their samples in the file.
func (t *table) readHeaders() ([]*raw.Readout, error) {
	decode, err := t.newDecoder()
	if err != nil {
		return nil, err
	}
	size := t.dataset.Type.Size
	records := make([]byte, max(1, 64<<10/size)*size)
	var all []*raw.Readout
	claimed := int64(0)
	for left := int(t.dataset.Len()); left > 0; left -= len(records) / size {
		records = records[:min(len(records), left*size)]
		if err := t.dataset.ReadStored(records, int64(len(all))); err != nil {
			return nil, err
		}
		for record := range slices.Chunk(records, size) {
			a := decode(record)
			s := sequences{t.file.Sequence(record[t.data.Offset:]), t.file.Sequence(record[t.trajectory.Offset:])}
			a.Place, a.Fault = int64(len(all)), s.check(&a)
			claimed += int64(s.data.Len)*int64(t.data.Type.Base.Size) + int64(s.trajectory.Len)*int64(t.trajectory.Type.Base.Size)
			if claimed > t.fileSize {
				return nil, fmt.Errorf("the first %d acquisitions claim more samples than a file of %d bytes holds", len(all)+1, t.fileSize)
			}
			all, t.sequences = append(all, &a), append(t.sequences, s)
		}
	}
	return all, nil
}

// check compares a readout's header with what is stored for it.
func (s sequences) check(a *raw.Readout) error {
	if int(s.trajectory.Len) != a.Dimensions*a.Samples {
		a.Dimensions = 0
	}
	switch {
	case s.data.Len == 0:
		a.Samples = 0
	case a.Flags&compressed != 0:
		return errors.New("ISMRMRD acquisitions with compressed samples are not supported")
	case int(s.data.Len) != 2*a.Samples*a.Coils:
		return fmt.Errorf("an acquisition has %d numbers, but its header says %d complex samples from %d coils", s.data.Len, a.Samples, a.Coils)
	}
	return nil
}

func (t *table) readSamples(dst []complex64, a *raw.Readout) error {
	return t.readFloats(hdf5.FloatsOf(dst), t.sequences[a.Place].data, t.data)
}

func (t *table) readTrajectory(dst []float32, a *raw.Readout) error {
	return t.readFloats(dst, t.sequences[a.Place].trajectory, t.trajectory)
}

func (t *table) readFloats(dst []float32, s hdf5.Sequence, field hdf5.Member) (err error) {
	if t.stored, err = t.file.ReadSequence(t.stored, s, field.Type.Base); err == nil {
		field.Type.Base.Floats(dst, t.stored)
	}
	return err
}
