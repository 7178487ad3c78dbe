package engine

import (
	"encoding/binary"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/shard"
)

// Report is how a node is doing.
type Report struct {
	Validator *epoch.Validator // the one that it runs, or nil
	Votes     bool             // it has a seat in this epoch, and signs
	Silenced  bool             // it has seen its keys signing elsewhere
	Missed    uint64           // heights decided without its having precommitted
	KeysLeft  uint64           // epochs

	Peers       int
	PeersHeight epoch.Height // the median of their claims
	Live        bool         // the head is as recent as a live network's would be
	Syncing     bool         // it is catching up with its peers, or fetching a stored shard
	Tail        epoch.Height // the lowest height from which it has every beacon block
	Prunes      bool         // its shards' tails are not meant to reach genesis

	Shards []ShardReport
	Queues Queues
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
		Validator: e.state.Registry.Run(e.self), Votes: e.votes() && !e.guard.silenced, Silenced: e.guard.silenced, Missed: e.guard.missed,
		Peers: len(e.network.Peers()), PeersHeight: e.peersHeight(), Live: e.inStep(),
		Syncing: e.behind() || e.syncing.leaping != nil, Tail: e.syncing.tail, Prunes: e.config.PruneEpochs > 0,
		Queues: Queues{
			Taken: e.taken.count, Offers: len(e.admission.queue), OfferBytes: e.admission.bytes,
			Parked: len(e.parked.packets), ParkedBytes: e.parked.bytes,
			Wants: len(e.wants), Bodies: len(e.bodies), Holdings: len(e.holdings), Peers: len(e.peers.known),
		},
	}
	if r.Validator != nil {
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
