package dicom

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// dataset holds encoded attributes, in explicit VR little endian. They may be set in any order.
type dataset map[tag][]byte

// encode returns the attributes in the order of their tags.
func (d dataset) encode() (raw []byte) {
	for _, t := range slices.Sorted(maps.Keys(d)) {
		raw = append(raw, d[t]...)
	}
	return raw
}

// fileHead returns the preamble and group 2.
func fileHead(instanceUID string) []byte {
	d := dataset{}
	d.text(0x0002_0001, "OB", "\x00\x01") // version
	d.text(tagStorageClass, "UI", mrImageClass)
	d.text(0x0002_0003, "UI", instanceUID)
	d.text(tagTransferSyntax, "UI", explicitVR)
	d.text(0x0002_0012, "UI", implementationUID)
	d.set(0x0002_0000, "UL", binary.LittleEndian.AppendUint32(nil, uint32(len(d.encode()))))
	return slices.Concat(make([]byte, preambleSize), []byte("DICM"), d.encode())
}

// appendHead appends what comes before a value. An item has no VR.
func appendHead(raw []byte, t tag, vr string, length int) []byte {
	le := binary.LittleEndian
	raw = append(le.AppendUint16(le.AppendUint16(raw, uint16(t>>16)), uint16(t)), vr...)
	switch {
	case t == tagItem:
		return le.AppendUint32(raw, uint32(length))
	case hasLongLength(vr):
		return le.AppendUint32(append(raw, 0, 0), uint32(length))
	}
	return le.AppendUint16(raw, uint16(length))
}

func (d dataset) set(t tag, vr string, value []byte) {
	d[t] = append(appendHead(nil, t, vr, len(value)), value...)
}

func (d dataset) text(t tag, vr, value string) {
	if len(value)%2 == 1 && vr == "UI" {
		value += "\x00"
	} else if len(value)%2 == 1 {
		value += " "
	}
	d.set(t, vr, []byte(value))
}

func (d dataset) short(t tag, value int) {
	d.set(t, "US", binary.LittleEndian.AppendUint16(nil, uint16(value)))
}

func (d dataset) double(t tag, value float64) {
	d.set(t, "FD", binary.LittleEndian.AppendUint64(nil, math.Float64bits(value)))
}

func (d dataset) decimals(t tag, values ...float64) {
	fields := make([]string, len(values))
	for i, v := range values {
		if v == 0 {
			v = 0 // not "-0"
		}
		// Nine digits always fit the 16 characters allowed.
		fields[i] = strconv.FormatFloat(v, 'g', 9, 64)
	}
	d.text(t, "DS", strings.Join(fields, `\`))
}

// sequence sets one that has a single item.
func (d dataset) sequence(t tag, item dataset) {
	raw := item.encode()
	d.set(t, "SQ", append(appendHead(nil, tagItem, "", len(raw)), raw...))
}
