package batch

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/jointmri/jointmri/internal/atomicfile"
)

// With a hash and the extensions of an output and its record, these fit the 255 bytes of a file's name.
const longestStem, longestFolder = 180, 40

// stems returns the names that an input's output may have, without an extension: its own, then that with its folder
// and a hash of its path, then a longer hash in case even that is taken.
func stems(source string) [3]string {
	name := filepath.Base(source)
	plain := clip(strings.TrimSuffix(name, filepath.Ext(name)), longestStem)
	folder := clip(strings.Trim(filepath.Base(filepath.Dir(source)), `/\`), longestFolder)
	hash := sha256.Sum256([]byte(source))
	return [3]string{plain, fmt.Sprintf("%s-%s-%x", plain, folder, hash[:4]), fmt.Sprintf("%s-%s-%x", plain, folder, hash[:8])}
}

func clip(text string, bytes int) string {
	if len(text) <= bytes {
		return text
	}
	return strings.ToValidUTF8(text[:bytes], "")
}

// form is what an output's name has beside its stem. Only a job.Extra has a folder, which keeps it clear of every image's name.
type form struct{ folder, extension string }

func (f form) name(stem string) string { return path.Join(f.folder, stem+f.extension) }

// key stands for the form in the name of a file.
func (f form) key() string { return f.folder + f.extension }

// splitOutput parts the name of an output into its stem and its form.
func splitOutput(output string) (stem string, f form) {
	if folder, name, found := strings.Cut(output, "/"); found {
		f.folder, output = folder, name
	}
	if f.extension = filepath.Ext(output); f.extension == ".gz" {
		f.extension = ".nii.gz"
	}
	return strings.TrimSuffix(output, f.extension), f
}

// fold is the same for stems that are one name to macOS or Windows.
func fold(stem string) string { return strings.ToLower(norm.NFC.String(stem)) }

// nobody owns a stem that several inputs wanted at once.
const nobody = "?"

// nameOutputs returns a task for each input and form, and proposes a name for its output:
// the one that it has, or else the input's own stem if no other input, now or in an earlier run, wants that.
// Only [Task.claim] makes it certain.
func nameOutputs(inputs []Task, dir string, forms []form) (tasks []Task) {
	had, heirs := map[work]string{}, map[string]string{}
	records := readRecords(dir)
	for _, output := range slices.Sorted(maps.Keys(records)) {
		stem, _ := splitOutput(output)
		had[workOf(records[output].Source, output)], heirs[fold(stem)] = output, records[output].Source
	}
	uses := map[string]int{}
	for _, t := range inputs {
		uses[fold(stems(t.source)[0])]++
	}
	for _, t := range inputs {
		me, own := recordText(t.source), stems(t.source)
		t.heir = me
		if uses[fold(own[0])] > 1 || slices.ContainsFunc(forms, func(f form) bool { return isSummary(f.name(own[0])) }) {
			t.heir = nobody
		}
		claimed, _ := atomicfile.Claimed(claimPath(dir, own[0])) // if it cannot be read, claiming fails later
		t.heir = cmp.Or(claimed, heirs[fold(own[0])], t.heir)
		for _, f := range forms {
			if t.Output = f.name(own[1]); t.heir == me && !isSummary(f.name(own[0])) {
				t.Output = f.name(own[0])
			}
			t.Output = cmp.Or(had[work{me, f}], t.Output)
			tasks = append(tasks, t)
		}
	}
	return tasks
}

// isSummary reports whether a sidecar of that name would take the place of a summary.
func isSummary(output string) bool { return summaryPattern().MatchString(fold(output)) }

// claimPath is where the owner of a stem is written down. It is the same for all formats, so
// that two files that differ only in their extensions never show different subjects.
func claimPath(dir, stem string) string {
	hash := sha256.Sum256([]byte(fold(stem)))
	return filepath.Join(dir, stateFolder, claimFolder, fmt.Sprintf("%x", hash[:16]))
}

// claim makes a name the task's own for good. The claim to the plain stem decides for every
// run whether the input gets that, so runs that planned differently still end with one name.
func (t *Task) claim(dir string) error {
	me := recordText(t.source)
	proposed, f := splitOutput(t.Output)
	// The first release made no claims, so a record comes first. The claim is then only a place for the lock.
	if readRecord(dir, t.Output).Source == me {
		_, err := atomicfile.Claim(claimPath(dir, proposed), me)
		return err
	}
	bid := t.heir
	for _, stem := range stems(t.source) {
		owner, err := atomicfile.Claim(claimPath(dir, stem), bid)
		if err != nil {
			return err
		}
		if owner == me && !isSummary(f.name(stem)) && cmp.Or(readRecord(dir, f.name(stem)).Source, me) == me {
			t.Output = f.name(stem)
			return nil
		}
		bid = me
	}
	return fmt.Errorf("%s: other inputs have all the names that its output could have; choose another --out", t.Input)
}
