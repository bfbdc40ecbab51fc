//go:build unix

package main

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/batch"
)

// enterCopy moves into a copy of a folder that testdata/batch/generate.sh made, and returns its path.
func enterCopy(t *testing.T, folder string) string {
	root, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	must(t, os.CopyFS(root, os.DirFS(folder)))
	t.Chdir(root)
	for name, text := range contents(t, "images/.jointmri") {
		must(t, os.WriteFile("images/.jointmri/"+name, []byte(strings.ReplaceAll(text, "@ROOT@", root)), 0o666))
	}
	return root
}

func TestAFolderOfEachReleaseIsCarriedOn(t *testing.T) { forEachRelease(t, carryOn) }

func carryOn(t *testing.T, commit, testdata string) {
	root := enterCopy(t, filepath.Join(testdata, "batch", commit))
	images := func() map[string]string {
		files := contents(t, "images")
		maps.DeleteFunc(files, func(name, _ string) bool {
			return strings.HasPrefix(name, ".jointmri") || name == "summary.json" || name == "index.html"
		})
		return files
	}
	before := images()

	// A newcomer of the same name comes first, and takes nothing from the others.
	simulateInto(t, "new/k.npy")
	added := parseSummary(t, jointmri(t, "batch", "new", "--out", "images", "--json")).Files[0].Output
	if _, taken := before[added]; taken {
		t.Fatalf("the new scan took %s", added)
	}
	before[added] = images()[added]
	want := map[string]batch.Status{"new/k.npy": batch.Done, "more/tuned.npy": batch.Done, "more/bad.npy": batch.Failed}
	for _, input := range map[string][]string{
		// Its last summary had forgotten these, so only their records tell.
		"1a12be7": {root + "/scans/a/k.npy", root + "/scans/b/k.npy", root + "/scans/pair.cfl"},
		"f0aefa1": {"scans/a/k.npy", "scans/b/k.npy", "scans/pair.cfl", "warned.npy"},
	}[commit] {
		want[input] = batch.Done
	}
	expectStatuses(t, contents(t, "images")["summary.json"], want)

	tuned := []string{"more", "--out", "images", "--format=cfl", "--maps=more/maps.npy", "--strength=2", "--method=gsbl", "--tol=1e-3"}
	for range 2 {
		expectStatuses(t, mayFail(t, "scans", "--out", "images"),
			map[string]batch.Status{"scans/a/k.npy": batch.Skipped, "scans/b/k.npy": batch.Skipped, "scans/pair.cfl": batch.Skipped})
		expectStatuses(t, mayFail(t, tuned...), map[string]batch.Status{"more/tuned.npy": batch.Skipped, "more/bad.npy": batch.Failed})
		expectSame(t, images(), before)
	}

	// The index shows images that this version did not make.
	if got := strings.Count(contents(t, "images")["index.html"], "<img"); got != 5 {
		t.Errorf("the index has %d thumbnails, for the 5 images that were met", got)
	}

	// Another input, other options or --refresh make an image again, under its name.
	simulateInto(t, "scans/b/k.npy")
	expectStatuses(t, mayFail(t, "scans/a", "scans/b", "--out", "images"), map[string]batch.Status{"scans/a/k.npy": batch.Skipped, "scans/b/k.npy": batch.Done})
	expectStatuses(t, mayFail(t, append(tuned, "--strength=3")...), map[string]batch.Status{"more/tuned.npy": batch.Done, "more/bad.npy": batch.Failed})
	expectStatuses(t, mayFail(t, "scans", "--out", "images", "--refresh"),
		map[string]batch.Status{"scans/a/k.npy": batch.Done, "scans/b/k.npy": batch.Skipped, "scans/pair.cfl": batch.Done})
	if got, want := slices.Sorted(maps.Keys(images())), slices.Sorted(maps.Keys(before)); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheSecondReleasesOptionsAndWarningsAreRemembered(t *testing.T) {
	enterCopy(t, "../../testdata/batch/f0aefa1")
	args := strings.Fields("warned.npy --out images --denoise --as-is --crop 24x20 --frames separate --max-iter 1 --tol 1e-12")
	e := parseSummary(t, mayFail(t, args...)).Files[0]
	if e.Status != batch.Skipped || len(e.Warnings) != 1 || e.Warnings[0].Code != "not-converged" || len(e.Notes) != 1 {
		t.Errorf("got %+v", e)
	}
	expectStatuses(t, mayFail(t, append(args, "--strict")...), map[string]batch.Status{"warned.npy": batch.Failed})
}
