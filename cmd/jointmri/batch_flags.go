package main

import (
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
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

// command returns the command line of this program for a subcommand, with those of the given flags that it is to have.
func (c *batchCommand) command(to *cobra.Command) ([]string, error) {
	self, err := os.Executable()
	line := []string{self, to.Name()}
	for _, f := range c.given {
		if to.Flags().Lookup(f.name) != nil {
			line = append(line, "--"+f.name+"="+f.text)
		}
	}
	return line, err
}
