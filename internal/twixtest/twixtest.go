// Package twixtest writes Siemens raw data files, for tests and benchmarks.
package twixtest

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/vec"
)

// Bits of a packet's mask.
const (
	End               = 1 << 0
	Feedback          = 1 << 1
	Sync              = 1 << 5
	SignReversed      = 1 << 17
	PhaseCorrection   = 1 << 21
	Reference         = 1 << 22
	ReferenceAndImage = 1 << 23
	Reflect           = 1 << 24
	Noise             = 1 << 25
)

// Counters are the fields that every software line has in one block, in their order.
type Counters struct {
	Mask                                                     uint64
	Samples, Coils                                           uint16
	Line, Average, Slice, Partition, Echo, Phase, Repetition uint16
	Set, Segment                                             uint16
	Free                                                     [5]uint16
	CutPre, CutPost, CentreColumn                            uint16
	_                                                        [10]byte
	CentreLine, CentrePartition                              uint16
}

// A Packet is one readout. For a mask with Sync or End, Data is only filling.
type Packet struct {
	Counters
	Position   [3]float32
	Quaternion [4]float32
	// Time is in ticks of 2.5 ms. Parameters are those that a sequence passes to its reconstruction, from VD on.
	Time       uint32
	Parameters [7]uint16
	Data       []complex64 // (coil, sample)
}

// A Measurement is a protocol and its packets, without the closing one.
type Measurement struct {
	// Settings are those of MeasYaps, and Derived is the text of Meas.
	Settings map[string]string
	Derived  string
	Packets  []Packet
}

var le = binary.LittleEndian

func (m Measurement) protocol() []byte {
	var settings strings.Builder
	for _, key := range slices.Sorted(maps.Keys(m.Settings)) {
		fmt.Fprintf(&settings, "%s\t = \t%s\n", key, m.Settings[key])
	}
	b := le.AppendUint32(make([]byte, 4), 3)
	for _, text := range [][2]string{
		{"Config", `<ParamString."PatientName"> { "Phantom^Water" }`},
		{"Meas", m.Derived},
		{"MeasYaps", "### ASCCONV BEGIN ###\n" + settings.String() + "### ASCCONV END ###\n"},
	} {
		b = append(le.AppendUint32(append(b, text[0]+"\x00"...), uint32(len(text[1]))), text[1]...)
	}
	const shortest = 1 << 14 // other readers take a short VB protocol for a table of measurements
	b = append(b, make([]byte, shortest-len(b)%shortest)...)
	le.PutUint32(b, uint32(len(b)))
	return b
}

// put stores values of a fixed size at an offset.
func put(b []byte, offset int, values ...any) {
	for _, v := range values {
		n, err := binary.Encode(b[offset:], le, v)
		if err != nil {
			panic(err)
		}
		offset += n
	}
}

func (p Packet) size(vb bool) int {
	switch {
	case p.Mask&(Sync|End) != 0:
		return 192 + 8*len(p.Data)
	case vb:
		return 128*int(p.Coils) + 8*len(p.Data)
	}
	return 192 + 32*int(p.Coils) + 8*len(p.Data)
}

func (p Packet) encode(vb bool) []byte {
	b := make([]byte, p.size(vb))
	header := func(at int) {
		put(b, at, uint32(len(b)), [8]byte{}, p.Time)
		if vb {
			put(b, at+20, p.Counters, [16]byte{}, p.Position, p.Quaternion)
		} else {
			put(b, at+40, p.Counters, p.Position, p.Quaternion, p.Parameters)
		}
	}
	header(0)
	for coil := range int(p.Coils) {
		n := int(p.Samples)
		if vb {
			header(coil * (128 + 8*n))
			put(b, coil*(128+8*n)+124, [2]uint16{uint16(coil)}, p.Data[coil*n:][:n])
		} else {
			put(b, 192+coil*(32+8*n)+24, [4]uint16{uint16(coil)}, vec.Parts(p.Data[coil*n:][:n]))
		}
	}
	return b
}

var closing = Packet{Counters: Counters{Mask: End}, Data: make([]complex64, 20)}

// write leaves any error in w.
func (m Measurement) write(w *bufio.Writer, vb bool) {
	_, _ = w.Write(m.protocol())
	for _, p := range append(slices.Clip(m.Packets), closing) {
		_, _ = w.Write(p.encode(vb))
	}
}

// WriteVB writes a file of the VB line, which holds one measurement.
func WriteVB(to io.Writer, m Measurement) error {
	w := bufio.NewWriter(to)
	m.write(w, true)
	return w.Flush()
}

// WriteVD writes a file as VD, VE and XA do.
func WriteVD(to io.Writer, measurements ...Measurement) error {
	table := make([]byte, 10240)
	put(table, 4, uint32(len(measurements)))
	offset := len(table)
	for i, m := range measurements {
		size := len(m.protocol()) + closing.size(false)
		for _, p := range m.Packets {
			size += p.size(false)
		}
		put(table, 8+152*i, uint32(i+1), uint32(i+1), uint64(offset), uint64(size), []byte("Phantom^Water"))
		offset += size
	}
	w := bufio.NewWriter(to)
	_, _ = w.Write(table)
	for _, m := range measurements {
		m.write(w, false)
	}
	return w.Flush()
}
