package job

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/report"
)

// Tally counts sentences, taking those that differ only in their numbers as one.
type Tally struct {
	// Kinds are in the order of their first appearance.
	Kinds []Kind
	index map[string]int
}

// Kind is the first sentence of its kind, where it appeared, and how often its like did.
type Kind struct {
	Text         string
	First, Count int
}

// Add counts a sentence that appeared at a position.
func (t *Tally) Add(text string, position int) {
	key := strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsDigit(r) || strings.ContainsRune(".+-", r) }), "")
	i, seen := t.index[key]
	if !seen {
		if t.index == nil {
			t.index = map[string]int{}
		}
		i, t.index[key] = len(t.Kinds), len(t.Kinds)
		t.Kinds = append(t.Kinds, Kind{Text: text, First: position})
	}
	t.Kinds[i].Count++
}

func (j *Job) sliceNotes(slices []Slice) []string {
	if len(slices) == 1 {
		return slices[0].Notes
	}
	var tally Tally
	for i, s := range slices {
		if s.Empty {
			tally.Add("no signal, so the image is zero", i)
			continue
		}
		for _, note := range s.Notes {
			tally.Add(note, i)
		}
	}
	var notes []string
	for _, kind := range tally.Kinds {
		where := j.label(slices[kind.First])
		if kind.Count > 1 {
			where += fmt.Sprintf(" and %d more", kind.Count-1)
		}
		notes = append(notes, where+": "+kind.Text)
	}
	return notes
}

// fullScanNotes says that the prior did nothing, which a user would not guess. With a strength, the engine has said so.
func (j *Job) fullScanNotes(all []Slice) []string {
	_, offGrid := j.study.SliceSize()
	if offGrid > 0 || j.spec.Options.Strength != 0 {
		return nil
	}
	for _, s := range all {
		if !s.Empty && !report.IsAsMeasured(*s.Summary) {
			return nil
		}
	}
	return []string{"the scan is fully sampled, so it comes back as it was measured, noise included: --denoise applies the prior to it"}
}
