package engine

import (
	"encoding/binary"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/shard"
)

// Report is how a node is doing.
type Report struct {
	Validator *epoch.Validator // the one that it runs, or nil
	Votes     bool             // it has a seat in this epoch, and signs
	Silenced  bool             // it has seen its keys signing elsewhere
	Missed    uint64           // heights decided without its having precommitted
	KeysLeft  uint64           // epochs
	Hindrance Hindrance

	Members        []MemberReport // of this epoch's table, in its order
	ReachableStake uint64         // theirs, in whole coins
	Undecided      time.Duration  // how long the node has been at this height

	Peers       int
	PeersHeight epoch.Height // the median of their claims
	Live        bool         // the head is as recent as a live network's would be
	Syncing     bool         // it is catching up with its peers, or fetching a stored shard
	Tail        epoch.Height // the lowest height from which it has every beacon block
	Prunes      bool         // its shards' tails are not meant to reach genesis

	Shards []ShardReport
	Queues Queues
}

// Hindrance is what keeps a node that has a seat in this epoch from signing. The zero value is nothing.
type Hindrance struct {
	KeysMissing bool         // the key file lacks the root that the table lists
	ErasedUntil epoch.Number // the key file has been in this later epoch, and has erased the keys before it
	SignedAt    epoch.Height // it may have signed at this height, so it waits for the chain to get there
}

// MemberReport is what a node has lately seen of a validator.
type MemberReport struct {
	Reachable bool // it is this node or a neighbour, or its gossip arrives
	Voted     bool // at the height that is being decided
}

// ShardReport is how a storer is doing.
type ShardReport struct {
	ID           shard.ID
	Tail, Height shard.Height // it has the blocks above Tail, up to Height
	Filled       uint64       // percent of the state fetched
	Pending      int
}

// Queues counts what a node keeps in memory, each of which has a limit.
type Queues struct {
	Taken, Offers, OfferBytes, Parked, ParkedBytes, Wants, Bodies, Holdings, Bundles, Peers int
}

// Report returns how the node is doing.
func (e *Engine) Report() Report {
	r := Report{
		Validator: e.state.Registry.Run(e.self), Silenced: e.guard.silenced, Missed: e.guard.missed,
		Hindrance: e.hindrance(), Members: e.members(),
		Peers: len(e.network.Peers()), PeersHeight: e.peersHeight(), Live: e.inStep(),
		Syncing: e.behind() || e.syncing.leaping != nil, Tail: e.syncing.tail, Prunes: e.config.PruneEpochs > 0,
		Queues: Queues{
			Taken: e.taken.count, Offers: len(e.admission.queue), OfferBytes: e.admission.bytes,
			Parked: len(e.parked.packets), ParkedBytes: e.parked.bytes,
			Wants: len(e.wants), Bodies: len(e.bodies), Holdings: len(e.holdings.queue), Peers: len(e.peers.known),
		},
	}
	for i, m := range r.Members {
		if m.Reachable {
			r.ReachableStake += e.state.Current.Table[i].Stake
		}
	}
	if e.height != nil {
		r.Undecided = e.now().Sub(e.height.config.Opened)
	}
	r.Votes = e.votes() && !r.Silenced && r.Hindrance == Hindrance{}
	// A node that is catching up has erased only keys that it will not need.
	if r.Validator != nil && (r.Hindrance.ErasedUntil == 0 || e.behind()) {
		r.KeysLeft = e.keyEpochsLeft(r.Validator)
	}
	for id, st := range e.storers {
		r.Queues.Bundles += len(e.bundles[id])
		if st == nil {
			continue
		}
		s := ShardReport{ID: st.id, Tail: st.tail.Height, Height: st.head.Height, Filled: 100, Pending: st.pool.Len()}
		if st.filling() {
			s.Filled = uint64(binary.BigEndian.Uint16(st.head.Unfilled[:])) * 100 >> 16
		}
		r.Shards, r.Syncing = append(r.Shards, s), r.Syncing || !e.nearTip(st)
	}
	return r
}

func (e *Engine) hindrance() (h Hindrance) {
	current, next := e.state.Current, e.state.Head.Height+1
	_, listed := current.Table.Run(e.self)
	switch {
	case !listed || e.guard.silenced:
	case !e.votes() && e.keychain.Reached() > current.Number:
		h.ErasedUntil = e.keychain.Reached()
	case !e.votes():
		h.KeysMissing = true
	case !e.keepsRecord():
		h.SignedAt = e.record.Height
	case e.guard.sitsOut >= next:
		h.SignedAt = e.guard.sitsOut
	}
	return h
}

func (e *Engine) members() []MemberReport {
	// Only some validators are neighbours in a large network, but each votes at least once a heartbeat.
	const heartbeats = 3
	lately := e.now().Add(-heartbeats * (e.chain.Heartbeat + 4*e.chain.Lambda).Duration())
	near := map[link.Peer]bool{e.self: true}
	for _, id := range e.network.Peers() {
		near[id] = true
	}
	members := make([]MemberReport, len(e.state.Current.Table))
	for i, m := range e.state.Current.Table {
		p := e.peers.known[m.Peer]
		members[i].Reachable = near[m.Peer] || p != nil && p.heard.After(lately)
		members[i].Voted = e.height != nil && len(e.height.seen[cert.Member(i)]) > 0 || m.Peer == e.self && len(e.guard.cast) > 0
	}
	return members
}
