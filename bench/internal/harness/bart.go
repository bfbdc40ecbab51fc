package harness

import (
	"bytes"
	"context"
	"errors"
	"os"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/cfl"
	"github.com/jointmri/jointmri/kspace"
)

// Run runs one command of Debian's BART, whose arrays are the folder's .cfl files, and returns what it printed.
func (w *Workspace) Run(ctx context.Context, command string) (string, error) {
	cost, err := w.Time(ctx, BART(command))
	return cost.Output, err
}

// BART returns the command for a line of its arguments.
func BART(line string) Command { return append(Command{"bart"}, strings.Fields(line)...) }

// Compute runs a command with the name of its output appended, and returns that output.
func (w *Workspace) Compute(ctx context.Context, command, output string) ([]complex64, error) {
	if _, err := w.Run(ctx, command+" "+output); err != nil {
		return nil, err
	}
	header, headerErr := os.ReadFile(w.Path(output + ".hdr"))
	data, dataErr := os.ReadFile(w.Path(output + ".cfl"))
	if err := errors.Join(headerErr, dataErr); err != nil {
		return nil, err
	}
	source, err := cfl.Open(bytes.NewReader(header), bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	return array.ReadAll(source)
}

// Put writes a row-major array, so that the last axis of shape is BART's dim 0.
func (w *Workspace) Put(name string, values []complex64, shape ...int) error {
	var header, data bytes.Buffer
	if err := cfl.Write(&header, &data, array.FromSlice(array.Header{Shape: shape, Kind: array.Complex}, values)); err != nil {
		return err
	}
	return errors.Join(os.WriteFile(w.Path(name+".hdr"), header.Bytes(), 0o666), os.WriteFile(w.Path(name+".cfl"), data.Bytes(), 0o666))
}

// PutCoils writes the data of a Cartesian scan, with x in dim 0.
func (w *Workspace) PutCoils(name string, s *kspace.Scan) error {
	return w.Put(name, s.Data, s.Coils, 1, s.Height, s.Width)
}
