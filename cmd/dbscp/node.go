package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/home"
	"github.com/dbscp/dbscp/node"
)

func flagOf(s home.Setting) string { return strings.ReplaceAll(s.Key, "_", "-") }

func addHomeFlag(c *cobra.Command) *home.Home {
	h := new(home.Home)
	c.Flags().Var((*folderValue)(h), "home", "the node's folder")
	require(c, "home")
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

// addSettingFlags adds a flag for each key of config.toml.
func addSettingFlags(c *cobra.Command) {
	for _, s := range home.All {
		c.Flags().Var(&settingValue{list: s.List}, flagOf(s), s.Help)
	}
}

// settingFlags returns the settings that flags and variables override.
func settingFlags(c *cobra.Command) (map[string]string, error) {
	overrides := map[string]string{}
	for _, s := range home.All {
		if f := c.Flag(flagOf(s)); f.Changed {
			if err := new(home.Settings).Set(s.Key, f.Value.String()); err != nil {
				return nil, usageError{err}
			}
			overrides[s.Key] = f.Value.String()
		}
	}
	return overrides, nil
}

// settingValue is a flag's text. Repeating the flag of a list adds to it.
type settingValue struct {
	text string
	list bool
}

func (v *settingValue) String() string { return v.text }
func (v *settingValue) Type() string   { return "string" }

func (v *settingValue) Set(text string) error {
	if v.list && v.text != "" {
		text = v.text + "," + text
	}
	v.text = text
	return nil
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
		defer context.AfterFunc(c.Context(), func() { _ = n.Close() })() // Wait returns the same error
		return n.Wait()
	}
	return c
}
