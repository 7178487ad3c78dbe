package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/daemon"
)

func newRepairCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "repair --home HOME",
		Short: "Rebuild a stopped node's database from its peers",
		Long: "Sets HOME/chains aside on its disk, runs the node until it is in step again, and exits. It keeps the keys,\n" +
			"the signing record and the held data, and deletes nothing. It takes the settings of dbscp node as flags.",
		Example: "  dbscp repair --home net/node0",
		Args:    cobra.NoArgs,
	}
	h := addHomeFlag(c)
	addSettingFlags(c)
	c.RunE = func(c *cobra.Command, _ []string) error {
		defer outliveTerminal().end()
		overrides, err := settingFlags(c)
		if err != nil {
			return err
		}
		settings, err := h.Settings(overrides)
		if err != nil {
			return err
		}
		r, err := daemon.Repair(c.Context(), daemon.Config{Home: *h, Settings: settings, Log: settings.Logger(c.ErrOrStderr())})
		if err != nil {
			return err
		}
		return result(c, r, func(t table) {
			t.row(fmt.Sprintf("Rebuilt the database up to height %d. Start the node: dbscp node --home %s", r.Height, *h))
			switch {
			case r.Aside == "":
			case r.Whole:
				t.row(fmt.Sprintf("The old database is in %s. Delete it once dbscp verify covers every shard that it had.", r.Aside))
			default:
				t.row(fmt.Sprintf("No peer has served the oldest blocks yet, so keep %s: it may have their last copy.", r.Aside))
			}
		})
	}
	return c
}
