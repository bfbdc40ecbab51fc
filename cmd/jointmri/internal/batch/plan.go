package batch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	mriio "github.com/jointmri/jointmri/io"
)

// ErrPlan is wrapped by the errors of inputs and a folder that cannot make a batch.
var ErrPlan = errors.New("cannot run this batch")

// Task is one input and one of its outputs.
type Task struct {
	// Input is the path as given, and source the same for every spelling of it.
	Input, source string
	// Output is a name in the batch's folder.
	Output string
	// heir is the source that is to have the input's plain stem, as far as the plan can tell.
	heir string
	// fault is why a folder could not be searched.
	fault error
}

// Plan sets Tasks to the inputs, and the k-space files below those that are folders, once for each
// extension and extra output, and in a fixed order. It names their outputs, whatever the shard.
func (b *Batch) Plan(inputs []string, extensions ...string) error {
	files, faults, err := expand(inputs, b.Dir)
	if err != nil {
		return err
	}
	if files = withoutShared(files, b.sharedFiles()); len(files) == 0 {
		return fmt.Errorf("%w: the only inputs are the files of --mask, --maps or --traj", ErrPlan)
	}
	var tasks []Task
	for _, file := range files {
		source, err := canonical(file)
		if err != nil {
			return err
		}
		tasks = append(tasks, Task{Input: file, source: source, fault: faults[file]})
	}
	slices.SortStableFunc(tasks, func(a, b Task) int { return strings.Compare(a.source, b.source) })
	tasks = slices.CompactFunc(tasks, func(a, b Task) bool { return a.source == b.source })
	// All runs take an input's locks in this order, so that none waits for another in a circle.
	var forms []form
	for _, extension := range slices.Compact(slices.Sorted(slices.Values(extensions))) {
		forms = append(forms, form{extension: extension})
	}
	b.Tasks = nameOutputs(tasks, b.Dir, append(forms, b.extraForms()...))
	return nil
}

// Inputs lists the inputs of the tasks, once each.
func (b *Batch) Inputs() (inputs []string) {
	for _, group := range byInput(b.Tasks) {
		inputs = append(inputs, b.Tasks[group[0]].Input)
	}
	return inputs
}

// byInput returns the indices of the tasks of each input, which one reconstruction serves.
func byInput(tasks []Task) (groups [][]int) {
	for i, t := range tasks {
		if i == 0 || t.source != tasks[i-1].source {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], i)
	}
	return groups
}

// canonical resolves the folder but not the file, so that a link keeps its own name.
// The two files of a BART pair come out the same.
func canonical(input string) (string, error) {
	if files := mriio.InputFiles(input); len(files) > 1 && !isFolder(input) {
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

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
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
