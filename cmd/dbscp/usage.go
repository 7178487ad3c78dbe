package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dbscp/dbscp/internal/config/usertext"
)

// usageError is a mistake on the command line, as opposed to a failure to do what it asked.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// require marks flags that a command cannot do without.
func require(c *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(c.MarkFlagRequired(name))
	}
}

// offer has the shell complete a flag with these values.
func offer(c *cobra.Command, name string, values ...string) {
	cobra.CheckErr(c.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// runGroup runs a command that only holds others, and was given none of them.
func runGroup(c *cobra.Command, args []string) error {
	if len(args) > 0 {
		return unknownCommand(c, args[0])
	}
	if asked, _ := c.Flags().GetBool("version"); asked {
		return printVersion(c)
	}
	if asJSON, _ := c.Flags().GetBool("json"); asJSON {
		return usagef("a command is missing")
	}
	return c.Help()
}

func unknownCommand(group *cobra.Command, word string) error {
	var names []string
	for _, sub := range group.Commands() {
		names = append(names, sub.Name())
	}
	return usagef("unknown command %.40q: did you mean %q?", word, usertext.Nearest(word, names))
}

// explainArguments shows the usage where cobra would take a stray argument for a command.
func explainArguments(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(c *cobra.Command, args []string) error {
		if check != nil && check(c, args) != nil {
			return fmt.Errorf("wrong number of arguments: the usage is %s", c.UseLine())
		}
		return nil
	}
}

func explainFlagError(c *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	var names []string
	c.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return fmt.Errorf("%w: did you mean --%s?", err, usertext.Nearest(unknown.GetSpecifiedName(), names))
}
