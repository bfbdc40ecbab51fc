package format

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/io/internal/message"
)

// CheckWritable reports why a file could not be written. A folder gives way only if ours, which may be nil, says so.
func CheckWritable(file string, ours func(folder string) bool) error {
	folder, _ := filepath.Split(atomicfile.Target(file))
	if !IsFolder(folder + ".") {
		return message.Usagef("cannot write %s: the folder %s does not exist", file, TrimSeparators(folder))
	}
	info, err := os.Stat(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return message.Usagef("cannot write %v", message.InFile(file, err))
	case info.IsDir() && (ours == nil || !ours(file)):
		return message.Usagef("cannot write %s: it is a folder with other things in it", file)
	case !info.IsDir() && !info.Mode().IsRegular():
		return message.Usagef("cannot write %s: it is not an ordinary file", file)
	case info.Mode().Perm()&0o200 == 0:
		return message.Usagef("cannot write %s: it is read-only", file)
	}
	// Only trying tells: permissions, quotas and mounts all have a say.
	probe, err := atomicfile.Scratch(file)
	if err != nil {
		return message.Usagef("%v", err)
	}
	return probe.Close()
}
