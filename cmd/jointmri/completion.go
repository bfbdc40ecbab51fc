package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// newCompletion stands in for cobra's own, which answers an unknown shell with help and exit code 0.
func newCompletion() *cobra.Command {
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print the completion script for bash, zsh, fish or powershell",
		Example: `  source <(jointmri completion bash)
  jointmri completion zsh > "${fpath[1]}/_jointmri"
  jointmri completion fish > ~/.config/fish/completions/jointmri.fish
  jointmri completion powershell | Out-String | Invoke-Expression`,
		Args:      expectArgs("SHELL"),
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		RunE: func(cmd *cobra.Command, args []string) error {
			switch root := cmd.Root(); args[0] {
			case "bash":
				return root.GenBashCompletionV2(os.Stdout, true)
			case "zsh":
				return root.GenZshCompletion(os.Stdout)
			case "fish":
				return root.GenFishCompletion(os.Stdout, true)
			case "powershell":
				return root.GenPowerShellCompletionWithDesc(os.Stdout)
			}
			return usagef("%q is not one of bash, zsh, fish, powershell", args[0])
		},
	}
}

// completeByPlaceholder offers folders for a flag that takes DIR, and file names only for one that takes FILE.
func completeByPlaceholder(root *cobra.Command) {
	for _, cmd := range root.Commands() {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			placeholder, _ := pflag.UnquoteUsage(f)
			if _, has := cmd.GetFlagCompletionFunc(f.Name); has || placeholder == "" || strings.HasPrefix(placeholder, "FILE") {
				return
			}
			directive := cobra.ShellCompDirectiveNoFileComp
			if placeholder == "DIR" {
				directive = cobra.ShellCompDirectiveFilterDirs
			}
			cobra.CheckErr(cmd.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(nil, directive)))
		})
	}
}
