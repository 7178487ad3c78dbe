package main

import (
	"cmp"
	"fmt"
	"math/big"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/protocol/odds"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

// addShapeFlags adds the flags that init and devnet share.
func addShapeFlags(c *cobra.Command, o *devnet.Options) {
	c.Flags().IntVar(&o.Validators, "validators", devnet.DefaultValidators, "validators, with equal stakes")
	c.Flags().IntVar(&o.FullNodes, "full-nodes", 0, "further nodes, which do not vote")
	addRuleFlags(c, o)
}

// addRuleFlags adds those that testnet has too.
func addRuleFlags(c *cobra.Command, o *devnet.Options) {
	flags := c.Flags()
	flags.IntVar(&o.Shards, "shards", 4, "shards, counting the combining shard: 2 to 256")
	flags.IntVar(&o.MinStorers, "min-storers", 3, "fewest validators that store each shard")
	flags.DurationVar(&o.EpochTime, "epoch-time", 0, "length of an epoch (default 60s, or 1h with the wan preset)")
	addTermFlag(c, &o.Term)
	addStartingProtocolFlag(c, &o.Protocol)
}

func addTermFlag(c *cobra.Command, term *uint64) {
	c.Flags().Uint64Var(term, "term", 0, "epochs that a drawn storer serves, and that an absent validator keeps its slots (default 4, or 24 with the wan preset)")
}

// checkShape refuses a shape before anything is written. To devnet.Options a zero would mean the default.
func checkShape(c *cobra.Command, o *devnet.Options) error {
	for _, name := range []string{"shards", "validators", "min-storers", "epoch-time", "term", "base-port"} {
		if f := c.Flag(name); f != nil && f.Changed && (f.Value.String() == "0" || f.Value.String() == "0s") {
			return usagef("--%s must be above zero", name)
		}
	}
	if _, err := o.Genesis(); err != nil {
		return usageError{err}
	}
	return nil
}

func warnIfUnsafe(c *cobra.Command, p *hashchain.Params) {
	if warning := odds.Warning(p); warning != "" {
		warn(c, "%s", warning)
	}
}

// warnIfFragile points out a validator without which the rest are no quorum: more than two thirds of the stake.
func warnIfFragile(c *cobra.Command, g *hashchain.Genesis) {
	total := new(big.Int)
	for _, v := range g.Validators {
		total.Add(total, v.Stake.Big())
	}
	var needed []string
	for _, v := range g.Validators {
		if new(big.Int).Mul(v.Stake.Big(), big.NewInt(3)).Cmp(total) >= 0 {
			needed = append(needed, cmp.Or(v.Name, v.Address.Hex()))
		}
	}
	if len(needed) > 0 {
		warn(c, "the network halts whenever %s is down, as that is a third of the stake or more: four validators of equal stake are the fewest that carry on with one down",
			strings.Join(needed, " or "))
	}
}

func newInitCommand() *cobra.Command {
	var dir string
	o := devnet.Options{History: home.RecentHistory}
	c := &cobra.Command{
		Use:   "init --dir DIR",
		Short: "Write the genesis and the homes of a network on this machine",
		Long: "Writes DIR/genesis.json and the homes DIR/node0, DIR/node1 and so on, validators first.\n" +
			"Node i uses port base+2i for peers and base+2i+1 for HTTP. Nothing is ever overwritten.",
		Example: "  dbscp init --dir net --validators 4\n  dbscp node --home net/node0",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if err := checkShape(c, &o); err != nil {
				return err
			}
			g, err := devnet.Write(c.Context(), dir, o, warnings(c))
			if err != nil {
				return err
			}
			warnIfUnsafe(c, &g.Params)
			warnIfFragile(c, g)
			return printLayout(c, dir, &o, g)
		},
	}
	c.Flags().Var((*folderValue)(&dir), "dir", "folder to write into")
	addShapeFlags(c, &o)
	c.Flags().IntVar(&o.BasePort, "base-port", home.DefaultBasePort, "first of the nodes' ports")
	c.Flags().StringVar(&o.Preset, "preset", preset.Dev, "parameters: dev, wan (for the internet) or paper (unsafe)")
	require(c, "dir")
	offer(c, "preset", preset.Names...)
	return c
}

func printLayout(c *cobra.Command, dir string, o *devnet.Options, g *hashchain.Genesis) error {
	type node struct {
		Home      string `json:"home"`
		RPC       string `json:"rpc"`
		Validator any    `json:"validator"`
	}
	var nodes []node
	for i := range o.Validators + o.FullNodes {
		n := node{Home: string(devnet.HomeOf(dir, i)), RPC: fmt.Sprint("http://127.0.0.1:", o.BasePort+2*i+1)}
		if i < len(g.Validators) {
			n.Validator = g.Validators[i].Address
		}
		nodes = append(nodes, n)
	}
	path := filepath.Join(dir, home.GenesisFile)
	return result(c, map[string]any{"genesis": path, "hash": g.Hash(), "chain_id": g.Params.ChainID, "protocol": g.Params.Version(), "nodes": nodes}, func(t table) {
		t.row(fmt.Sprintf("Wrote %s: chain id %d, %d shards. Start each node:", path, g.Params.ChainID, g.Params.Shards))
		for _, n := range nodes {
			role := "full node"
			if n.Validator != nil {
				role = fmt.Sprint("validator ", n.Validator)
			}
			t.row("  dbscp node --home "+n.Home, "# "+n.RPC, role)
		}
	})
}
