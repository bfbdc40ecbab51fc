package main

import (
	"fmt"
	"io"
	"time"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
)

// progressLines prints "progress: STAGE DONE/TOTAL" as a stage begins and ends, and a few times a second in between.
func progressLines(w io.Writer) job.Progress {
	var (
		printed         time.Time
		lastStage, last string
	)
	return func(stage fmt.Stringer, done, total int) {
		line := fmt.Sprintf("progress: %v %d/%d", stage, done, total)
		if line != last && (stage.String() != lastStage || done == total || time.Since(printed) >= 200*time.Millisecond) {
			fmt.Fprintln(w, line)
			printed, lastStage, last = time.Now(), stage.String(), line
		}
	}
}
