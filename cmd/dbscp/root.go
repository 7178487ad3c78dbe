package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/dbscp/dbscp/internal/suggest"
	"github.com/dbscp/dbscp/internal/version"
)

// The exit statuses.
const (
	exitFailure = 1
	exitUsage   = 2
)

// usageError is a mistake on the command line, as opposed to a failure to do what it asked.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "dbscp",
		Short:         "A sharded dual-chain proof-of-stake node",
		Example:       "  dbscp devnet\n  dbscp status",
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().Bool("json", false, "print one JSON value and nothing else")
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Running a network:", []*cobra.Command{
			newDevnetCommand(), newInitCommand(), newNodeCommand(), newJoinCommand(), newGenesisCommand(),
			newStatusCommand(), newValidatorsCommand(), newVerifyCommand(), newRepairCommand(),
		}},
		{"Wallet and staking:", []*cobra.Command{
			newKeysCommand(), newSendCommand(), newBalanceCommand(), newTxCommand(), newHistoryCommand(), newStakeCommand(),
		}},
		{"Measuring:", []*cobra.Command{
			newReplayCommand(), newBenchCommand(), newSimCommand(), newParamsCommand(),
		}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, c := range group.commands {
			c.GroupID = group.title
			root.AddCommand(c)
		}
	}
	root.AddCommand(newVersionCommand())
	root.SetFlagErrorFunc(explainFlagError)
	return root
}

// run runs one command line, and returns its exit status.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.InitDefaultCompletionCmd()
	began := false // whatever fails before a command begins is a wrong use of it
	prepare(root, &began)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	message := strings.Join(strings.Fields(printable(err.Error())), " ")
	if _, usage := errors.AsType[usageError](err); usage || !began {
		fmt.Fprintf(stderr, "dbscp: %s (see %s --help)\n", message, cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprintf(stderr, "dbscp: %s\n", message)
	return exitFailure
}

// prepare makes every command read the environment, and every group refuse an unknown subcommand.
func prepare(c *cobra.Command, began *bool) {
	if runE := c.RunE; runE != nil {
		c.PreRunE = readEnvironment
		c.RunE = func(c *cobra.Command, args []string) error {
			*began = true
			return runE(c, args)
		}
	} else {
		c.Args = cobra.ArbitraryArgs
		c.RunE = func(c *cobra.Command, args []string) error {
			if len(args) == 0 {
				return c.Help()
			}
			var names []string
			for _, sub := range c.Commands() {
				names = append(names, sub.Name())
			}
			return fmt.Errorf("unknown command %.40q: did you mean %q?", args[0], suggest.Nearest(args[0], names))
		}
	}
	for _, sub := range c.Commands() {
		prepare(sub, began)
	}
}

// readEnvironment gives each flag that was not typed the value of its DBSCP_ variable, if that is set.
func readEnvironment(c *cobra.Command, _ []string) (err error) {
	env := viper.New()
	env.SetEnvPrefix("DBSCP")
	env.SetEnvKeyReplacer(strings.NewReplacer("-", "_"))
	env.AutomaticEnv()
	c.Flags().VisitAll(func(f *pflag.Flag) {
		if err == nil && !f.Changed && env.IsSet(f.Name) {
			if err = c.Flags().Set(f.Name, env.GetString(f.Name)); err != nil {
				err = fmt.Errorf("DBSCP_%s: %w", strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_")), err)
			}
		}
	})
	return err
}

func explainFlagError(c *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	var names []string
	c.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return fmt.Errorf("%w: did you mean --%s?", err, suggest.Nearest(unknown.GetSpecifiedName(), names))
}

// require marks flags that a command cannot do without.
func require(c *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(c.MarkFlagRequired(name))
	}
}
