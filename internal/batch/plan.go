package batch

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	mriio "github.com/jointmri/jointmri/io"
)

// ErrPlan is wrapped by the errors of inputs and a folder that cannot make a batch.
var ErrPlan = errors.New("cannot run this batch")

// Task is one input and its output.
type Task struct {
	// Input is the path as given, and source the same for every spelling of it.
	Input, source string
	// Output is a name in the batch's folder.
	Output string
}

// Plan lists the inputs, and the k-space files below those that are folders, once each and
// in a fixed order. It names their outputs in dir, whatever the shard.
func Plan(inputs []string, dir, extension string) ([]Task, error) {
	files, err := expand(inputs, dir)
	if err != nil {
		return nil, err
	}
	var tasks []Task
	for _, file := range files {
		source, err := canonical(file)
		if err != nil {
			return nil, err
		}
		tasks = append(tasks, Task{Input: file, source: source})
	}
	slices.SortStableFunc(tasks, func(a, b Task) int { return strings.Compare(a.source, b.source) })
	tasks = slices.CompactFunc(tasks, func(a, b Task) bool { return a.source == b.source })
	nameOutputs(tasks, dir, extension)
	return tasks, nil
}

func expand(inputs []string, dir string) ([]string, error) {
	out, _ := os.Stat(dir) // nil, and so the same as no file, before the first run
	var files []string
	for _, input := range inputs {
		info, err := os.Stat(input)
		if err != nil || !info.IsDir() {
			files = append(files, input) // if it is missing, it fails in its turn
			continue
		}
		if os.SameFile(info, out) {
			return nil, fmt.Errorf("%w: a second run would take the outputs in %s for inputs; choose another --out", ErrPlan, dir)
		}
		found, err := search(input, out)
		if err != nil {
			return nil, err
		}
		if len(found) == 0 {
			return nil, fmt.Errorf("%w: the folder %s holds no k-space files (%s)", ErrPlan, input, kspaceExtensions)
		}
		files = append(files, found...)
	}
	return files, nil
}

const kspaceExtensions = ".npy .npz .cfl .mat .h5 .hdf5 .mrd"

// search leaves out hidden files, the output folder and the folders of other batches.
func search(root string, out fs.FileInfo) (found []string, err error) {
	// The separator makes the walk follow a root that is a link.
	root += string(filepath.Separator)
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		hidden := strings.HasPrefix(entry.Name(), ".")
		if entry.IsDir() {
			info, _ := entry.Info()
			if _, err := os.Stat(filepath.Join(path, stateFolder)); err == nil || hidden || os.SameFile(info, out) {
				return filepath.SkipDir
			}
		} else if !hidden && slices.Contains(strings.Fields(kspaceExtensions), strings.ToLower(filepath.Ext(path))) {
			found = append(found, path)
		}
		return nil
	})
	return found, err
}

// canonical resolves the folder but not the file, so that a link keeps its own name.
// The two files of a BART pair come out the same.
func canonical(input string) (string, error) {
	if files := mriio.InputFiles(input); len(files) > 1 {
		input = slices.Min(files)
	}
	path, err := filepath.Abs(input)
	if err != nil {
		return "", err
	}
	if folder, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		path = filepath.Join(folder, filepath.Base(path))
	}
	return path, nil
}

// nameOutputs gives an input its own stem where no other input, now or in an earlier run,
// has a claim to it, and otherwise adds its folder and a hash of its path. Stems that differ
// only in case collide, as they do on macOS and Windows.
func nameOutputs(tasks []Task, dir, extension string) {
	uses := map[string]int{}
	for _, t := range tasks {
		uses[strings.ToLower(stem(t.source))]++
	}
	for i, t := range tasks {
		plain := stem(t.source) + extension
		hash := sha256.Sum256([]byte(t.source))
		distinct := fmt.Sprintf("%s-%s-%x%s", stem(t.source), strings.Trim(filepath.Base(filepath.Dir(t.source)), `/\`), hash[:4], extension)
		owner := readRecord(dir, plain).Source
		free := owner == "" && uses[strings.ToLower(stem(t.source))] == 1 && readRecord(dir, distinct).Source == ""
		if owner == recordText(t.source) || free {
			tasks[i].Output = plain
		} else {
			tasks[i].Output = distinct
		}
	}
}

func stem(path string) string {
	name := filepath.Base(path)
	return strings.TrimSuffix(name, filepath.Ext(name))
}

// checkApart refuses outputs that would replace a file that any task reads, or one of the shared files.
func checkApart(tasks []Task, dir string, shared []string) error {
	type likeness struct{ size, modified int64 }
	inputs := map[likeness][]fs.FileInfo{}
	paths := slices.Clone(shared)
	for _, t := range tasks {
		paths = append(paths, mriio.InputFiles(t.Input)...)
	}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			like := likeness{info.Size(), info.ModTime().UnixNano()}
			inputs[like] = append(inputs[like], info)
		}
	}
	for _, t := range tasks {
		for _, path := range mriio.OutputFiles(filepath.Join(dir, t.Output)) {
			info, err := os.Stat(path)
			if err == nil && slices.ContainsFunc(inputs[likeness{info.Size(), info.ModTime().UnixNano()}],
				func(input fs.FileInfo) bool { return os.SameFile(input, info) }) {
				return fmt.Errorf("%w: the output %s would replace an input; choose another --out", ErrPlan, path)
			}
		}
	}
	return nil
}

// Shard is share Index, counted from one, of Count. The zero value is all the work.
type Shard struct{ Index, Count int }

// ParseShard reads I/N.
func ParseShard(text string) (Shard, error) {
	before, after, _ := strings.Cut(text, "/")
	index, errIndex := strconv.Atoi(before)
	count, errCount := strconv.Atoi(after)
	if errIndex != nil || errCount != nil || index < 1 || index > count {
		return Shard{}, errors.New("a shard is I/N with I from 1 to N, such as 2/8")
	}
	return Shard{index, count}, nil
}

func (s Shard) take(tasks []Task) []Task {
	var share []Task
	for i, t := range tasks {
		if s.Count == 0 || i%s.Count == s.Index-1 {
			share = append(share, t)
		}
	}
	return share
}

func (s Shard) summaryName() string {
	if s.Count == 0 {
		return "summary.json"
	}
	return fmt.Sprintf("summary-%d-of-%d.json", s.Index, s.Count)
}
