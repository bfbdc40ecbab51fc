package hdf5

import (
	"encoding/binary"
	"fmt"
)

// Follow returns the object that element i of a dataset of object references points to.
func (d *Dataset) Follow(i int64) (*Object, error) {
	var address [8]byte
	if d.Type.Class != Other || d.Type.Size != len(address) {
		return nil, d.holdsNo("object references")
	}
	if err := d.ReadStored(address[:], i); err != nil {
		return nil, err
	}
	return d.file.readObject(fmt.Sprintf("%s[%d]", d.Name, i), binary.LittleEndian.Uint64(address[:]))
}
