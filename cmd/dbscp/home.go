package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/config/home"
)

func addHomeFlag(c *cobra.Command) *home.Home {
	h := new(home.Home)
	c.Flags().Var((*folderValue)(h), "home", "the node's folder")
	require(c, "home")
	cobra.CheckErr(c.MarkFlagDirname("home"))
	return h
}

// folderValue refuses an empty path, which is what an unset shell variable leaves.
type folderValue string

func (v *folderValue) String() string { return string(*v) }
func (v *folderValue) Type() string   { return "string" }

func (v *folderValue) Set(path string) error {
	if *v = folderValue(path); path == "" {
		return errors.New("it must name a folder")
	}
	return nil
}
