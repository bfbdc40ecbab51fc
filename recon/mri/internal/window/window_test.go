package window

import "testing"

func TestWindowsKeepEachFrameOnceAndAwayFromTheirEnds(t *testing.T) {
	for _, length := range []int{1, 2, 3, 6, 16} {
		for frames := 1; frames < 70; frames++ {
			next := 0
			for _, w := range Cut(frames, length) {
				margins := length < 3 || (w.First == 0 || w.First < w.KeepFirst) && (w.End == frames || w.KeepEnd < w.End)
				if w.KeepFirst != next || w.KeepEnd <= next || w.First < 0 || w.End > frames || w.End-w.First > length || !margins {
					t.Fatalf("%d frames in windows of %d: %+v", frames, length, w)
				}
				next = w.KeepEnd
			}
			if next != frames {
				t.Fatalf("%d frames in windows of %d end at %d", frames, length, next)
			}
		}
	}
}
