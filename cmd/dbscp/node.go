package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/daemon"
)

func newNodeCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "node --home HOME",
		Short: "Run one node",
		Long: "Runs the node in a home until SIGINT or SIGTERM. Each flag overrides the same key of its config.toml.\n" +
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
		return runNode(c, *h, settings)
	}
	return c
}

// runNode runs the node in a home until it halts, or the command is interrupted.
func runNode(c *cobra.Command, h home.Home, settings map[string]string) error {
	hangups := outliveTerminal()
	defer hangups.end()
	n, err := daemon.StartService(h, settings, c.ErrOrStderr())
	if err != nil {
		return err
	}
	go hangups.tell(n.Log)
	err = result(c, map[string]string{"rpc": n.URL(), "multiaddr": n.Addr()}, func(table) {}) // people have the log
	if err != nil {
		return errors.Join(err, n.Stop(err.Error()))
	}
	defer context.AfterFunc(c.Context(), func() { _ = n.Stop(context.Cause(c.Context()).Error()) })() // Wait returns the same error
	return n.Wait()
}
