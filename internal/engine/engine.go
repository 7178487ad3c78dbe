// Package engine is a whole node but for its clock, network and disk.
//
// It is one event loop's worth of state. Packets, timers and finished jobs come in as events, one at
// a time, and no method of an [Engine] may be called from anywhere else. Effects go out through a
// store-before-send driver. Signature checks, execution and block building run as jobs on workers,
// on values that never change, and return as events. Given the same events in the same order an
// engine does the same things, so the simulator runs exactly what a real node runs.
//
// A failure is one of three. A peer's fault: the message is dropped and the peer is penalised.
// The environment's: the engine asks again, or asks another. A failed write or a broken invariant:
// it halts. Nothing that a peer sends reaches the third.
package engine

import (
	"crypto/ed25519"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/disk"
	"github.com/dbscp/dbscp/internal/keychain"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/recent"
	"github.com/dbscp/dbscp/internal/sig"
	"github.com/dbscp/dbscp/internal/store"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Runtime is the event loop that an engine runs on.
type Runtime interface {
	// Now reads the wall clock.
	Now() time.Time
	// After runs an event on the loop when some time has passed.
	After(d time.Duration, event func())
	// Work runs a job on a worker, and then an event on the loop.
	Work(job, event func())
	// Bulk is Work for a job that computes over a block's worth of transactions. Other jobs overtake it.
	Bulk(job, event func())
	// Halt says that the engine has stopped for good.
	Halt(cause error)
}

// Observer hears, on the loop, of what a node has done. Any of its functions may be nil.
type Observer struct {
	// Final follows the write of each beacon block that extends the hash chain.
	Final func(*hashchain.Transition)
	// Executed follows the write of each final block of a stored shard.
	Executed func(header *hashchain.HashBlock, final epoch.Height, result *txchain.Result)
	// Moved follows any change to the head, or to what the node can answer about a stored shard.
	Moved func()
	// Stage reports how long a stage of making a block took.
	Stage func(stage Stage, took time.Duration)
}

// Stage is a part of a block's way to finality.
type Stage string

// The stages.
const (
	StageShard   Stage = "shard"   // from a creation shard's proposal to its certificate
	StageCombine Stage = "combine" // the same in the combining shard
	StageBeacon  Stage = "beacon"  // from the start of Caravel's clock to its decision
	StageStore   Stage = "store"   // the write of a final block
)

// Checkpoint is a beacon block that the operator trusts.
type Checkpoint struct {
	Height epoch.Height
	Hash   common.Hash
}

// Config is all that an engine is made from.
type Config struct {
	Genesis *hashchain.Genesis
	Scheme  sig.Scheme
	Key     ed25519.PrivateKey // the node's network identity
	Random  io.Reader          // for new key roots

	// Follow is the shards to store besides those that the table assigns.
	Follow shard.Set
	// Leap lets a node with no history join by epoch leaps, and fetch a shard's state in chunks.
	Leap       bool
	Checkpoint *Checkpoint
	// PruneEpochs is how many past epochs' tx blocks to keep: [MinPruneEpochs] or more, or 0 for all.
	PruneEpochs uint64

	Runtime  Runtime
	Network  link.Network
	Disk     disk.Disk
	Observer Observer
	Log      *slog.Logger
}

// Engine is one node.
type Engine struct {
	driver
	config Config
	log    *slog.Logger
	chain  *hashchain.Chain
	store  *store.Store

	state    *hashchain.State
	decision *hashchain.Decision // of the head
	states   recent.States

	keychain *keychain.Keychain
	seat     seat
	rings    map[epoch.Number]*ring
	guard    guard

	height *height
	record *caravel.Record // the last one saved
	pace   caravel.Pace
	agenda agenda

	contests []*contest // by shard
	bodies   []*body
	slowest  slowest
	holdings holdings
	bundles  []map[relaytx.Position]*relaytx.Bundle // final and not yet applied, by destination
	storers  []*storer                              // by shard; nil where the node does not store

	admission admission
	taken     taken

	peers        peers
	gossipLimits gossipLimits
	parked       parking
	wants        map[wire.Item]*want
	syncing      syncing
}

// New opens a node's disk, and reads back where it had got to. Nothing happens until [Engine.Start].
func New(config Config) (*Engine, error) {
	chain := hashchain.NewChain(config.Genesis, config.Scheme)
	e := &Engine{
		driver:   driver{self: link.Peer(config.Key.Public().(ed25519.PublicKey)), runtime: config.Runtime, network: config.Network},
		config:   config,
		log:      config.Log,
		chain:    chain,
		rings:    map[epoch.Number]*ring{},
		contests: make([]*contest, chain.Shards),
		storers:  make([]*storer, chain.Shards),
		wants:    map[wire.Item]*want{},
		holdings: holdings{byHash: map[common.Hash]*holding{}},
		peers:    newPeers(),
		parked:   parking{has: map[packetCopy]bool{}},
		taken:    newTaken(),
	}
	e.gossipLimits = e.newGossipLimits()
	for range chain.Shards {
		e.bundles = append(e.bundles, map[relaytx.Position]*relaytx.Bundle{})
	}
	for _, load := range []func() error{e.loadHashChain, e.loadKeys, e.loadRecord, e.loadStorers, e.loadHoldings, e.loadTaken} {
		if err := load(); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func (e *Engine) loadHashChain() (err error) {
	if e.store, err = store.Open(e.config.Disk.Chains, e.chain, e.config.Genesis); err != nil {
		return err
	}
	head, err := e.store.Head()
	if err != nil {
		return err
	}
	if head.Height > 0 {
		e.decision = &head.Decision
	}
	if e.syncing.tail, err = e.store.Tail(); err != nil {
		return err
	}
	if c := e.config.Checkpoint; c != nil {
		if b, err := e.store.Block(c.Height); err == nil && b.Hash() != c.Hash {
			return fmt.Errorf("the stored block %d is %v, not the checkpoint's %v", c.Height, b.Hash(), c.Hash)
		}
	}
	return e.store.Replay(head.Epoch, func(s *hashchain.State) {
		e.state = s
		e.states.Add(s)
	})
}

// Start is the first event.
func (e *Engine) Start() {
	e.startGuard()
	e.enterEpoch()
	if e.proceed(); !e.halted {
		e.tick()
	}
}

// tick does the chores that no event prompts.
func (e *Engine) tick() {
	e.sendStatus()
	e.sweepPeers()
	e.sweepParked()
	e.sweepHoldings()
	e.askStorers()
	e.sweepStorers()
	e.reoffer()
	e.repeatAgenda()
	e.catchUp()
	e.backfill()
	e.pruneStorers()
	e.after(e.tickInterval(), e.tick)
}

func (e *Engine) tickInterval() time.Duration { return e.chain.RoundTime.Duration() }

func (e *Engine) moved() {
	if e.config.Observer.Moved != nil {
		e.config.Observer.Moved()
	}
}

func (e *Engine) timed(stage Stage, since time.Time) {
	if e.config.Observer.Stage != nil && !since.IsZero() {
		e.config.Observer.Stage(stage, e.now().Sub(since))
	}
}
