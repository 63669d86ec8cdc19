package command

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tripledecomp/triple/tensor/tensorio"
)

// completeVariables makes a command's --var offer the arrays of its first argument, and a flag such as --mask-var
// those of the file that --mask names.
func completeVariables(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		owner, ofFlag := strings.CutSuffix(flag.Name, "-var")
		if !ofFlag && flag.Name != "var" {
			return
		}
		cmd.RegisterFlagCompletionFunc(flag.Name, func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
			path := ""
			if ofFlag {
				path = cmd.Flags().Lookup(owner).Value.String()
			} else if len(args) > 0 {
				path = args[0]
			}
			return numericArrays(path), cobra.ShellCompDirectiveNoFileComp
		})
	})
}

// numericArrays returns the names of a file's arrays of numbers. A pipe is left alone: reading it would wait, and
// would use it up.
func numericArrays(path string) (names []string) {
	if !isRegular(path) {
		return nil
	}
	variables, _ := tensorio.Variables(path)
	for _, v := range variables {
		if v.Numeric {
			names = append(names, v.Name)
		}
	}
	return names
}
