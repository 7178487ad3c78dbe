package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

func newTestnetCommand() *cobra.Command {
	var m devnet.Member
	c := &cobra.Command{
		Use:   "testnet --home HOME --self HOST --founders HOST,...",
		Short: "Run one node of a test network on many machines",
		Long: "Run it on each machine, with the same flags but for --self. At the first start each founder makes its keys,\n" +
			"and they agree on a genesis over their HTTP ports. Any other host becomes a full node. Later starts resume.\n" +
			"The dev accounts, whose keys are public, are funded, and the founders trust the network between them:\n" +
			"start a real network with dbscp genesis. Both ports are open on every interface, unless --self is on loopback.",
		Example: "  dbscp testnet --home mynode --self lab1 --founders lab1,lab2,lab3,lab4 --shards 8",
		Args:    cobra.NoArgs,
	}
	h := addHomeFlag(c)
	flags := c.Flags()
	flags.StringVar(&m.Self, "self", "", "HOST or HOST:PORT at which the others reach this node; the next port is for HTTP (default port 26600)")
	flags.StringSliceVar(&m.Founders, "founders", nil, "the same for each validator, in the same order at every node")
	flags.StringVar(&m.Shape.Preset, "preset", preset.Dev, "parameters: dev, wan (for the internet) or paper (unsafe)")
	flags.Uint64Var(&m.ChainID, "chain-id", 0, "chain id for wallets (default: the preset's)")
	addRuleFlags(c, &m.Shape)
	addSettingFlags(c)
	require(c, "self", "founders")
	offer(c, "preset", preset.Names...)
	c.RunE = func(c *cobra.Command, _ []string) (err error) {
		if m.Overrides, err = settingFlags(c); err != nil {
			return err
		}
		if err := checkShape(c, &m.Shape); err != nil {
			return err
		}
		if err := m.Check(); err != nil {
			return usageError{err}
		}
		if err := m.Settle(c.Context(), *h, c.ErrOrStderr()); errors.Is(err, context.Canceled) {
			return nil // as a node does when it is told to stop
		} else if err != nil {
			return err
		}
		return runNode(c, *h, m.Overrides)
	}
	return c
}
