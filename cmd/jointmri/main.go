// Command jointmri reconstructs images from undersampled multi-coil MRI k-space.
//
// Results go to files, JSON to standard output, and messages to standard error.
// It exits with 0 when done, 1 when it failed, and 2 on bad usage.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/advice"
)

// release is set by the release script.
var release string

func main() { os.Exit(run(os.Args[1:])) }

func run(args []string) int {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	// Listening starts two threads, which need not hold up the command.
	go func() {
		signalled, restore := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
		<-signalled.Done()
		stop()
		restore() // a second Ctrl-C kills at once
	}()

	root := newRoot()
	if len(args) > 0 && strings.HasPrefix(args[0], cobra.ShellCompRequestCmd) {
		completeByPlaceholder(root)
	}
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && cmd == root {
		err = suggestCommand(err, args)
	}
	switch err = advice.Error(err); {
	case err == nil:
		return 0
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(os.Stderr, "jointmri: interrupted; earlier outputs are intact")
		return 1
	case isUsage(err) || cmd == root:
		fmt.Fprintf(os.Stderr, "jointmri: %s\nRun '%s --help' for usage.\n", printable(err.Error()), cmd.CommandPath())
		return 2
	}
	fmt.Fprintln(os.Stderr, "jointmri:", printable(err.Error()))
	return 1
}

func newRoot() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "jointmri",
		Short: "Reconstruct undersampled multi-coil MRI, with nothing to tune",
		Long: `jointmri turns undersampled multi-coil k-space into an image and an uncertainty map.
It is research software, not for diagnosis.`,
		Example: `  jointmri demo
  jointmri recon kspace.npy -o image.png --report report.html`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(explainFlagError)
	root.AddCommand(newDemo(), newRecon(), newBatch(), newSimulate(), newInfo(), newConvert(), newCompare(), newView(), newCompletion())
	root.SetHelpCommand(newHelp())
	return root
}

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
