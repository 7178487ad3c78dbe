package main

import (
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dbscp/dbscp/internal/test/promise"
)

func TestCommandsAndFlagsOnlyGrow(t *testing.T) {
	var offered []string
	var visit func(*cobra.Command)
	visit = func(c *cobra.Command) {
		offered = append(offered, c.CommandPath())
		c.LocalFlags().VisitAll(func(f *pflag.Flag) { offered = append(offered, c.CommandPath()+" --"+f.Name) })
		for _, sub := range c.Commands() {
			visit(sub)
		}
	}
	visit(newRootCommand())
	promise.Keep(t, "commands.txt", offered)
}
