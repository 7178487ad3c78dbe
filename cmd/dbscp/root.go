package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
)

// The exit statuses.
const (
	exitFailure = 1
	exitUsage   = 2
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "dbscp",
		Short:         "A sharded dual-chain proof-of-stake node",
		Example:       "  dbscp devnet\n  dbscp status",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().Bool("json", false, "print one JSON value and nothing else")
	root.Flags().BoolP("version", "v", false, "show the version")
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Running a network:", []*cobra.Command{
			newDevnetCommand(), withDamageStatus(newTestnetCommand()), newInitCommand(), withDamageStatus(newNodeCommand()), newJoinCommand(), newGenesisCommand(),
			newStatusCommand(), newHealthCommand(), newValidatorsCommand(), newArchiveCommand(), newUpgradeCommand(), newVerifyCommand(), newRepairCommand(),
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
	addHelp(root)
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
	message += blameVariables(cmd, message)
	if _, usage := errors.AsType[usageError](err); usage || !began {
		fmt.Fprintf(stderr, "dbscp: %s (see %s --help)\n", message, cmd.CommandPath())
		return exitUsage
	}
	fmt.Fprintf(stderr, "dbscp: %s\n", message)
	if own, ok := errors.AsType[statusError](err); ok {
		return own.status
	}
	return exitFailure
}

// prepare gives a command, and those under it, what they all share.
func prepare(c *cobra.Command, began *bool) {
	if runE := c.RunE; runE != nil {
		c.Args, c.PreRunE = explainArguments(c.Args), readEnvironment
		c.RunE = func(c *cobra.Command, args []string) error {
			*began = true
			return runE(c, args)
		}
	} else {
		c.Args, c.RunE = cobra.ArbitraryArgs, runGroup
	}
	for _, sub := range c.Commands() {
		prepare(sub, began)
	}
}
