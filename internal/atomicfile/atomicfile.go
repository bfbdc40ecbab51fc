// Package atomicfile writes files that appear whole or not at all, even if the
// process is killed. It does not wait for the disk, so a power cut is not covered.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

const (
	tempSuffix = ".tmp"
	// tempDigits is the length of the random part of a temporary name.
	tempDigits = 12
	// maxStem leaves room for the rest of a temporary name within the usual 255 bytes.
	maxStem  = 200
	maxLinks = 40
)

// File is an output that is being written under a temporary name beside its target.
type File struct {
	temp     *os.File
	target   string
	done     bool
	nameless bool
}

// Create begins a file that will replace path, or what path links to. It keeps
// the permissions of an earlier file. Call [File.Close] in any case.
func Create(path string) (*File, error) {
	target := Target(path)
	earlier, err := os.Stat(target)
	if err == nil && !earlier.Mode().IsRegular() {
		return nil, fmt.Errorf("cannot write %s: it is not an ordinary file", path)
	}
	temp, err := os.OpenFile(tempName(target), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, failure(path, err)
	}
	if earlier != nil {
		// Some file systems have no permissions to keep.
		_ = temp.Chmod(earlier.Mode().Perm())
	}
	return &File{temp: temp, target: target}, nil
}

// Scratch begins a file on the same disk as path that is only to be read back and closed.
func Scratch(path string) (*File, error) {
	temp, err := os.OpenFile(tempName(Target(path)), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, failure(path, err)
	}
	// Where an open file can lose its name, not even a kill leaves it behind.
	return &File{temp: temp, target: path, nameless: os.Remove(temp.Name()) == nil}, nil
}

// Write appends to the file, unbuffered.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.temp.Write(p)
	return n, failure(f.target, err)
}

// ReadAt reads back what was written.
func (f *File) ReadAt(p []byte, offset int64) (int, error) { return f.temp.ReadAt(p, offset) }

// Commit puts the file in place of its target.
func (f *File) Commit() error { return CommitAll(f) }

// CommitAll commits files that belong together. All are finished before the first
// is renamed, so they disagree only for the moment between the renames.
func CommitAll(files ...*File) error {
	for _, f := range files {
		if err := f.temp.Close(); err != nil {
			return failure(f.target, err)
		}
	}
	for _, f := range files {
		if err := os.Rename(f.temp.Name(), f.target); err != nil {
			return failure(f.target, err)
		}
		f.done = true
	}
	return nil
}

// Close discards the file unless it was committed.
func (f *File) Close() error {
	if f.done {
		return nil
	}
	f.done = true
	// A failed commit may have closed it, and its content is of no use now.
	_ = f.temp.Close()
	if f.nameless {
		return nil
	}
	return os.Remove(f.temp.Name())
}

// Write replaces path with what fill writes, unless fill fails. The writer is buffered.
func Write(path string, fill func(io.Writer) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(f, 1<<16)
	if err = fill(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = f.Commit()
	}
	return errors.Join(err, f.Close())
}

// WriteFile replaces path with data.
func WriteFile(path string, data []byte) error {
	return Write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// WriteFolder replaces path, and everything in it, with a folder that fill has
// filled, unless fill fails. An earlier output is set aside first, so for a moment there is none.
func WriteFolder(path string, fill func(folder string) error) error {
	target := Target(path)
	temp := tempName(target)
	if err := os.Mkdir(temp, 0o777); err != nil {
		return failure(path, err)
	}
	err := fill(temp)
	if err == nil {
		err = failure(path, swap(temp, target))
	}
	return errors.Join(err, os.RemoveAll(temp))
}

func swap(temp, target string) error {
	aside := tempName(target)
	err := os.Rename(target, aside)
	if errors.Is(err, fs.ErrNotExist) {
		return os.Rename(temp, target)
	}
	if err != nil {
		return err
	}
	if err := os.Rename(temp, target); err != nil {
		return errors.Join(err, os.Rename(aside, target))
	}
	return os.RemoveAll(aside)
}

// RemoveStale deletes the temporary files that a killed process left for path.
// Nothing may be writing to path meanwhile.
func RemoveStale(path string) error {
	folder, prefix := filepath.Split(tempPrefix(Target(path)))
	entries, err := os.ReadDir(folder + ".")
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		rest, hasPrefix := strings.CutPrefix(entry.Name(), prefix)
		digits, hasSuffix := strings.CutSuffix(rest, tempSuffix)
		if hasPrefix && hasSuffix && len(digits) == tempDigits && strings.Trim(digits, "0123456789abcdef") == "" {
			err = errors.Join(err, os.RemoveAll(folder+entry.Name()))
		}
	}
	return err
}

func tempPrefix(target string) string {
	folder, name := filepath.Split(target)
	return folder + "." + strings.ToValidUTF8(name[:min(len(name), maxStem)], "") + "."
}

func tempName(target string) string {
	return fmt.Sprintf("%s%0*x%s", tempPrefix(target), tempDigits, rand.Uint64N(1<<(4*tempDigits)), tempSuffix)
}

// Target returns the file that path names through any links, which need not exist yet.
func Target(path string) string {
	for range maxLinks {
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(next) {
			// Joining would fold "..", which is wrong below a linked folder.
			folder, _ := filepath.Split(path)
			next = folder + next
		}
		path = next
	}
	return path
}

// failure names the user's path in place of the temporary one.
func failure(path string, err error) error {
	if err == nil {
		return nil
	}
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
