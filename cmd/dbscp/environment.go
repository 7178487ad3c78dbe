package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/dbscp/dbscp/internal/config/usertext"
)

const (
	variablePrefix = "DBSCP_"
	// fromVariable annotates a flag that has its variable's value.
	fromVariable = "from-variable"
)

func variableOf(f *pflag.Flag) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
}

// readEnvironment gives each flag that was not typed the value of its DBSCP_ variable, if that is set.
// An empty variable clears a setting of config.toml, and to any other flag is as if it were not set.
func readEnvironment(c *cobra.Command, _ []string) (err error) {
	warnOfStrayVariables(c)
	env, flags := viper.New(), c.Flags()
	env.AutomaticEnv()
	env.AllowEmptyEnv(true)
	flags.VisitAll(func(f *pflag.Flag) {
		name := variableOf(f)
		_, isSetting := f.Value.(*settingValue)
		if err != nil || f.Changed || !env.IsSet(name) || env.GetString(name) == "" && !isSetting {
			return
		}
		if err = errors.Join(flags.Set(f.Name, env.GetString(name)), flags.SetAnnotation(f.Name, fromVariable, []string{name})); err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
	})
	return err
}

// warnOfStrayVariables names each variable that looks like ours and that no command reads, or that
// differs by a plural from one that this command does. It is no error: Kubernetes, for one, sets
// DBSCP_PORT beside a service of that name.
func warnOfStrayVariables(c *cobra.Command) {
	own, all := variablesOf(c), variablesUnder(c.Root())
	for _, entry := range slices.Sorted(slices.Values(os.Environ())) {
		name, _, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(strings.ToUpper(name), variablePrefix) || slices.Contains(own, name) {
			continue
		}
		if !slices.Contains(all, name) {
			warn(c, "the variable %.60s means nothing to dbscp: did you mean %s?", name, usertext.Nearest(name, slices.Concat(own, all)))
			continue
		}
		for _, meant := range own {
			if _, set := os.LookupEnv(meant); !set && (meant == name+"S" || name == meant+"S") {
				warn(c, "the variable %s means nothing to %s: did you mean %s?", name, c.CommandPath(), meant)
			}
		}
	}
}

func variablesOf(c *cobra.Command) (names []string) {
	c.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, variableOf(f)) })
	return names
}

func variablesUnder(c *cobra.Command) []string {
	names := variablesOf(c)
	for _, sub := range c.Commands() {
		names = append(names, variablesUnder(sub)...)
	}
	return names
}

// wasTyped reports whether a flag is on the command line. A variable stays set from one command to the
// next, so it yields to a typed flag that it would conflict with.
func wasTyped(c *cobra.Command, name string) bool {
	f := c.Flag(name)
	return f.Changed && f.Annotations[fromVariable] == nil
}

// blameVariables names the variables behind the flags and values that an error's message speaks of,
// as the user has typed none of them.
func blameVariables(c *cobra.Command, message string) (blame string) {
	c.Flags().Visit(func(f *pflag.Flag) {
		mentioned := strings.Contains(message, "--"+f.Name) || strings.Contains(message, fmt.Sprintf("%q", f.Value))
		if mentioned && !wasTyped(c, f.Name) && !strings.Contains(message, variableOf(f)) {
			blame += fmt.Sprintf("; --%s comes from the variable %s", f.Name, variableOf(f))
		}
	})
	return blame
}
