// Package peers is what a node knows of the others, and what it lets them cost it. It rations, parks and
// passes on their messages, blames them for what proves false, and asks them for what the node lacks.
// It knows nothing of what the messages mean.
package peers

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// Network is the half of a [link.Network] that manages neighbours.
type Network interface {
	Peers() []link.Peer
	Prefer(peers []link.Peer)
	Penalise(peer link.Peer, cause error)
}

// Events is what the rest of the node does for this package.
type Events struct {
	// Dispatch handles a message, when it comes and again when it has been parked.
	Dispatch func(*Packet) link.Verdict
	// Status returns what the node has to tell a peer of itself.
	Status func(to link.Peer) wire.Status
}

// Peers is the other nodes.
type Peers struct {
	host    *host.Host
	head    *head.Head
	network Network
	events  Events

	known      map[link.Peer]*record
	validators map[link.Peer]bool   // in the last table, this one or the next
	stakes     map[link.Peer]uint64 // in this one
	strangers  allowance            // for checking their echoes
	verifying  map[common.Hash]bool
	serving    int
	turn       int // spreads requests over the peers
	told       int // how far the status has gone round them

	gossip  gossipLimits
	parked  parking
	fetches map[wire.Item]*fetch
}

// record is one other node. Whatever it says of itself is only a claim.
type record struct {
	heard    time.Time
	status   wire.Status
	reported bool // it has sent a status

	jobs, serving       int
	parked, parkedBytes int
	served, helped      allowance
	greets, echoes      allowance
	askedForKeys        time.Time
	offended            time.Time
}

// New returns a node's peers before it has heard from any.
func New(h *host.Host, hd *head.Head, network Network, events Events) *Peers {
	ps := &Peers{
		host: h, head: hd, network: network, events: events,
		known: map[link.Peer]*record{}, verifying: map[common.Hash]bool{},
		parked: parking{has: map[packetCopy]bool{}}, fetches: map[wire.Item]*fetch{},
	}
	ps.gossip = ps.newGossipLimits()
	return ps
}

// hear returns the record of a peer that has just spoken, or nil if there is no room for one.
func (ps *Peers) hear(id link.Peer) *record {
	p := ps.known[id]
	if p == nil {
		if len(ps.known) >= maxPeers && !ps.validators[id] {
			return nil
		}
		p = &record{}
		ps.known[id] = p
	}
	p.heard = ps.host.Now()
	return p
}

// Sweep forgets silent peers, and messages that have been parked for too long.
func (ps *Peers) Sweep() {
	now := ps.host.Now()
	maps.DeleteFunc(ps.known, func(_ link.Peer, p *record) bool { return now.Sub(p.heard) > peerMemory })
	ps.takeParked(func(p parked) bool { return now.Sub(p.since) > maxParkedTime })
}

// MeetValidators takes up the tables of a new epoch.
func (ps *Peers) MeetValidators() {
	ps.validators = map[link.Peer]bool{}
	for _, table := range []epoch.Table{ps.head.State().Previous.Table, ps.head.State().Current.Table, ps.head.State().Coming} {
		for _, m := range table {
			ps.validators[m.Peer] = true
		}
	}
	ps.stakes = map[link.Peer]uint64{}
	for _, m := range ps.head.State().Current.Table {
		ps.stakes[m.Peer] = m.Stake
	}
	ps.allotGossip()
	ps.network.Prefer(ps.Others(ps.head.State().Current.Table.Peers(), ps.head.State().Coming.Peers()))
}

// IsValidator reports whether a peer is in the last table, this one or the next.
func (ps *Peers) IsValidator(id link.Peer) bool { return ps.validators[id] }

// Connected returns the neighbours, in ascending order.
func (ps *Peers) Connected() []link.Peer { return ps.network.Peers() }

// Away returns the test of whether a validator is out of reach: it is no neighbour, and its gossip does not arrive.
// Only some validators are neighbours in a large network, but each votes at least once a heartbeat.
func (ps *Peers) Away() func(link.Peer) bool {
	const heartbeats = 3
	chain, near := ps.head.Chain(), ps.network.Peers()
	lately := ps.host.Now().Add(-heartbeats * (chain.Heartbeat + 4*chain.Lambda).Duration())
	return func(id link.Peer) bool {
		_, connected := slices.BinarySearchFunc(near, id, func(a, b link.Peer) int { return bytes.Compare(a[:], b[:]) })
		return id != ps.host.Self() && !connected && (ps.known[id] == nil || !ps.known[id].heard.After(lately))
	}
}

// Others joins lists of peers in order, without repeats and without the node itself.
func (ps *Peers) Others(lists ...[]link.Peer) []link.Peer {
	var joined []link.Peer
	seen := map[link.Peer]bool{ps.host.Self(): true}
	for _, id := range slices.Concat(lists...) {
		if !seen[id] {
			joined, seen[id] = append(joined, id), true
		}
	}
	return joined
}

// NextTurn returns a number to [Rotate] a list by, so that requests are spread over the peers.
func (ps *Peers) NextTurn() int {
	ps.turn++
	return ps.turn
}

// Rotate returns a list that starts at another place.
func Rotate(ids []link.Peer, by int) []link.Peer {
	if len(ids) == 0 {
		return nil
	}
	by %= len(ids)
	return slices.Concat(ids[by:], ids[:by])
}

// Sizes is how much the node remembers of its peers and keeps for them.
type Sizes struct{ Peers, Parked, ParkedBytes, Fetches int }

// Sizes returns the present sizes.
func (ps *Peers) Sizes() Sizes {
	return Sizes{len(ps.known), len(ps.parked.packets), ps.parked.bytes, len(ps.fetches)}
}
