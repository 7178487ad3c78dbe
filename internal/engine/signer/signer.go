// Package signer has a validator's keys, its signing record and the guard. Nothing else in a node can sign.
//
// Every method that signs also reports whether the node may: it has a seat and its keys, it has not seen
// them signing elsewhere, and for a Caravel ballot the guard has cleared it.
package signer

import (
	"crypto/ed25519"
	"io"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/keychain"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/shard"
)

// Config is what a signer is made from.
type Config struct {
	Key            ed25519.PrivateKey // the node's network identity, which signs requests and approvals
	Random         io.Reader          // for challenges and new key roots
	Secret, Record disk.Slot
	// Cleared is called when the node may cast the ballots that it has been keeping back.
	Cleared func()
}

// Signer signs for one validator.
type Signer struct {
	host  *host.Host
	head  *head.Head
	peers *peers.Peers

	key        ed25519.PrivateKey
	random     io.Reader
	recordSlot disk.Slot
	cleared    func()

	keychain   *keychain.Keychain
	generating bool // a new key root
	seat       seat
	record     *caravel.Record // the last one saved
	guard      guard
}

// Open reads the keys and the signing record. It signs nothing until [Signer.Start] and [Signer.TakeSeat].
func Open(h *host.Host, hd *head.Head, ps *peers.Peers, c Config) (_ *Signer, err error) {
	sg := &Signer{host: h, head: hd, peers: ps, key: c.Key, random: c.Random, recordSlot: c.Record, cleared: c.Cleared}
	if sg.keychain, err = keychain.Open(c.Secret, hd.Chain().Scheme); err != nil {
		return nil, err
	}
	return sg, sg.loadRecord()
}

// Draw returns the node's place in a committee, as a vote without a signature, and its seats.
func (sg *Signer) Draw(committee *cert.Committee) (vote cert.Vote, seats uint64) {
	if !sg.Votes() {
		return vote, 0
	}
	return committee.Join(sg.seat.member, sg.seat.signer)
}

// Ballot signs a ballot of the next height, which [Signer.Save] has put in the record.
func (sg *Signer) Ballot(b *hashchain.Ballot) (_ sig.Signature, ok bool) {
	if !sg.MayCast() {
		return sig.Signature{}, false
	}
	return sg.seat.signer.Sign(sg.head.Chain().BallotStatement(b)), true
}

// Phase signs a vote for a hash block.
func (sg *Signer) Phase(phase hashchain.Phase, block common.Hash) (_ sig.Signature, ok bool) {
	if !sg.Votes() {
		return sig.Signature{}, false
	}
	return sg.seat.signer.Sign(sg.head.Chain().PhaseStatement(phase, block)), true
}

// HashBlock signs the block of a round that the node leads, or returns nil.
func (sg *Signer) HashBlock(id shard.ID, round shard.Round, anchor epoch.Height, contents hashchain.Contents) *hashchain.HashBlock {
	if !sg.Votes() {
		return nil
	}
	return sg.head.State().SignHashBlock(id, round, anchor, sg.host.Timestamp(), contents, sg.seat.signer)
}

// BeaconBlock makes the next beacon block with the node's seed. It returns nil and no error if it may not.
func (sg *Signer) BeaconBlock(body hashchain.Body) (*hashchain.Transition, error) {
	if !sg.Votes() {
		return nil, nil
	}
	return sg.head.State().Build(body, sg.host.Timestamp(), sg.seat.member, sg.seat.signer)
}

// Approval signs an approval of a plan in this epoch, or with a zero hash its withdrawal.
func (sg *Signer) Approval(plan common.Hash, serial uint64) (_ [ed25519.SignatureSize]byte, ok bool) {
	if sg.guard.silenced {
		return [ed25519.SignatureSize]byte{}, false
	}
	return [ed25519.SignatureSize]byte(ed25519.Sign(sg.key, sg.head.State().ApprovalStatement(plan, serial))), true
}

// Request signs a request to the beacon, or returns nil.
func (sg *Signer) Request(validator common.Address, renewal *keyevolve.Root) *epoch.Request {
	if sg.guard.silenced {
		return nil
	}
	return epoch.NewRequest(sg.head.State().Moment(), sg.key, validator, renewal)
}
