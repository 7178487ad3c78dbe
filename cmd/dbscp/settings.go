package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/config/home"
)

func flagOf(s home.Setting) string { return strings.ReplaceAll(s.Key, "_", "-") }

// addSettingFlags adds a flag for each key of config.toml.
func addSettingFlags(c *cobra.Command) {
	for _, s := range home.AllSettings {
		c.Flags().Var(&settingValue{list: s.List}, flagOf(s), s.Help)
		offer(c, flagOf(s), s.Choices...)
	}
}

// settingFlags returns the settings that flags and variables override.
func settingFlags(c *cobra.Command) (map[string]string, error) {
	overrides := map[string]string{}
	for _, s := range home.AllSettings {
		if f := c.Flag(flagOf(s)); f.Changed {
			switch err := new(home.Settings).Set(s.Key, f.Value.String()); {
			case err == nil:
				overrides[s.Key] = f.Value.String()
			case f.Value.String() == "" && !wasTyped(c, f.Name): // which is how a shell unsets it for one command
				warn(c, "%s is empty, which %s cannot be, so %s decides", variableOf(f), s.Key, home.ConfigFile)
			default:
				return nil, usageError{err}
			}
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
