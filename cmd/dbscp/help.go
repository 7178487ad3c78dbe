package main

import "github.com/spf13/cobra"

// addHelp adds cobra's own commands, and holds them to the rules of the others: each has an example,
// and an unknown topic is wrong usage.
func addHelp(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, c := range root.Commands() {
		switch c.Name() {
		case "help":
			c.Example, c.Run, c.RunE = "  dbscp help stake create", nil, showHelp
		case "completion":
			c.Example = "  source <(dbscp completion bash)"
			for _, shell := range c.Commands() {
				shell.Example = "  " + shell.CommandPath()
			}
		}
	}
}

func showHelp(c *cobra.Command, words []string) error {
	topic, rest, err := c.Root().Find(words)
	if err != nil {
		return usageError{err}
	}
	if len(rest) > 0 && topic.HasSubCommands() {
		return unknownCommand(topic, rest[0])
	}
	topic.InitDefaultHelpFlag()
	return topic.Help()
}
