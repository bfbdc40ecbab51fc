package batch

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/report"
	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/memory"
	mriio "github.com/jointmri/jointmri/io"
)

// IndexPath is where Run writes the page of all scans. It keeps clear of an index.html that is the user's own.
func (b *Batch) IndexPath() string {
	usual := filepath.Join(b.Dir, "index.html")
	file, err := os.Open(usual)
	if os.IsNotExist(err) {
		return usual
	}
	if err == nil {
		defer func() { _ = file.Close() }() // it was only read
		if start, _ := io.ReadAll(io.LimitReader(file, 1<<10)); bytes.Contains(start, []byte(report.Signature)) {
			return usual
		}
	}
	return filepath.Join(b.Dir, "jointmri-index.html")
}

// writeIndex shows the whole folder, even from a shard.
func (r *run) writeIndex(entries map[work]Entry) error {
	index := report.Index{Version: r.Spec.Version}
	var source string
	for _, w := range inOrder(entries) {
		e := entries[w]
		if w.source != source {
			source, index.Scans = w.source, append(index.Scans, report.Scan{Input: e.Input})
		}
		scan := &index.Scans[len(index.Scans)-1]
		if e.Status == Failed {
			scan.Error = strings.TrimPrefix(e.Error, e.Input+": ")
			continue
		}
		if scan.Files = append(scan.Files, e.Output); w.folder == "report" {
			scan.Report = e.Output
		}
		if name := thumbnailName(source); exists(filepath.Join(r.Dir, name)) {
			scan.Thumbnail = name
		}
		scan.Unchecked = scan.Unchecked || e.Version == firstRelease
		for _, warning := range e.Warnings {
			if !slices.ContainsFunc(scan.Warnings, func(f report.Finding) bool { return f.Message == warning.Message }) {
				scan.Warnings = append(scan.Warnings, report.Finding{Code: string(warning.Code), Message: warning.Message})
			}
		}
	}
	var page bytes.Buffer
	if err := index.Write(&page); err != nil {
		return err
	}
	target := r.IndexPath()
	atomicfile.RemoveStale(target)
	return atomicfile.WriteFile(target, page.Bytes())
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// thumbnailName is a name in the batch's folder.
func thumbnailName(source string) string {
	hash := sha256.Sum256([]byte(source))
	return path.Join(stateFolder, thumbnailFolder, fmt.Sprintf("%x.png", hash[:16]))
}

// keepThumbnail replaces that of an input, or only removes it if there is no new one. The index can do without, so it fails no scan.
func (r *run) keepThumbnail(t Task, png []byte) {
	target := filepath.Join(r.Dir, thumbnailName(t.source))
	if png == nil || atomicfile.WriteFile(target, png) != nil {
		_ = os.Remove(target)
	}
}

// ensureThumbnail draws a missing thumbnail from an image that an earlier release or another process wrote, if that fits in memory.
func (r *run) ensureThumbnail(tasks []Task, results []result) {
	// A stored value of two bytes is read as one of eight, and it may have been compressed.
	const growth = 16
	target := filepath.Join(r.Dir, thumbnailName(tasks[0].source))
	atomicfile.RemoveStale(target)
	for i, t := range tasks {
		if _, extra := extraOf(t.Output); extra || results[i].status == Failed || exists(target) {
			continue
		}
		var need memory.Size
		for _, file := range mriio.InputFiles(r.outputPath(t)) {
			if info, err := os.Stat(file); err == nil {
				need += growth * memory.Size(info.Size())
			}
		}
		if need > max(r.budget.total, programSize) {
			continue
		}
		release := r.budget.reserve(need)
		if stack, err := mriio.ReadStack(r.outputPath(t), mriio.Options{}); err == nil {
			thumbnail := report.NewThumbnail(stack.Layout)
			for position, image := range stack.Images {
				thumbnail.Offer(position, image)
			}
			r.keepThumbnail(t, thumbnail.PNG())
		}
		release()
	}
}
