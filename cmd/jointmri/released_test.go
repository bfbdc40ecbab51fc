package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
)

// forEachRelease runs a test with the commit of each release, and the absolute path of testdata.
func forEachRelease(t *testing.T, test func(t *testing.T, commit, testdata string)) {
	testdata, err := filepath.Abs("../../testdata")
	if err != nil {
		t.Fatal(err)
	}
	for _, commit := range []string{"1a12be7", "f0aefa1"} {
		t.Run(commit, func(t *testing.T) { test(t, commit, testdata) })
	}
}

// released returns the lines of a file that records a release, without its comments.
func released(t *testing.T, commit, name string) (lines []string) {
	text, err := os.ReadFile(filepath.Join("../../testdata/released", commit, name))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		if !strings.HasPrefix(line, "#") {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return lines
}

func TestReleasedFlagsStay(t *testing.T) { forEachRelease(t, flagsStay) }

func flagsStay(t *testing.T, commit, _ string) {
	for _, line := range released(t, commit, "flags.txt") {
		words := strings.Fields(line)
		cmd, _, err := newRoot().Find(words[:1])
		if err != nil {
			t.Fatal(err)
		}
		for _, word := range words[1:] {
			name, takesValue := strings.CutSuffix(strings.TrimLeft(word, "-"), "=")
			flag := cmd.Flags().Lookup(name)
			if !strings.HasPrefix(word, "--") {
				flag = cmd.Flags().ShorthandLookup(name)
			}
			if flag == nil || takesValue != (flag.NoOptDefVal == "") {
				t.Errorf("%s lost %s", cmd.Name(), word)
			}
		}
	}
}

func TestReleasedJSONKeysStay(t *testing.T) { forEachRelease(t, keysStay) }

func keysStay(t *testing.T, commit, testdata string) {
	lines := released(t, commit, "json-keys.txt")
	t.Chdir(t.TempDir())
	for _, line := range lines {
		command, keys, _ := strings.Cut(line, " | ")
		words := strings.Fields(command + " --json")
		for i := range words {
			words[i] = strings.Replace(words[i], "$TESTDATA", testdata, 1)
		}
		out := testenv.Run(t, "jointmri", words...)
		for key := range strings.FieldsSeq(keys) {
			if !hasKey(json.RawMessage(out), key) {
				t.Errorf("%s lost the key %s", command, key)
			}
		}
	}
}

func TestReleasedImagesOpenWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, commit, testdata string) {
		images := filepath.Join(testdata, "released", commit, "images")
		for name, limit := range map[string]float64{"image.nii": 0, "image.dcm": 2e-5} {
			var got struct {
				Error *float64 `json:"relative_error"`
			}
			out := testenv.Run(t, "jointmri", "compare", "--json", filepath.Join(images, name), filepath.Join(images, "image.npy"))
			if err := json.Unmarshal([]byte(out), &got); err != nil || got.Error == nil || *got.Error > limit {
				t.Errorf("%s: %v\n%s", name, err, out)
			}
		}
	})
}

// hasKey follows the dots of a key into objects, and into the first item of arrays.
func hasKey(node json.RawMessage, key string) bool {
	for name := range strings.SplitSeq(key, ".") {
		var items []json.RawMessage
		if json.Unmarshal(node, &items) == nil && len(items) > 0 {
			node = items[0]
		}
		var object map[string]json.RawMessage
		if json.Unmarshal(node, &object) != nil {
			return false
		}
		node = object[name]
	}
	return node != nil
}
