package batch

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/internal/atomicfile"
)

const (
	// stateFolder, inside the output folder, holds a record for each output, and the next three.
	stateFolder     = ".jointmri"
	claimFolder     = "names"
	failureFolder   = "failed"
	thumbnailFolder = "thumbnails"
)

// record says how an output was made. A killed run of the first release left some with only Source.
type record struct {
	Source string `json:"source"`
	// Key stands for the input's bytes and the settings, and Digest for the output's bytes.
	Key      string        `json:"key"`
	Digest   string        `json:"digest"`
	Slices   int           `json:"slices"`
	Notes    []string      `json:"notes"`
	Warnings []job.Warning `json:"warnings"`
	Input    string        `json:"input"`
	Version  string        `json:"version"`
	Settings settings      `json:"settings"`
	draws
}

func (r record) entry(output string, status Status) Entry {
	return Entry{Input: r.Input, Output: output, Status: status, Slices: r.Slices, Notes: r.Notes, Warnings: r.Warnings, Version: r.Version}
}

// recordText keeps a path that is not UTF-8 whole on its way through JSON.
func recordText(path string) string {
	quoted := strconv.Quote(path)
	return quoted[1 : len(quoted)-1]
}

// sourcePath undoes recordText.
func sourcePath(text string) string {
	if path, err := strconv.Unquote(`"` + text + `"`); err == nil {
		return path
	}
	return text
}

func recordPath(dir, output string) string { return filepath.Join(dir, stateFolder, output+".json") }

// readRecord takes a missing or torn record for none, which only costs doing the work again.
func readRecord(dir, output string) (r record) {
	if !readJSON(recordPath(dir, output), &r) {
		return record{}
	}
	return r
}

// readRecords returns those of all outputs.
func readRecords(dir string) map[string]record {
	all := readAll[record](filepath.Join(dir, stateFolder))
	for _, extra := range job.Extras {
		for name, r := range readAll[record](filepath.Join(dir, stateFolder, extra.Folder)) {
			all[extra.Folder+"/"+name] = r
		}
	}
	return all
}

func (r record) write(dir, output string) error { return writeJSON(recordPath(dir, output), r) }

// failure is kept apart from the record, which goes on describing any earlier image.
type failure struct {
	Source string `json:"source"`
	Entry
}

// recordFailure keeps an entry for later summaries if it failed, and otherwise forgets an earlier one that did.
// If that cannot be done, this run's own summary and exit code still tell.
func recordFailure(dir string, t Task, e Entry) {
	_, f := splitOutput(t.Output)
	hash := sha256.Sum256([]byte(t.source))
	path := filepath.Join(dir, stateFolder, failureFolder, fmt.Sprintf("%x%s.json", hash[:16], f.key()))
	if e.Status == Failed {
		_ = writeJSON(path, failure{recordText(t.source), e})
		return
	}
	atomicfile.RemoveStale(path)
	_ = os.Remove(path)
}

func readJSON[T record | failure | Summary](path string, dst *T) bool {
	text, err := os.ReadFile(path)
	return err == nil && json.Unmarshal(text, dst) == nil
}

// readAll returns what can be read of the JSON files in a folder, by their names without that extension.
func readAll[T record | failure](folder string) map[string]T {
	all := map[string]T{}
	files, _ := os.ReadDir(folder)
	for _, file := range files {
		var value T
		if name, isJSON := strings.CutSuffix(file.Name(), ".json"); isJSON && readJSON(filepath.Join(folder, file.Name()), &value) {
			all[name] = value
		}
	}
	return all
}

func writeJSON[T record | failure](path string, value T) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return atomicfile.WriteFile(path, text)
}
