package signer

import (
	"fmt"
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/keyevolve"
)

// seat is the node's place in the current table. The signer is nil if it has none, or no key for it.
type seat struct {
	member cert.Member
	signer sig.Signer
}

// Votes reports whether the node has a seat in this epoch, and the keys for it.
func (sg *Signer) Votes() bool { return sg.seat.signer != nil }

// Member returns the node's place in the table, if it votes.
func (sg *Signer) Member() cert.Member { return sg.seat.member }

// TakeSeat erases the keys of past epochs and takes up those of the current one.
// The block that closed the last epoch, and its decision, must be on disk.
func (sg *Signer) TakeSeat() {
	sg.leaveSeat()
	s := sg.head.State()
	if !sg.host.Write("the validator's key file", func() error { return sg.keychain.Advance(s.Current.Number, sg.usesRoot) }) || sg.guard.silenced {
		return
	}
	sg.seat = sg.reveal(s.Current.Number, s.Current.Table)
	// Revealing the next keys an epoch ahead leaves nothing to do when the epoch changes.
	if next := sg.reveal(s.Current.Number+1, s.Coming); next.signer != nil {
		next.signer.Erase()
	}
}

// leaveSeat erases the epoch's signer, after which the node can sign nothing.
func (sg *Signer) leaveSeat() {
	if sg.Votes() {
		sg.seat.signer.Erase()
	}
	sg.seat = seat{}
}

func (sg *Signer) usesRoot(root keyevolve.Root) bool {
	v := sg.head.State().Registry.Run(sg.host.Self())
	listed := func(m epoch.Member) bool { return m.Keys == root }
	return v != nil && slices.Contains(v.Keys, root) ||
		slices.ContainsFunc(sg.head.State().Current.Table, listed) || slices.ContainsFunc(sg.head.State().Coming, listed)
}

// reveal returns the node's seat in an epoch, and publishes its key proof if that is news.
func (sg *Signer) reveal(n epoch.Number, table epoch.Table) seat {
	member, listed := table.Run(sg.host.Self())
	if !listed {
		return seat{}
	}
	secret := sg.keychain.Find(table[member].Keys)
	if secret == nil {
		return seat{}
	}
	signer, proof, err := secret.Keys(n)
	if err != nil {
		return seat{} // erased: the node is going over old blocks again
	}
	if !sg.head.Keys(n).Has(member) {
		reveals := []*cert.Reveal{{Member: member, Proof: *proof}}
		if err := sg.head.Keys(n).Admit(reveals); err != nil {
			sg.host.Halt(fmt.Errorf("the validator's key file gives wrong keys for epoch %d: %w", n, err))
		}
		if !sg.peers.Behind() {
			sg.host.Gossip(link.Beacon, &wire.Keys{Epoch: n, Reveals: reveals})
		}
	}
	return seat{member, signer}
}

// TellKeys sends the node's key proof to a validator that may have missed its gossip, as all do at genesis.
// Each step of the next block would otherwise wait a round trip for it.
func (sg *Signer) TellKeys(to link.Peer) {
	if sg.Votes() {
		sg.host.Send(&wire.Keys{Epoch: sg.head.State().Current.Number, Reveals: []*cert.Reveal{sg.head.Ring().Reveal(sg.seat.member)}}, to)
	}
}

// Hindrance is what keeps a node that has a seat in this epoch from signing. The zero value is nothing.
type Hindrance struct {
	KeysMissing bool         // the key file lacks the root that the table lists
	ErasedUntil epoch.Number // the key file has been in this later epoch, and has erased the keys before it
	SignedAt    epoch.Height // it may have signed at this height, so it waits for the chain to get there
}

// Hindrance returns what keeps the node from signing.
func (sg *Signer) Hindrance() (h Hindrance) {
	current, next := sg.head.State().Current, sg.head.State().Head.Height+1
	_, listed := current.Table.Run(sg.host.Self())
	switch {
	case !listed || sg.guard.silenced:
	case !sg.Votes() && sg.keychain.Reached() > current.Number:
		h.ErasedUntil = sg.keychain.Reached()
	case !sg.Votes():
		h.KeysMissing = true
	case !sg.KeepsRecord():
		h.SignedAt = sg.record.Height
	case sg.guard.sitsOut >= next:
		h.SignedAt = sg.guard.sitsOut
	}
	return h
}
