package mat

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/hdf5"
)

// transposed is an HDF5 dataset as MATLAB sees it: the same storage with the axes reversed.
type transposed struct {
	array.Source
	header array.Header
}

func (t transposed) Header() array.Header { return t.header }

func (c *contents) addVersion73(r io.ReaderAt) error {
	file, err := hdf5.Open(r, c.size)
	if err != nil {
		return fmt.Errorf("MAT version 7.3: %w", err)
	}
	return c.addMembers(file.Root(), "", 0)
}

func (c *contents) addMembers(group *hdf5.Object, prefix string, depth int) error {
	names, err := group.Members()
	if err != nil {
		return err
	}
	for _, name := range names {
		if name == "#refs#" || name == "#subsystem#" {
			continue // the insides of cells and objects
		}
		if err := c.visit(depth); err != nil {
			return err
		}
		member, err := group.Lookup(name)
		if err == nil {
			err = c.addObject(member, prefix+name, depth)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", printable(name), err)
		}
	}
	return nil
}

func (c *contents) addObject(o *hdf5.Object, name string, depth int) error {
	class, err := className(o)
	if err != nil {
		return err
	}
	has := func(attribute string) bool {
		_, err := o.Attribute(attribute)
		return err == nil
	}
	numeric := []string{"double", "single", "logical", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"}
	switch isStruct := o.IsGroup() && (class == "struct" || class == ""); {
	case has("MATLAB_empty"):
		c.skip(name, "empty")
	case has("MATLAB_sparse"):
		c.skip(name, "sparse matrix")
	case isStruct && depth == mostDepth:
		c.skip(name, "struct nested too deeply")
	case isStruct:
		return c.addMembers(o, name+".", depth+1)
	case class == "cell":
		return c.addCell(o, name, depth)
	case class == "char":
		c.skip(name, "text")
	case o.IsDataset() && (class == "" || slices.Contains(numeric, class)):
		return c.addDataset(o, name, depth)
	default:
		c.skip(name, "object")
	}
	return nil
}

// className returns "" for what other programs have added to the file.
func className(o *hdf5.Object) (string, error) {
	attribute, err := o.Attribute("MATLAB_class")
	if errors.Is(err, hdf5.ErrNotFound) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	names, err := attribute.Strings()
	if err != nil || len(names) == 0 {
		return "", err
	}
	return names[0], nil
}

// addCell lists the wanted element of a cell array, if it has that.
func (c *contents) addCell(o *hdf5.Object, name string, depth int) error {
	if references, err := o.Dataset(); err == nil && depth < mostDepth {
		if index, element, found := c.wantedElement(name, "{}", references.Len()); found {
			return c.addReferred(references, index, element, depth)
		}
	}
	c.skip(name, "cell array")
	return nil
}

// addColumn lists one field of the wanted element of a struct array. MATLAB stores each field as a reference for every element.
func (c *contents) addColumn(references *hdf5.Dataset, name string, depth int) error {
	if dot := strings.LastIndex(name, "."); dot > 0 && depth < mostDepth {
		if index, element, found := c.wantedElement(name[:dot], "()", references.Len()); found {
			return c.addReferred(references, index, element+name[dot:], depth)
		}
	}
	c.skip(name, "struct array")
	return nil
}

func (c *contents) addReferred(references *hdf5.Dataset, index int64, name string, depth int) error {
	o, err := references.Follow(index)
	if err != nil {
		return err
	}
	return c.addObject(o, name, depth+1)
}

func (c *contents) addDataset(o *hdf5.Object, name string, depth int) error {
	dataset, err := o.Dataset()
	if err != nil {
		return err
	}
	if !dataset.IsNumeric() {
		return c.addColumn(dataset, name, depth)
	}
	if dataset.Len() == 0 {
		c.skip(name, "empty")
		return nil
	}
	if err := checkGrowth(bytesInMemory*dataset.Len(), c.size); err != nil {
		return err
	}
	source, err := dataset.Source()
	if err != nil {
		return err
	}
	shape := slices.Clone(dataset.Shape)
	slices.Reverse(shape)
	for len(shape) < 2 {
		shape = append(shape, 1)
	}
	c.arrays = append(c.arrays, transposed{source, array.Header{Name: name, Shape: shape, ColumnMajor: true, Kind: source.Header().Kind}})
	return nil
}
