package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"
	gethrpc "github.com/ethereum/go-ethereum/rpc"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/internal/tools/traffic"
)

func newDevnetCommand() *cobra.Command {
	var dir, rpc string
	var load int
	o := devnet.Options{History: home.RecentHistory}
	c := &cobra.Command{
		Use:   "devnet",
		Short: "Run a whole network in one process",
		Long: "Runs a network of real nodes, each with its own sockets and database, until interrupted.\n" +
			"With --dir it keeps its data, and resumes from it.",
		Example: "  dbscp devnet\n  dbscp devnet --load 50\n  dbscp devnet --shards 8 --validators 7 --epoch-time 5s --dir net",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) (err error) {
			// A devnet belongs to its terminal, but has homes to close and maybe a folder to remove.
			ctx, stop := signal.NotifyContext(c.Context(), syscall.SIGHUP)
			defer stop()
			c.SetContext(ctx)
			config := devnet.Config{Dir: dir, Log: warnings(c)}
			if config.RPC, err = home.ParseListen(rpc); err != nil {
				return usagef("--rpc is %.80q: %w", rpc, err)
			}
			if err := checkShape(c, &o); err != nil {
				return err
			}
			if err := checkLoad(load); err != nil {
				return err
			}
			if dir == "" {
				if config.Dir, err = os.MkdirTemp("", "dbscp-devnet-"); err != nil {
					return err
				}
				defer func() { err = errors.Join(err, os.RemoveAll(config.Dir)) }()
			}
			if err := writeOrResume(c, config.Dir, o); err != nil {
				return err
			}
			return runDevnet(c, config, load)
		},
	}
	addShapeFlags(c, &o)
	c.Flags().StringVar(&rpc, "rpc", "127.0.0.1:8545", "where node 0 serves JSON-RPC and the explorer")
	c.Flags().StringVar(&dir, "dir", "", "folder to keep the network in (default: a temporary one)")
	c.Flags().IntVar(&load, "load", 0, "transfers to make each second, so that there is something to see")
	return c
}

func checkLoad(load int) error {
	if load < 0 || load > traffic.MaxRate {
		return usagef("--load is %d: it must be from 0 to %d transfers a second", load, traffic.MaxRate)
	}
	return nil
}

// writeOrResume makes the network, or checks that the flags do not contradict the one that is there.
func writeOrResume(c *cobra.Command, dir string, o devnet.Options) error {
	g, err := genesisfile.Read(filepath.Join(dir, home.GenesisFile))
	if errors.Is(err, fs.ErrNotExist) {
		_, err = devnet.Write(c.Context(), dir, o, warnings(c))
		return err
	} else if err != nil {
		return err
	}
	for _, has := range []struct {
		flag  string
		value any
	}{
		{"shards", g.Params.Shards}, {"validators", len(g.Validators)}, {"full-nodes", devnet.CountHomes(dir) - len(g.Validators)},
		{"min-storers", g.Params.MinStorers}, {"epoch-time", g.Params.EpochTime.Duration()}, {"protocol", g.Params.Version()}, {"term", g.Params.Term},
	} {
		if f := c.Flag(has.flag); f.Changed && f.Value.String() != fmt.Sprint(has.value) {
			return fmt.Errorf("the network in %s was made with --%s %v: leave the flag out to resume it, or use another --dir", dir, has.flag, has.value)
		}
	}
	return nil
}

func runDevnet(c *cobra.Command, config devnet.Config, load int) error {
	network, err := devnet.Start(config)
	if err != nil {
		return err
	}
	warnIfUnsafe(c, &network.Genesis.Params)
	if err = network.Ready(c.Context()); err == nil {
		err = printDevnet(c, network)
	}
	if err == nil {
		err = keepRunning(c, network, load)
	}
	if halt := network.Close(); halt != nil || c.Context().Err() != nil {
		return halt
	}
	return err
}

// keepRunning makes the load, if there is one, until the command is interrupted or a node halts.
func keepRunning(c *cobra.Command, network *devnet.Network, load int) error {
	group, ctx := errgroup.WithContext(c.Context())
	group.Go(func() error {
		select {
		case <-ctx.Done():
			return nil
		case err := <-network.Failed():
			return err
		}
	})
	if load > 0 {
		group.Go(func() error { return makeLoad(ctx, c, network, load) })
	}
	return group.Wait()
}

func makeLoad(ctx context.Context, c *cobra.Command, network *devnet.Network, load int) error {
	node, err := gethrpc.DialContext(ctx, network.Nodes[0].URL())
	if err != nil {
		return err
	}
	defer node.Close()
	p := &network.Genesis.Params
	return traffic.Run(ctx, traffic.Config{
		Node: node, Rules: transfer.Rules{ChainID: p.ChainID, BaseFee: p.BaseFee}, Shards: p.Shards, Rate: load,
		Behind: func() {
			warn(c, "this machine has fallen behind --load %d: whenever it does, only as many transfers are made as become final", load)
		},
	})
}

func printDevnet(c *cobra.Command, network *devnet.Network) error {
	type account struct {
		Address common.Address `json:"address"`
		Key     hexutil.Bytes  `json:"key"`
		Shard   int            `json:"shard"`
	}
	g := network.Genesis
	accounts := []account{}
	for i := range preset.DevAccounts {
		if a := preset.DevAddress(i); i < len(g.Accounts) && g.Accounts[i].Address == a {
			accounts = append(accounts, account{a, crypto.FromECDSA(preset.DevKey(i)), int(g.Params.Shards.Of(a))})
		}
	}
	var urls []string
	for _, node := range network.Nodes {
		urls = append(urls, node.URL())
	}
	genesis := filepath.Join(network.Dir, home.GenesisFile)
	value := map[string]any{"rpc": urls[0], "genesis": genesis, "nodes": urls, "chain_id": g.Params.ChainID, "shards": g.Params.Shards, "accounts": accounts}
	return result(c, value, func(t table) {
		t.row("RPC and explorer", urls[0])
		t.row("Chain id", g.Params.ChainID)
		t.row("Network", fmt.Sprintf("%d creation shards and the combining shard, %d validators, epochs of %v",
			g.Params.Shards.Creation(), len(g.Validators), g.Params.EpochTime.Duration()))
		t.row("Genesis", genesis)
		t.row("Other nodes", joined(urls[1:]))
		t.row()
		if len(accounts) > 0 {
			t.row("Funded accounts, with a billion coins each. Their keys are public: never use them elsewhere.")
			t.row("", "address", "shard", "private key")
		}
		for i, a := range accounts {
			t.row(i, a.Address, a.Shard, a.Key)
		}
		t.row()
		t.row("The network is making blocks. Press Ctrl-C to stop it.")
	})
}
