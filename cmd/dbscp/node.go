package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/node"
)

func newNodeCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "node --home HOME",
		Short: "Run one node",
		Long: "Runs the node in a home until interrupted. Each flag overrides the same key of its config.toml.\n" +
			"With --json it prints its endpoint and multiaddr once they answer.",
		Example: "  dbscp node --home net/node0\n  dbscp node --home mynode --listen 0.0.0.0:26600 --follow all",
		Args:    cobra.NoArgs,
	}
	h := addHomeFlag(c)
	addSettingFlags(c)
	c.RunE = func(c *cobra.Command, _ []string) error {
		settings, err := settingFlags(c)
		if err != nil {
			return err
		}
		n, err := node.Start(string(*h), node.Options{Settings: settings, Log: c.ErrOrStderr()})
		if err != nil {
			return err
		}
		err = result(c, map[string]string{"rpc": n.URL(), "multiaddr": n.Multiaddr()}, func(table) {}) // people have the log
		if err != nil {
			return errors.Join(err, n.Close())
		}
		defer context.AfterFunc(c.Context(), func() { _ = n.Close() })() // Wait returns the same error
		return n.Wait()
	}
	return c
}
