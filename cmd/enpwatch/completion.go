package main

import (
	"io"

	"github.com/spf13/cobra"
)

// newCompletionCommand replaces cobra's own, which has no example and takes an unknown shell without complaint.
func newCompletionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish|powershell",
		Short: "Print a shell's completion script",
		Long: `Completion prints a script that completes enpwatch's commands and flags.
Load it from the shell's start-up file. Bash also needs the bash-completion package.`,
		Example: `  source <(enpwatch completion bash)
  source <(enpwatch completion zsh)
  enpwatch completion fish | source
  enpwatch completion powershell | Out-String | Invoke-Expression`,
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			root := cmd.Root()
			return map[string]func(io.Writer) error{
				"bash":       func(w io.Writer) error { return root.GenBashCompletionV2(w, true) },
				"zsh":        root.GenZshCompletion,
				"fish":       func(w io.Writer) error { return root.GenFishCompletion(w, true) },
				"powershell": root.GenPowerShellCompletionWithDesc,
			}[args[0]](cmd.OutOrStdout())
		},
	}
}
