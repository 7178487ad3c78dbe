package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/home"
)

// statusError is a failure with an exit status of its own.
type statusError struct {
	error
	status int
}

func (e statusError) Unwrap() error { return e.error }

// withDamageStatus lets a supervisor tell what no restart mends, damage or an unknown protocol, from other failures.
// It has to ask, as scripts rely on status 1 for every failure.
func withDamageStatus(c *cobra.Command) *cobra.Command {
	const highest = 125 // shells keep the rest
	status := c.Flags().Int("damage-status", exitFailure, "exit status if the home's files are damaged or the network's protocol is unknown, for a supervisor not to restart on")
	runE := c.RunE
	c.RunE = func(c *cobra.Command, args []string) error {
		if *status < exitFailure || *status > highest {
			return usagef("--damage-status is %d: it must be from %d to %d", *status, exitFailure, highest)
		}
		err := runE(c, args)
		if _, outdated := errors.AsType[*hashchain.UnknownProtocol](err); outdated || home.IsDamage(err) {
			return statusError{err, *status}
		}
		return err
	}
	return c
}
