package engine

import (
	"maps"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/shard"
)

// peers is what a node knows of the others.
type peers struct {
	known      map[link.Peer]*peer
	validators map[link.Peer]bool   // in the last table, this one or the next
	stakes     map[link.Peer]uint64 // in this one
	verifying  map[common.Hash]bool
	serving    int
	turn       int // spreads requests over the peers
	told       int // how far the status has gone round them
}

// peer is one other node. Whatever it says of itself is only a claim.
type peer struct {
	heard    time.Time
	status   wire.Status
	reported bool // it has sent a status

	jobs, serving       int
	parked, parkedBytes int
	offers, offerBytes  int
	served, helped      allowance
	greets, echoes      allowance
	askedForKeys        time.Time
	offended            time.Time
}

func newPeers() peers {
	return peers{known: map[link.Peer]*peer{}, verifying: map[common.Hash]bool{}}
}

// hear returns the record of a peer that has just spoken, or nil if there is no room for one.
func (e *Engine) hear(id link.Peer) *peer {
	p := e.peers.known[id]
	if p == nil {
		if len(e.peers.known) >= maxPeers && !e.peers.validators[id] {
			return nil
		}
		p = &peer{}
		e.peers.known[id] = p
	}
	p.heard = e.now()
	return p
}

func (e *Engine) sweepPeers() {
	now := e.now()
	maps.DeleteFunc(e.peers.known, func(_ link.Peer, p *peer) bool { return now.Sub(p.heard) > peerMemory })
}

func (e *Engine) meetValidators() {
	e.peers.validators = map[link.Peer]bool{}
	for _, table := range []epoch.Table{e.state.Previous.Table, e.state.Current.Table, e.state.Coming} {
		for _, m := range table {
			e.peers.validators[m.Peer] = true
		}
	}
	e.peers.stakes = map[link.Peer]uint64{}
	for _, m := range e.state.Current.Table {
		e.peers.stakes[m.Peer] = m.Stake
	}
	e.allotGossip()
	e.network.Prefer(e.others(e.state.Current.Table.Peers(), e.state.Coming.Peers()))
}

// others joins lists of peers in order, without repeats and without the node itself.
func (e *Engine) others(lists ...[]link.Peer) []link.Peer {
	var joined []link.Peer
	seen := map[link.Peer]bool{e.self: true}
	for _, id := range slices.Concat(lists...) {
		if !seen[id] {
			joined, seen[id] = append(joined, id), true
		}
	}
	return joined
}

// claiming returns the peers whose status passes a test, starting somewhere else each turn.
func (e *Engine) claiming(turn int, test func(*wire.Status) bool) []link.Peer {
	ids := slices.DeleteFunc(e.others(e.network.Peers(), e.state.Current.Table.Peers()), func(id link.Peer) bool {
		p := e.peers.known[id]
		return p == nil || !test(&p.status)
	})
	return rotate(ids, turn)
}

func (e *Engine) nextTurn() int {
	e.peers.turn++
	return e.peers.turn
}

func rotate(ids []link.Peer, by int) []link.Peer {
	if len(ids) == 0 {
		return nil
	}
	by %= len(ids)
	return slices.Concat(ids[by:], ids[:by])
}

// stored returns what a status says of a shard.
func stored(s *wire.Status, id shard.ID) (wire.Stored, bool) {
	i := slices.IndexFunc(s.Stores, func(st wire.Stored) bool { return st.Shard == id })
	if i < 0 {
		return wire.Stored{}, false
	}
	return s.Stores[i], true
}

// claimsBlock reports whether a status says that its sender stores a shard's block.
func claimsBlock(s *wire.Status, header *hashchain.HashBlock) bool {
	st, ok := stored(s, header.Shard)
	return ok && st.Tail < header.Height && header.Height <= st.Height
}

// allowance is a rate limit that allows a burst of one second's worth. The zero value is unused.
type allowance struct{ repaid time.Time }

// take uses up an amount unless the allowance is spent. The last amount may overdraw it.
func (a *allowance) take(now time.Time, amount, perSecond int64) bool {
	debt := max(a.repaid.Sub(now), 0)
	if debt > time.Minute {
		debt = 0 // the clock has been set back
	}
	if debt >= time.Second {
		return false
	}
	a.repaid = now.Add(debt)
	a.spend(amount, perSecond)
	return true
}

// spend adds to the amount last taken, once its true size is known.
func (a *allowance) spend(amount, perSecond int64) {
	a.repaid = a.repaid.Add(time.Duration(amount * int64(time.Second) / perSecond))
}
