package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/batch"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/shell"
	"github.com/jointmri/jointmri/cmd/jointmri/internal/simulate"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/recon/mri"
)

// usageError is a mistake in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func isUsage(err error) bool {
	return errors.As(err, new(usageError)) || slices.ContainsFunc(
		[]error{mriio.ErrUsage, mri.ErrInvalidOptions, job.ErrReportPath, batch.ErrPlan, simulate.ErrSpec},
		func(target error) bool { return errors.Is(err, target) })
}

// expectArgs takes one argument for each name.
func expectArgs(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			example, _, _ := strings.Cut(cmd.Example, "\n")
			return usagef("%s needs %s, as in:\n%s", cmd.Name(), strings.Join(names, " and "), example)
		case slices.Contains(args, ""):
			return usagef("an argument is empty")
		case len(args) == len(names):
			return nil
		}
		hint := ""
		switch extra := args[len(names)]; {
		case extra == "true" || extra == "false":
			hint = "; a switch such as --json takes no value"
		case cmd.Name() == "recon" && (len(args) > 2 || cmd.Flags().Changed("output")):
			hint = "; for many inputs use 'jointmri batch'"
		case cmd.Flags().Lookup("output") != nil:
			hint = "; name the output with -o " + shell.Quote(extra)
		case cmd.Flags().Lookup("out") != nil:
			hint = "; name the folder with --out " + shell.Quote(extra)
		}
		return usagef("unexpected argument %q%s", args[len(names)], hint)
	}
}

// explainFlagError adds the flag that was probably meant.
func explainFlagError(cmd *cobra.Command, err error) error {
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) {
		return usageError{err}
	}
	typed := unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		typed, _, _ = strings.Cut(letters, "=")
	}
	// Cobra finds near misses among commands, so the flags pose as those.
	flags := &cobra.Command{SuggestionsMinimumDistance: min(len(typed)/3, 2)}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		flags.AddCommand(&cobra.Command{Use: f.Name, Run: func(*cobra.Command, []string) {}})
	})
	near := flags.SuggestionsFor(typed)
	if slices.Contains(near, typed) {
		near = []string{typed}
	}
	if len(near) == 0 {
		return usageError{err}
	}
	return usagef("%w; did you mean --%s?", err, strings.Join(near, " or --"))
}

// suggestSimulate adds what to do with an image that was given for k-space.
func suggestSimulate(err error, path string) error {
	if !errors.Is(err, mriio.ErrNotKSpace) {
		return err
	}
	return fmt.Errorf("%w\nrecon needs k-space. To make some from this image:\n  jointmri simulate %s -o kspace.npy", err, shell.Quote(path))
}

// suggestCommand adds what to do when a file, or the word version, stands in place of the command.
func suggestCommand(err error, args []string) error {
	switch {
	case len(args) == 0:
	case args[0] == "version":
		return fmt.Errorf("%w; did you mean --version?", err)
	case len(mriio.InputFiles(args[0])) > 0:
		return fmt.Errorf("%w; the command comes first, as in:\n  jointmri recon %s -o image.png", err, shell.Quote(args[0]))
	}
	return err
}
