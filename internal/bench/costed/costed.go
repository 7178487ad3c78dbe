// Package costed runs real engines on a simulated clock, each with its own cores, disk and link, and
// finds the throughput of a saturated network.
//
// The engine's own code is charged the CPU time that it really takes. Validators' signatures are
// stand-ins, charged what the real ones cost. A block holds some real transfers, enough to reach every
// shard, each of which is charged the CPU and the bytes of the many that it stands for. No node is faulty, and nothing is lost.
package costed

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"math"
	"runtime"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/bench/costs"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/internal/storage/keychain"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	// The first blocks of each shard pay for key proofs, and for Caravel's first, slow steps.
	warmUpBlocks = 2
	keyEpochs    = 8
	maxBlockTime = time.Minute // past which a network counts as stalled
)

// Hardware is what each node has.
type Hardware struct {
	Cores int `json:"cores"`
	// Shared gives those cores to all the nodes together, as in one process.
	Shared  bool          `json:"shared,omitempty"`
	Megabit float64       `json:"link_mbit"` // each second, each way
	Latency time.Duration `json:"latency_ns"`
}

// Transmit returns how long some bytes occupy a link.
func (h Hardware) Transmit(bytes int) time.Duration {
	return time.Duration(float64(bytes) * 8 / h.Megabit * float64(time.Microsecond))
}

// Network is what to simulate. Its validators, at least two, have equal stakes and spread evenly over the shards.
type Network struct {
	Params     hashchain.Params
	Validators int
	Hardware   Hardware
	Costs      *costs.Costs
	// BlockTransfers is what every tx block holds. Three quarters leave their shard, if there is another.
	BlockTransfers int
	Blocks         int // of each shard, that are timed
	Seed           uint64
}

// run is one simulation.
type run struct {
	Network
	world    *world.World // for its clock and its chance
	machines []*machine
	byPeer   map[link.Peer]*machine
	feed     *feed
	shared   shared
	tokens   int // in a block

	script    *script // of the event or job that is running
	tally     tally
	checks    map[common.Hash]int           // the executions of each tx block
	final     int                           // tokens, at the first node
	lastFinal [shard.MaxCount]time.Duration // when each shard last had a block made final
	err       error
}

// Simulate runs the network. progress hears of the blocks that each shard has made.
func (n Network) Simulate(ctx context.Context, progress func(done, total int)) (*Outcome, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	runtime.LockOSThread() // whose CPU time is charged
	defer runtime.UnlockOSThread()
	r := &run{Network: n, world: world.New(n.Seed), byPeer: map[link.Peer]*machine{}, checks: map[common.Hash]int{}}
	r.shared.numbers = map[string]uint32{}
	r.tokens = n.tokensPerBlock()
	if err := r.found(); err != nil {
		return nil, err
	}
	if err := r.advance(ctx, warmUpBlocks, func(done int) { progress(done, warmUpBlocks+n.Blocks) }); err != nil {
		return nil, err
	}
	r.tally = tally{since: r.world.Now(), finalBefore: r.final}
	for _, m := range r.machines {
		m.looping = 0
	}
	if err := r.advance(ctx, n.Blocks, func(done int) { progress(warmUpBlocks+done, warmUpBlocks+n.Blocks) }); err != nil {
		return nil, err
	}
	return r.outcome(), nil
}

// advance runs until the shards have made so many more blocks each, on average.
func (r *run) advance(ctx context.Context, blocks int, progress func(done int)) error {
	start, sweep, deadline := r.final, r.tokens*r.Params.Shards.Creation(), r.world.Now()+time.Duration(blocks)*maxBlockTime
	for done := 0; done < blocks; {
		if !r.world.Step(deadline) {
			return fmt.Errorf("%d shards of %d validators made no block a minute: give them more cores or a faster link", r.Params.Shards, r.Validators)
		}
		if r.err != nil {
			return r.err
		} else if err := ctx.Err(); err != nil {
			return err
		}
		if now := (r.final - start) / sweep; now != done {
			done = now
			progress(min(done, blocks))
		}
	}
	return nil
}

