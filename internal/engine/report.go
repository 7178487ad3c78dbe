package engine

import (
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/cert"
)

// Report is how a node is doing.
type Report struct {
	Validator *epoch.Validator // the one that it runs, or nil
	Votes     bool             // it has a seat in this epoch, and signs
	Cleared   bool             // it has made sure, since it started, that it signs nothing twice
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

	Shards  []ShardReport
	Archive []ArchiveReport // by creation shard
	Queues  Queues
}

// MemberReport is what a node has lately seen of a validator.
type MemberReport struct {
	Reachable bool // it is this node or a neighbour, or its gossip arrives
	Voted     bool // at the height that is being decided
}

// Queues counts what a node keeps in memory, each of which has a limit.
type Queues struct {
	Outstanding, Offers, OfferBytes, Parked, ParkedBytes, Fetches, Bodies, Custody, Bundles, Segments, Gatherings, Peers int
}

// Report returns how the node is doing.
func (e *Engine) Report() Report {
	s := e.State()
	r := Report{
		Validator: s.Registry.Run(e.host.Self()), Silenced: e.signer.Silenced(), Missed: e.signer.Missed(), Hindrance: e.signer.Hindrance(),
		Members: e.members(), Undecided: e.beacon.Undecided(),
		Peers: len(e.peers.Connected()), PeersHeight: e.peers.Height(), Live: e.head.Live(),
		Tail: e.head.Tail(), Prunes: e.prunes, Archive: e.archivist.Reports(), Queues: e.queues(),
	}
	for i, m := range r.Members {
		if m.Reachable {
			r.ReachableStake += s.Current.Table[i].Stake
		}
	}
	r.Votes, r.Cleared = e.signer.Votes() && r.Hindrance == Hindrance{}, e.signer.MayCast()
	// A node that is catching up has erased only keys that it will not need.
	if r.Validator != nil && (r.Hindrance.ErasedUntil == 0 || e.peers.Behind()) {
		r.KeysLeft = e.signer.KeyEpochsLeft(r.Validator)
	}
	r.Shards, r.Syncing = e.shards.Reports()
	r.Syncing = r.Syncing || e.peers.Behind() || e.catchup.Leaping()
	return r
}

func (e *Engine) queues() Queues {
	sizes := e.peers.Sizes()
	q := Queues{Peers: sizes.Peers, Parked: sizes.Parked, ParkedBytes: sizes.ParkedBytes, Fetches: sizes.Fetches}
	q.Outstanding, q.Offers, q.OfferBytes = e.intake.Sizes()
	q.Bodies, q.Custody, q.Bundles = e.shards.Sizes()
	q.Segments, q.Gatherings = e.archivist.Sizes()
	return q
}

func (e *Engine) members() []MemberReport {
	table, self, away := e.State().Current.Table, e.host.Self(), e.peers.Away()
	members := make([]MemberReport, len(table))
	for i, m := range table {
		members[i].Reachable = !away(m.Peer)
		members[i].Voted = e.beacon.HasVoted(cert.Member(i)) || m.Peer == self && e.signer.HasCast()
	}
	return members
}
