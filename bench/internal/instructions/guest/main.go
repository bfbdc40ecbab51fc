// Command guest is the program whose instructions are counted under emulation. Its argument is a scan.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"runtime"

	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/recon/mri"
)

func main() {
	if err := guest(context.Background(), os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

// guest reconstructs a scan, and has the plugin print its count at the start, after each step and at the end.
// Each count follows a line that names the stage.
func guest(ctx context.Context, path string) error {
	runtime.LockOSThread()
	scan, err := mriio.ReadScan(path)
	if err != nil {
		return err
	}
	mark := func(stage mri.Stage) {
		fmt.Println(int(stage))
		_ = os.Getppid()
	}
	mark(mri.StageCalibrate)
	result, err := mri.Reconstruct(ctx, scan, mri.Options{Progress: func(p mri.Progress) { mark(p.Stage) }})
	if err != nil {
		return err
	}
	mark(mri.StageCombine)
	fmt.Println(result.Summary.CGSteps)
	return nil
}
