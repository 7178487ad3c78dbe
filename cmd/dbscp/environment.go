package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"
)

// fromVariable annotates a flag that has its variable's value.
const fromVariable = "from-variable"

func variableOf(f *pflag.Flag) string {
	return "DBSCP_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
}

// readEnvironment gives each flag that was not typed the value of its DBSCP_ variable, if that is set.
func readEnvironment(c *cobra.Command, _ []string) (err error) {
	env, flags := viper.New(), c.Flags()
	env.AutomaticEnv()
	flags.VisitAll(func(f *pflag.Flag) {
		name := variableOf(f)
		if err != nil || f.Changed || !env.IsSet(name) {
			return
		}
		if err = errors.Join(flags.Set(f.Name, env.GetString(name)), flags.SetAnnotation(f.Name, fromVariable, []string{name})); err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
	})
	return err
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
