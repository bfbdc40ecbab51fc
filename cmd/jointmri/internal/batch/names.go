package batch

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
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

// splitOutput parts the name of an output into its stem and its extension.
func splitOutput(output string) (stem, extension string) {
	if extension = filepath.Ext(output); extension == ".gz" {
		extension = ".nii.gz"
	}
	return strings.TrimSuffix(output, extension), extension
}

// fold is the same for stems that are one name to macOS or Windows.
func fold(stem string) string { return strings.ToLower(norm.NFC.String(stem)) }

// nobody owns a stem that several inputs wanted at once.
const nobody = "?"

// nameOutputs returns a task for each input and extension, and proposes a name for its output:
// the one that it has, or else the input's own stem if no other input, now or in an earlier run, wants that.
// Only [Task.claim] makes it certain.
func nameOutputs(inputs []Task, dir string, extensions []string) (tasks []Task) {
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
		if uses[fold(own[0])] > 1 || slices.ContainsFunc(extensions, func(extension string) bool { return isSummary(own[0] + extension) }) {
			t.heir = nobody
		}
		claimed, _ := atomicfile.Claimed(claimPath(dir, own[0])) // if it cannot be read, claiming fails later
		t.heir = cmp.Or(claimed, heirs[fold(own[0])], t.heir)
		for _, extension := range extensions {
			if t.Output = own[1] + extension; t.heir == me && !isSummary(own[0]+extension) {
				t.Output = own[0] + extension
			}
			t.Output = cmp.Or(had[work{me, extension}], t.Output)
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
	proposed, extension := splitOutput(t.Output)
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
		if owner == me && !isSummary(stem+extension) && cmp.Or(readRecord(dir, stem+extension).Source, me) == me {
			t.Output = stem + extension
			return nil
		}
		bid = me
	}
	return fmt.Errorf("%s: other inputs have all the names that its output could have; choose another --out", t.Input)
}
