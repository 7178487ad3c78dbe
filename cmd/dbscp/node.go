package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/home"
	"github.com/dbscp/dbscp/node"
)

func flagOf(s home.Setting) string { return strings.ReplaceAll(s.Key, "_", "-") }

func addHomeFlag(c *cobra.Command) *home.Home {
	h := new(home.Home)
	c.Flags().StringVar((*string)(h), "home", "", "the node's folder")
	require(c, "home")
	return h
}

func newNodeCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "node --home HOME",
		Short:   "Run one node",
		Long:    "Runs the node in a home until interrupted. Each flag overrides the same key of its config.toml.",
		Example: "  dbscp node --home net/node0\n  dbscp node --home mynode --listen 0.0.0.0:26600 --follow all",
		Args:    cobra.NoArgs,
	}
	h := addHomeFlag(c)
	for _, s := range home.All {
		c.Flags().String(flagOf(s), "", s.Help)
	}
	c.RunE = func(c *cobra.Command, _ []string) error {
		options := node.Options{Settings: map[string]string{}, Log: c.ErrOrStderr()}
		for _, s := range home.All {
			if f := c.Flag(flagOf(s)); f.Changed {
				if err := new(home.Settings).Set(s.Key, f.Value.String()); err != nil {
					return usageError{err}
				}
				options.Settings[s.Key] = f.Value.String()
			}
		}
		n, err := node.Start(string(*h), options)
		if err != nil {
			return err
		}
		defer context.AfterFunc(c.Context(), func() { _ = n.Close() })() // Wait returns the same error
		return n.Wait()
	}
	return c
}
