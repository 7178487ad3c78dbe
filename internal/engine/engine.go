// Package engine is a whole node but for its clock, network and disk.
//
// It is one event loop's worth of state. Packets, timers and finished jobs come in as events, one at
// a time, and no method of an [Engine] may be called from anywhere else. Signature checks, execution and
// block building run as jobs on workers, on values that never change, and return as events. Given the
// same events in the same order an engine does the same things, so the simulator runs exactly what a real node runs.
//
// The state belongs to the packages below this one. Each is handed those that it needs, from higher in this
// list, and speaks to the rest only through the events that [New] wires up.
//
//	host       the clock, jobs, sends and writes
//	head       the hash chain, and its key proofs
//	peers      who is there, and what they may cost
//	signer     the keys, the signing record and the guard
//	archivist  seals, pieces, and what the keepers say
//	shards     stored shards, bodies, relays and custody
//	intake     a transaction, from a wallet to a mempool
//	approvals  who wants which plan
//	certify    RBFT's surroundings
//	beacon     Caravel's surroundings
//	catchup    sync, leaps and filling in
//
// A failure is one of three. A peer's fault: the message is dropped and the peer is penalised.
// The environment's: the engine asks again, or asks another. A failed write or a broken invariant:
// it halts. Nothing that a peer sends reaches the third.
package engine

import (
	"crypto/ed25519"
	"io"
	"log/slog"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/approvals"
	"github.com/dbscp/dbscp/internal/engine/archivist"
	"github.com/dbscp/dbscp/internal/engine/beacon"
	"github.com/dbscp/dbscp/internal/engine/catchup"
	"github.com/dbscp/dbscp/internal/engine/certify"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/intake"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/engine/signer"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// Config is all that an engine is made from.
type Config struct {
	Genesis *hashchain.Genesis
	Scheme  sig.Scheme
	Key     ed25519.PrivateKey // the node's network identity
	Random  io.Reader          // for challenges and new key roots

	// Follow is the shards to store besides those that the table assigns.
	Follow shard.Set
	// Leap lets a node with no history join by epoch leaps, and fetch a shard's state in chunks.
	Leap       bool
	Checkpoint *Checkpoint
	// PruneEpochs is how many past epochs' tx blocks to keep: [MinPruneEpochs] or more, or 0 for all.
	PruneEpochs uint64
	// PruneArchived leaves old tx blocks to the archive, and keeps their indexes. It gives way to PruneEpochs.
	PruneArchived bool
	// OwnUpload is the bytes of one block's copies beyond which its leader has the other storers send some, or 0 for the default.
	OwnUpload int

	Runtime  Runtime
	Network  link.Network
	Disk     disk.Disk
	Observer Observer
	Log      *slog.Logger
}

// Engine is one node.
type Engine struct {
	host      *host.Host
	head      *head.Head
	peers     *peers.Peers
	signer    *signer.Signer
	archivist *archivist.Archivist
	shards    *shards.Shards
	intake    *intake.Intake
	approvals *approvals.Approvals
	certify   *certify.Certifier
	beacon    *beacon.Beacon
	catchup   *catchup.Catchup
	prunes    bool
}

// New opens a node's disk, and reads back where it had got to. Nothing happens until [Engine.Start].
func New(c Config) (_ *Engine, err error) {
	e := &Engine{prunes: c.PruneEpochs > 0}
	e.host = host.New(link.Peer(c.Key.Public().(ed25519.PublicKey)), c.Runtime, c.Network, c.Observer, c.Log)
	if e.head, err = head.Open(e.host, c.Disk.Chains, c.Genesis, c.Scheme, c.Checkpoint); err != nil {
		return nil, err
	}
	e.peers = peers.New(e.host, e.head, c.Network, peers.Events{Dispatch: e.handle, Status: e.status})
	e.signer, err = signer.Open(e.host, e.head, e.peers, signer.Config{
		Key: c.Key, Random: c.Random, Secret: c.Disk.Secret, Record: c.Disk.Signing, Cleared: func() { e.beacon.Cleared() },
	})
	if err != nil {
		return nil, err
	}
	follows := func(id shard.ID, block common.Hash) bool { return e.certify.Follows(id, block) }
	e.archivist, err = archivist.Open(e.host, e.head, e.peers, c.Disk.Held, c.Disk.Archive, archivist.Events{
		Drafted: func(id shard.ID) { e.certify.Nudge(id) }, Follows: follows,
	})
	if err != nil {
		return nil, err
	}
	stores := shards.Config{
		Genesis: c.Genesis, Follow: c.Follow, Leap: c.Leap, PruneEpochs: c.PruneEpochs, PruneArchived: c.PruneArchived,
		OwnUpload: c.OwnUpload, Held: c.Disk.Held,
	}
	e.shards, err = shards.Open(e.host, e.head, e.peers, stores, shards.Events{
		Votes:    e.signer.Votes,
		Follows:  follows,
		Busy:     func(id shard.ID) { e.certify.Busy(id) },
		Valid:    func(id shard.ID, block common.Hash) { e.certify.Valid(id, block) },
		Final:    func(txs []*transfer.Tx) { e.intake.Settle(txs) },
		Advanced: e.advanced,
		Credited: e.credited,
		Segment:  e.archivist.Segment,
		Released: e.archivist.Released,
		Prunable: e.archivist.Prunable,
	})
	if err != nil {
		return nil, err
	}
	e.certify = certify.New(e.host, e.head, e.peers, e.signer, e.archivist, e.shards, func() { e.beacon.Nudge() })
	e.approvals = approvals.New(e.host, e.head, e.peers, e.signer)
	sources := beacon.Sources{Combiner: e.certify, Relays: e.shards.Relays(), Adoption: e.approvals.Adoption}
	e.beacon = beacon.New(e.host, e.head, e.peers, e.signer, sources, e.decided)
	e.catchup = catchup.New(e.host, e.head, e.peers, c.Leap, catchup.Events{
		Finalise: e.finalise, Proceed: e.proceed, Landed: e.landed, Filled: e.shards.Backfill,
	})
	if e.intake, err = intake.Open(e.host, e.head, e.peers, e.shards, c.Disk.Held, e.certify.Nudge); err != nil {
		return nil, err
	}
	return e, nil
}
