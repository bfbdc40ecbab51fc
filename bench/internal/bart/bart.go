// Package bart runs Debian's BART, the peer of the benchmarks, in a scratch folder.
package bart

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/cfl"
	"github.com/jointmri/jointmri/kspace"
)

// Workspace is a folder of .cfl files, which commands refer to by name.
type Workspace struct{ Version, Folder string }

// New makes a workspace. The caller must close it.
func New(ctx context.Context) (*Workspace, error) {
	w := &Workspace{}
	version, err := w.Run(ctx, "version")
	if err != nil {
		return nil, fmt.Errorf("this needs Debian's bart package: %w", err)
	}
	w.Version = strings.TrimSpace(version)
	w.Folder, err = os.MkdirTemp("", "bart")
	return w, err
}

// Close removes the folder.
func (w *Workspace) Close() { _ = os.RemoveAll(w.Folder) }

// Path returns the path of a file in the folder.
func (w *Workspace) Path(name string) string { return filepath.Join(w.Folder, name) }

// Run runs one command, and returns what it printed.
func (w *Workspace) Run(ctx context.Context, command string) (string, error) {
	cmd := exec.CommandContext(ctx, "bart", strings.Fields(command)...)
	cmd.Dir = w.Folder
	out, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("bart %s: %w\n%s", command, err, out)
	}
	return string(out), nil
}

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
