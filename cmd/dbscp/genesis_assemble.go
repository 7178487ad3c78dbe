package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/descriptor"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/funding"
	"github.com/dbscp/dbscp/shard"
)

// maxPeersShown keeps the join line short. One peer is enough to find the rest.
const maxPeersShown = 8

type assembleFlags struct {
	out, preset, time, allowance string
	fund, fundFiles              []string
	chainID, protocol, term      uint64
	shards                       uint16
	epochTime                    time.Duration
}

func newAssembleCommand() *cobra.Command {
	var f assembleFlags
	c := &cobra.Command{
		Use:   "assemble DESCRIPTOR...",
		Short: "Build genesis.json from descriptors",
		Long: "The same descriptors and flags give the same file, byte for byte, in any order and on any machine.\n" +
			"So each operator can build it, and compare the hash with the others.",
		Example: "  dbscp genesis assemble alice.json bob.json carol.json dave.json --chain-id 73371 \\\n" +
			"      --time 2027-01-31T12:00:00Z --fund $TREASURY=5000000",
		Args: cobra.MinimumNArgs(1),
	}
	flags := c.Flags()
	flags.StringVar(&f.out, "out", home.GenesisFile, "file to write; a different one is never overwritten")
	flags.StringVar(&f.preset, "preset", preset.WAN, "parameters: wan (for the internet), dev or paper (unsafe)")
	flags.Uint64Var(&f.chainID, "chain-id", 0, "chain id for wallets; choose one that no other network has (default: the preset's)")
	flags.StringVar(&f.time, "time", "", "when the network starts, such as 2027-01-31T12:00:00Z (default: that of the latest descriptor)")
	flags.Uint16Var(&f.shards, "shards", 4, "shards, counting the combining shard: 2 to 256")
	flags.DurationVar(&f.epochTime, "epoch-time", 0, "length of an epoch (default: the preset's)")
	flags.StringSliceVar(&f.fund, "fund", nil, "ADDRESS=AMOUNT of an account that starts with a balance; may be repeated")
	flags.StringArrayVar(&f.fundFiles, "fund-file", nil, "CSV file of such accounts, with an address and an amount on each line; may be repeated")
	flags.StringVar(&f.allowance, "operator-balance", "10", "coins for each operator that is not funded, to pay fees with")
	addTermFlag(c, &f.term)
	addStartingProtocolFlag(c, &f.protocol)
	offer(c, "preset", preset.Names...)
	c.RunE = func(c *cobra.Command, paths []string) error {
		g, err := f.genesis(c)
		if err != nil {
			return usageError{err}
		}
		allowance, err := coin.Parse(f.allowance)
		if err != nil {
			return usagef("--operator-balance: %w", err)
		}
		funded, err := f.accounts(g)
		if err != nil {
			return err
		}
		g.Accounts = append(g.Accounts, funded...)
		descriptors := make([]*descriptor.Descriptor, len(paths))
		for i, path := range paths {
			if descriptors[i], err = descriptor.Read(path); err != nil {
				return err
			}
		}
		if err := descriptor.Assemble(g, descriptors, allowance); err != nil {
			return err
		}
		if err := home.WriteGenesis(f.out, g); err != nil {
			return err
		}
		warnIfUnsafe(c, &g.Params)
		warnIfFragile(c, g)
		warnIfUnfit(c, g)
		return printAssembled(c, f.out, g, descriptors)
	}
	return c
}

func (f *assembleFlags) genesis(c *cobra.Command) (*hashchain.Genesis, error) {
	g, err := preset.Genesis(f.preset)
	if err != nil {
		return nil, err
	}
	g.Params.Shards = shard.Count(f.shards)
	if c.Flag("chain-id").Changed {
		g.Params.ChainID = f.chainID
	}
	if c.Flag("epoch-time").Changed {
		preset.SetEpochTime(&g.Params, f.epochTime)
	}
	g.Params = g.Params.Under(cmp.Or(f.protocol, g.Params.Version()))
	if c.Flag("term").Changed {
		g.Params.Term = f.term
	}
	if f.time != "" {
		if err := g.Time.UnmarshalText([]byte(f.time)); err != nil {
			return nil, fmt.Errorf("--time: %w", err)
		}
	}
	return g, g.Params.Check()
}

// accounts returns those that the flags and their files fund, besides the ones that the preset has put in g.
func (f *assembleFlags) accounts(g *hashchain.Genesis) ([]hashchain.GenesisAccount, error) {
	var list funding.List
	if err := list.AddPairs("--fund", f.fund); err != nil {
		return nil, usageError{err}
	}
	for _, path := range f.fundFiles {
		if err := list.AddFile(path); err != nil {
			return nil, err
		}
	}
	for _, a := range g.Accounts {
		if funds(list.Accounts, a.Address) {
			return nil, fmt.Errorf("%v is already funded by the %s preset: leave it out, or use --preset %s", a.Address, f.preset, preset.WAN)
		}
	}
	return list.Accounts, nil
}

func funds(accounts []hashchain.GenesisAccount, address common.Address) bool {
	return slices.ContainsFunc(accounts, func(a hashchain.GenesisAccount) bool { return a.Address == address })
}

// warnIfUnfit points out what a real network would regret, and cannot change once it has started.
func warnIfUnfit(c *cobra.Command, g *hashchain.Genesis) {
	if !c.Flag("chain-id").Changed {
		warn(c, "chain id %d is the preset's, so a transfer can be replayed on every network that has it: choose one with --chain-id", g.Params.ChainID)
	}
	for i := range preset.DevAccounts {
		dev := preset.DevAddress(i)
		if funds(g.Accounts, dev) || slices.ContainsFunc(g.Validators, func(v hashchain.GenesisValidator) bool { return v.Address == dev }) {
			warn(c, "it funds the devnet's accounts, such as %v, whose keys are public: anyone can spend or stake those coins", dev)
			return
		}
	}
}

func printAssembled(c *cobra.Command, path string, g *hashchain.Genesis, descriptors []*descriptor.Descriptor) error {
	var peers []string
	for _, d := range descriptors {
		peers = append(peers, d.Multiaddr())
	}
	slices.Sort(peers)
	join := fmt.Sprintf("dbscp join --home HOME --genesis %s --peer %s", path, strings.Join(peers[:min(len(peers), maxPeersShown)], ","))
	var funded coin.Amount
	for _, a := range g.Accounts {
		funded, _ = funded.Add(a.Balance) // the supply has been checked
	}
	value := map[string]any{
		"genesis": path, "hash": g.Hash(), "chain_id": g.Params.ChainID, "time": g.Time, "peers": peers, "join": join,
		"accounts": len(g.Accounts), "funded": funded, "protocol": g.Params.Version(),
	}
	return result(c, value, func(t table) {
		t.row("genesis", path)
		t.row("hash", g.Hash())
		t.row("chain id", g.Params.ChainID)
		t.row("protocol", g.Params.Version())
		t.row("starts", blockTimeText(g.Time))
		t.row("validators", len(g.Validators))
		t.row("accounts", fmt.Sprintf("%d, with %s in all", len(g.Accounts), coinsText(funded)))
		t.row("Compare the hash with the other operators. Then each runs, with the home that it described:")
		t.row("  " + join)
	})
}
