// Package beacon runs Caravel, one height at a time. It verifies what comes in, feeds the machine of package
// caravel, performs its effects, and keeps the agenda of the next block. Its result is a decided block.
package beacon

import (
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/signer"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// Combiner is where the beacon gets its sub-chains.
type Combiner interface {
	SubChain() *hashchain.SubChain
	AddSubChain(*hashchain.SubChain)
}

// Relays is where the beacon gets its staking operations.
type Relays interface {
	Next(destination shard.ID) []*relaytx.Bundle
	Keep(*relaytx.Bundle)
}

// Sources is where the next block's contents come from, besides the beacon's own agenda.
type Sources struct {
	Combiner Combiner
	Relays   Relays
	// Adoption returns a plan that has enough approvals, or nil.
	Adoption func() *hashchain.Adoption
}

// Beacon is a node's part in deciding the next beacon block.
type Beacon struct {
	host    *host.Host
	head    *head.Head
	peers   *peers.Peers
	signer  *signer.Signer
	sources Sources
	decided func(*hashchain.Transition, *hashchain.Decision)

	height *height
	paces  paces
	agenda agenda
}

// New returns a beacon that does nothing until [Beacon.Begin]. It calls decided with each height's block.
func New(h *host.Host, hd *head.Head, ps *peers.Peers, sg *signer.Signer, sources Sources, decided func(*hashchain.Transition, *hashchain.Decision)) *Beacon {
	return &Beacon{host: h, head: hd, peers: ps, signer: sg, sources: sources, decided: decided}
}

// Cleared says that the node may now sign. It sends all that it has cast at this height, and sees to the clock.
func (bc *Beacon) Cleared() {
	h := bc.height
	if !bc.signer.Fresh() { // it has only just met the others, whose bids are on their way
		h.notBefore = bc.host.Timestamp().Add(epoch.SpanOf(h.config.Filter))
	}
	bc.perform(h, h.machine.Repeat(bc.host.Now()))
	bc.host.After(0, bc.Nudge)
}

// Undecided returns how long the node has been at this height.
func (bc *Beacon) Undecided() time.Duration {
	if bc.height == nil {
		return 0
	}
	return bc.host.Now().Sub(bc.height.config.Opened)
}

// HasVoted reports whether another member has been seen to cast a ballot at this height.
func (bc *Beacon) HasVoted(m cert.Member) bool { return bc.height != nil && len(bc.height.seen[m]) > 0 }

// BallotsOf returns the ballots of this height that a peer has been seen to cast, the latest first.
func (bc *Beacon) BallotsOf(id link.Peer) []wire.Signed {
	h := bc.height
	member, listed := h.state.Current.Table.Run(id)
	if !listed {
		return nil
	}
	seen := h.seen[member]
	var echo []wire.Signed
	for i := len(seen) - 1; i >= 0 && len(echo) < wire.MaxEchoed; i-- {
		echo = append(echo, seen[i])
	}
	return echo
}

// Answer returns the job that serves a beacon block that may not be final.
func (bc *Beacon) Answer(item wire.Item) peers.Answer {
	if t := bc.height.valid[item.Hash]; t != nil {
		return peers.Ready(&wire.Block{Block: *t.Block})
	}
	chains := bc.head.Store()
	return func() (wire.Message, error) {
		b, err := chains.BlockByHash(item.Hash)
		if err != nil || b.Height == 0 {
			return nil, disk.ErrNotFound
		}
		return &wire.Block{Block: *b}, nil
	}
}