// found makes the genesis and starts the machines.
func (r *run) found() error {
	scheme := chargedScheme{world.StandIn(), r}
	// The nodes are up before the genesis time, as on a real network, and have swapped their key proofs by then.
	lead := 2*r.Params.MaxClockSkew.Duration() + time.Millisecond + 2*time.Duration(r.Validators)*r.Costs.AdmitKey
	g := &hashchain.Genesis{Time: epoch.TimeOf(world.Start.Add(lead)), Params: r.Params}
	g.Params.KeyEpochs, g.Params.EpochTime = keyEpochs, epoch.SpanOf(24*time.Hour)
	if r.tokensFillBlocks() {
		g.Params.BlockTransactions = uint64(r.tokens)
	}
	together := newProcessor(r.world, r.Hardware.Cores)
	for i := range r.Validators {
		m, err := r.addMachine(g, scheme, shard.ID(i%g.Params.Shards.Creation()))
		if err != nil {
			return err
		}
		if m.cpu = together; !r.Hardware.Shared {
			m.cpu = newProcessor(r.world, r.Hardware.Cores)
		}
	}
	r.connect()
	r.feed = newFeed(r, g)
	if err := g.Check(); err != nil {
		return err
	}
	for _, m := range r.machines {
		err := copyChains(r.machines[0].disk.Disk(), m.disk.Disk()) // so that only the first works out the genesis state
		if err != nil {
			return err
		}
		m.engine, err = engine.New(engine.Config{
			Genesis: g, Scheme: scheme, Key: m.key, Random: r.world, Runtime: m, Network: m, Disk: r.charged(r.shared.disk(m.disk.Disk())),
			OwnUpload: engine.DefaultOwnUpload * r.tokens / r.BlockTransfers, Observer: r.observer(m), Log: slog.New(slog.DiscardHandler),
		})
		if err != nil {
			return err
		}
		r.shared.state(m.engine.State())
	}
	for _, m := range r.machines {
		m.post(own, m.engine.Start)
	}
	r.feed.start(r.machines[0].engine.State().Current.Table)
	return nil
}

func (r *run) addMachine(g *hashchain.Genesis, scheme sig.Scheme, stores shard.ID) (*machine, error) {
	m := &machine{run: r, key: ed25519.NewKeyFromSeed(r.draw().Bytes()), disk: memory.New()}
	m.peer = link.Peer(m.key.Public().(ed25519.PublicKey))
	r.machines, r.byPeer[m.peer] = append(r.machines, m), m
	secret := keyevolve.Generate(scheme, r.draw(), 0, keyEpochs)
	v := hashchain.GenesisValidator{Stake: preset.Stake, Peer: m.peer, Keys: secret.Root()}
	for v.Address == (common.Address{}) || g.Params.Shards.Of(v.Address) != stores {
		v.Address = common.BytesToAddress(r.draw().Bytes())
	}
	g.Validators = append(g.Validators, v)
	keys, err := keychain.Open(m.disk.Disk().Secret, scheme)
	if err != nil {
		return nil, err
	}
	return m, keys.Add(secret)
}

func (r *run) draw() (seed common.Hash) {
	_, _ = r.world.Read(seed[:]) // it never fails
	return seed
}

func (r *run) observer(m *machine) engine.Observer {
	return engine.Observer{
		Stage:    r.tally.stage,
		Checking: m.checking,
		Executed: func(header *hashchain.HashBlock, _ epoch.Height, _ *txchain.Result) {
			m.stored(header)
			r.then(func() { r.feed.executed(m, header) })
		},
		Final: func(t *hashchain.Transition) {
			if r.shared.state(t.State); m == r.machines[0] {
				r.then(func() {
					r.final += int(t.Block.TxCount)
					r.count(t.Block)
					r.feed.final(t.Block)
				})
			}
		},
	}
}

// weight returns the transfers that some tokens stand for.
func (r *run) weight(tokens int) int {
	return int(math.Round(float64(tokens*r.BlockTransfers) / float64(r.tokens)))
}

func (r *run) scaled(perTransfer time.Duration, tokens int) time.Duration {
	return perTransfer * time.Duration(r.weight(tokens))
}
