package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/enpwatch/enpwatch/alert"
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

// flagChoices are the flags whose values a shell should offer in place of file names.
var flagChoices = map[string][]string{
	"log-level":  {"debug", "info", "warn", "error"},
	"log-format": {"auto", "console", "json"},
	"severity":   {alert.Info, alert.Warning, alert.Critical},
}

// completeChoices must follow the adding of cmd's flags.
func completeChoices(cmd *cobra.Command) {
	for name, choices := range flagChoices {
		// It fails for a flag that cmd does not have.
		_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
	}
}
