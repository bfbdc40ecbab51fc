package main

import (
	"os"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
)

type givenFlag struct{ name, text string }

// remembered is a flag that adds each of its values to a list.
type remembered struct {
	pflag.Value
	name string
	list *[]givenFlag
}

func (r remembered) Set(text string) error {
	*r.list = append(*r.list, givenFlag{r.name, text})
	return r.Value.Set(text)
}

// command returns the command line of this program for a subcommand, with the given flags that it has, but for some.
func (c *batchCommand) command(to *cobra.Command, without ...string) ([]string, error) {
	self, err := os.Executable()
	line := []string{self, to.Name()}
	for _, f := range c.given {
		if to.Flags().Lookup(f.name) != nil && !slices.Contains(without, f.name) {
			line = append(line, "--"+f.name+"="+f.text)
		}
	}
	return line, err
}

// perScanFlags are those that a batch gives to recon itself, as they depend on which outputs a scan still lacks.
func perScanFlags() []string {
	names := []string{"samples", "seed"}
	for _, extra := range job.Extras {
		names = append(names, extra.Flag)
	}
	return names
}
