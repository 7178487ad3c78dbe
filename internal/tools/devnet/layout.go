package devnet

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/p2p"
	"github.com/dbscp/dbscp/shard"
)

const (
	// maxNodes bounds the homes of one generated network.
	maxNodes = 1000
	// maxListedPeers of the other nodes go in each config.toml. Discovery finds the rest.
	maxListedPeers = 16
)

// Options shape a generated network. A zero field takes the preset's value, or the default.
type Options struct {
	Preset                                    string
	Shards, Validators, FullNodes, MinStorers int
	Protocol, Term                            uint64
	EpochTime                                 time.Duration
	BasePort                                  int
	// History is every node's setting of that name.
	History string
	// Edit may change the genesis before its validators are added.
	Edit func(*hashchain.Genesis)
}

// DefaultValidators is the number of validators unless another is asked for.
const DefaultValidators = 6

// HomeOf returns the home of a network's i'th node.
func HomeOf(dir string, i int) home.Home { return home.Home(filepath.Join(dir, fmt.Sprint("node", i))) }

// CountHomes returns the number of nodes in a network's folder.
func CountHomes(dir string) (n int) {
	for HomeOf(dir, n).Exists() {
		n++
	}
	return n
}

// Genesis returns the genesis that the options ask for, but for its validators, or what is wrong with them.
func (o *Options) Genesis() (*hashchain.Genesis, error) {
	g, err := preset.Genesis(cmp.Or(o.Preset, preset.Dev))
	if err != nil {
		return nil, err
	}
	o.Validators, o.BasePort = cmp.Or(o.Validators, DefaultValidators), cmp.Or(o.BasePort, home.DefaultBasePort)
	switch nodes := o.Validators + o.FullNodes; {
	case o.Shards < 0 || o.Shards > int(shard.MaxCount):
		return nil, fmt.Errorf("shards is %d: it must be from %d to %d", o.Shards, shard.MinCount, shard.MaxCount)
	case o.Validators < 1:
		return nil, fmt.Errorf("validators is %d: there must be at least one", o.Validators)
	case o.FullNodes < 0:
		return nil, fmt.Errorf("full nodes is %d: it must be 0 or more", o.FullNodes)
	case max(o.Validators, o.FullNodes, nodes) > maxNodes:
		return nil, fmt.Errorf("%d validators and %d full nodes are too many: there may be at most %d nodes in all", o.Validators, o.FullNodes, maxNodes)
	case o.BasePort < 1 || o.BasePort > math.MaxUint16+1-2*nodes:
		return nil, fmt.Errorf("the base port is %d: for %d nodes it must be from 1 to %d", o.BasePort, nodes, math.MaxUint16+1-2*nodes)
	case o.MinStorers < 0:
		return nil, fmt.Errorf("min_storers is %d: it must be at least 1", o.MinStorers)
	}
	p := &g.Params
	p.Shards, p.MinStorers = cmp.Or(shard.Count(o.Shards), p.Shards), cmp.Or(uint64(o.MinStorers), p.MinStorers)
	if o.EpochTime != 0 {
		preset.SetEpochTime(p, o.EpochTime)
	}
	*p = p.Under(cmp.Or(o.Protocol, p.Version()))
	p.Term = cmp.Or(o.Term, p.Term)
	if o.Edit != nil {
		o.Edit(g)
	}
	return g, p.Check()
}

// Write makes dir/genesis.json and the homes dir/node0, dir/node1, and so on, validators first.
// It overwrites nothing, and if it fails it leaves no home behind.
func Write(ctx context.Context, dir string, o Options, log *slog.Logger) (_ *hashchain.Genesis, err error) {
	g, err := o.Genesis()
	if err != nil {
		return nil, err
	}
	nodes := o.Validators + o.FullNodes
	paths := []string{filepath.Join(dir, home.GenesisFile)}
	for i := range nodes {
		paths = append(paths, string(HomeOf(dir, i)))
	}
	for _, path := range paths {
		if _, err := os.Lstat(path); err == nil {
			return nil, fmt.Errorf("%s already exists, and a network is never overwritten: choose another --dir", path)
		}
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	defer func() {
		for _, path := range paths {
			if err != nil {
				err = errors.Join(err, os.RemoveAll(path))
			}
		}
	}()
	peers, err := makeKeys(ctx, dir, g, o.Validators, nodes, log)
	if err != nil {
		return nil, err
	}
	g.Time = epoch.TimeOf(time.Now())
	if err := g.Check(); err != nil {
		return nil, err
	}
	for i := range nodes {
		settings := home.Defaults(uint16(o.BasePort + 2*i))
		settings.History = cmp.Or(o.History, settings.History)
		for _, j := range neighbours(i, nodes) {
			settings.Peers = append(settings.Peers, p2p.Address(peers[j], home.Defaults(uint16(o.BasePort+2*j)).Listen))
		}
		if err := HomeOf(dir, i).Configure(g, settings); err != nil {
			return nil, err
		}
	}
	return g, home.WriteGenesis(paths[0], g)
}

// neighbours returns the nodes that node i is told about.
func neighbours(i, nodes int) (others []int) {
	for step := 1; step < nodes && step <= maxListedPeers; step++ {
		others = append(others, (i+step)%nodes)
	}
	slices.Sort(others)
	return others
}

// makeKeys makes every node's keys, and adds the validators and their operators' accounts to the genesis.
func makeKeys(ctx context.Context, dir string, g *hashchain.Genesis, validators, nodes int, log *slog.Logger) ([]link.Peer, error) {
	peers := make([]link.Peer, nodes)
	g.Validators = make([]hashchain.GenesisValidator, validators)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range nodes {
		group.Go(func() (err error) {
			h := HomeOf(dir, i)
			if peers[i], err = h.MakeKeys(); err != nil || i >= validators {
				return cmp.Or(err, ctx.Err())
			}
			g.Validators[i], err = makeValidator(ctx, h, &g.Params, i, log)
			g.Validators[i].Peer = peers[i]
			return cmp.Or(err, ctx.Err())
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for _, v := range g.Validators {
		g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: v.Address, Balance: preset.Stake})
	}
	return peers, nil
}

// makeValidator makes the keys of a network's i'th validator and of its operator, and returns it without its node's key.
func makeValidator(ctx context.Context, h home.Home, p *hashchain.Params, i int, log *slog.Logger) (v hashchain.GenesisValidator, err error) {
	operator, err := operatorIn(p.Shards, shard.ID(i%p.Shards.Creation()))
	if err != nil {
		return v, err
	}
	v.Address, v.Name, v.Stake = crypto.PubkeyToAddress(operator.PublicKey), validatorName(i), preset.Stake
	if v.Keys, err = h.MakeGenesisKeys(ctx, p.KeyEpochs, log); err != nil {
		return v, err
	}
	return v, h.SaveOperator(operator)
}

func validatorName(i int) string { return fmt.Sprint("node", i) }

// operatorIn draws keys until one's account lives in a shard, which its validator then stores.
func operatorIn(n shard.Count, id shard.ID) (*ecdsa.PrivateKey, error) {
	for {
		key, err := crypto.GenerateKey()
		if err != nil || n.Of(crypto.PubkeyToAddress(key.PublicKey)) == id {
			return key, err
		}
	}
}
