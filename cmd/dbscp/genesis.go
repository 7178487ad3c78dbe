package main

import "github.com/spf13/cobra"

func newGenesisCommand() *cobra.Command {
	c := &cobra.Command{
		Use:   "genesis",
		Short: "Start a real network from its operators' public descriptors",
		Long: "Each operator describes its validator and publishes the descriptor. Anyone can then assemble the same\n" +
			"genesis.json from them all, and each operator joins with it. No secret leaves its machine.",
		Example: "  dbscp genesis describe --home mynode --operator $OPERATOR --stake 1000000 --name alice --address 192.0.2.7:26600 > alice.json\n" +
			"  dbscp genesis assemble alice.json bob.json carol.json dave.json --chain-id 73371",
	}
	c.AddCommand(newDescribeCommand(), newAssembleCommand())
	return c
}
