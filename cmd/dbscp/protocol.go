package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/base/legacy"
)

// protocolValue is a flag that takes a protocol which this program speaks. It is 0 if it has no default and is not given.
type protocolValue uint64

func (p *protocolValue) String() string { return strconv.FormatUint(uint64(*p), 10) }

func (p *protocolValue) Type() string { return "number" }

func (p *protocolValue) Set(text string) error {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n < 1 || n > legacy.Latest {
		return fmt.Errorf("this dbscp speaks protocols 1 to %d", legacy.Latest)
	}
	*p = protocolValue(n)
	return nil
}

func addProtocolFlag(c *cobra.Command, protocol *uint64, usage string) {
	c.Flags().Var((*protocolValue)(protocol), "protocol", usage)
	var known []string
	for n := range legacy.Latest {
		known = append(known, strconv.Itoa(n+1))
	}
	offer(c, "protocol", known...)
}

// addStartingProtocolFlag is for a command that makes a genesis, which otherwise has its preset's protocol.
func addStartingProtocolFlag(c *cobra.Command, protocol *uint64) {
	addProtocolFlag(c, protocol, fmt.Sprintf("protocol to start on, from 1 to %d (default %[1]d, or 1 with the paper preset)", legacy.Latest))
}

// addMeasuredProtocolFlag is for a command that gives figures.
func addMeasuredProtocolFlag(c *cobra.Command, protocol *uint64) {
	*protocol = legacy.Latest
	addProtocolFlag(c, protocol, fmt.Sprintf("protocol of the network, from 1 to %d", legacy.Latest))
}
