package signer

import (
	"fmt"
	"io"
	"maps"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

const (
	// witnessRounds is how many round times a node that a quorum has cleared waits for the other validators.
	witnessRounds = 4
	// questionFanOut is how many validators beyond its neighbours a node questions on each tick.
	questionFanOut = 64
)

// guard keeps a node from signing twice where its record cannot: when the record is an old backup,
// or another process has the same keys.
//
// A node that has just started casts no ballot until it knows that it is at the network's height:
// either a block was made after it started, or a quorum of validators says so. Their statuses echo
// its own ballots. If one of those is not in its record, it sits that height out. The only witness of
// a ballot may be outside the quorum, so it also waits a while for every echo. If it ever sees a
// ballot of its own, cast since it started and not by it, it stops signing.
//
// Anyone can replay gossip, and a status may have waited in a queue since before the start. So a status
// counts only if it comes directly from a validator that has answered this start's challenge: a request
// for a random hash, which every release refuses by naming it.
type guard struct {
	started   epoch.Time
	cleared   bool
	challenge wire.Item
	answered  map[link.Peer]bool        // the challenge
	level     map[link.Peer]bool        // those of them that were not ahead when last heard
	asked     int                       // how far the questions have gone round the table
	waiting   bool                      // a quorum has been level
	waited    bool                      // and the others have had their time
	cast      map[hashchain.Ballot]bool // at the current height
	since     hashchain.Index           // the record may have dropped ballots of earlier indexes
	sitsOut   epoch.Height
	silenced  bool
	missed    uint64 // decisions that the node could have signed and did not
}

// Start starts the guard.
func (sg *Signer) Start() {
	var nonce common.Hash
	if _, err := io.ReadFull(sg.random, nonce[:]); err != nil {
		sg.host.Halt(fmt.Errorf("drawing a challenge: %w", err))
	}
	sg.guard = guard{
		started: sg.host.Timestamp(), challenge: wire.CertifiedNamed(nonce),
		answered: map[link.Peer]bool{}, level: map[link.Peer]bool{}, cast: map[hashchain.Ballot]bool{},
	}
}

// MayCast reports whether the node may sign a ballot of the next height.
func (sg *Signer) MayCast() bool {
	g := &sg.guard
	return sg.KeepsRecord() && g.cleared && g.sitsOut <= sg.head.State().Head.Height
}

// Silenced reports whether the node has seen its keys signing elsewhere, and so signs no more.
func (sg *Signer) Silenced() bool { return sg.guard.silenced }

// HasCast reports whether the node has a ballot of the next height in its record.
func (sg *Signer) HasCast() bool { return len(sg.guard.cast) > 0 }

// Missed counts the decisions that the node could have signed and did not.
func (sg *Signer) Missed() uint64 { return sg.guard.missed }

// Fresh reports whether the current height began after the node started.
func (sg *Signer) Fresh() bool {
	return sg.head.State().Head.Time > sg.guard.started.Add(2*sg.head.Chain().MaxClockSkew)
}

func (g *guard) knows(b hashchain.Ballot) bool {
	b.Redraw = 0
	return g.cast[b]
}

// WatchDecision looks for the node's own signature in the decision of the next block.
func (sg *Signer) WatchDecision(b *hashchain.Block, d *hashchain.Decision) {
	precommit := hashchain.Ballot{Epoch: b.Epoch, Height: b.Height, Index: d.Index, Step: hashchain.Precommit, Block: b.Hash()}
	if sg.Votes() && sg.Fresh() && !sg.guard.knows(precommit) {
		sg.guard.missed++
		if d.Certificate.Signers.Has(sg.seat.member) {
			sg.sawOwnKey(precommit)
		}
	}
	maps.DeleteFunc(sg.guard.cast, func(cast hashchain.Ballot, _ bool) bool { return cast.Height <= b.Height })
	sg.guard.since = 0
}

func (sg *Signer) sawOwnKey(b hashchain.Ballot) {
	switch g := &sg.guard; {
	case g.silenced:
	case sg.Fresh():
		g.silenced = true
		sg.leaveSeat()
		sg.host.Log().Error("another node is signing with this validator's keys, so this one has stopped signing: stop one of the two, then restart the other", "height", b.Height)
	case g.sitsOut < b.Height:
		g.sitsOut = b.Height
		sg.host.Log().Warn("this validator cast a ballot that is not in its signing record, which may be an old backup: it signs nothing at this height", "height", b.Height)
	}
}
