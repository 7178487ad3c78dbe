package wire

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/shard"
)

// Status tells a peer how far the sender has got.
type Status struct {
	Height epoch.Height
	Epoch  epoch.Number
	Tail   epoch.Height // the lowest height from which it has every beacon block
	Stores []Stored
	// Yours are the receiver's own ballots at the next height, as the sender has seen them.
	// They tell a node that was restored from a backup what it must not contradict.
	Yours []Signed
	Ask   bool // for the receiver's status in return
}

// MaxEchoed bounds the ballots in a status.
const MaxEchoed = 16

// Stored returns what the status says of a shard.
func (m *Status) Stored(id shard.ID) (Stored, bool) {
	i := slices.IndexFunc(m.Stores, func(st Stored) bool { return st.Shard == id })
	if i < 0 {
		return Stored{}, false
	}
	return m.Stores[i], true
}

// Claims reports whether the status says that its sender stores a shard's block.
func (m *Status) Claims(header *hashchain.HashBlock) bool {
	st, ok := m.Stored(header.Shard)
	return ok && st.Tail < header.Height && header.Height <= st.Height
}

// Stored says that a node has a shard's blocks above Tail and up to Height.
type Stored struct {
	Shard        shard.ID
	Tail, Height shard.Height
}

// Signed is a ballot with a signature.
type Signed struct {
	Ballot    hashchain.Ballot
	Signature sig.Signature
}

// Proposal is an RBFT leader's signed hash block.
type Proposal struct {
	Block hashchain.HashBlock
	// Outline has the hashes of a sub-chain's hash blocks, or of a small block's transactions,
	// so that a node which has them all need fetch nothing. From protocol 2 it is only in an [Ask], for any block.
	Outline []common.Hash
}

// Idle is a shard's first leader's word to the combining shard's that it has nothing to propose yet.
type Idle struct {
	Shard  shard.ID
	Anchor epoch.Height // that of the shard's tip
}

// Needs implements [Anchored].
func (m *Idle) Needs() epoch.Height { return m.Anchor }

// PhaseVote is a member's vote, sent to the leader alone.
type PhaseVote struct {
	Shard shard.ID
	Block common.Hash
	Phase hashchain.Phase
	Vote  cert.Vote
}

// Prepared is a proposal's prepare certificate, in protocol 1.
type Prepared struct {
	Proposal
	Certificate cert.Certificate
}

// Certified is a creation shard's hash block on its way to the combining shard.
type Certified struct{ hashchain.Certified }

// SubChain is a certified sub-chain on its way to the beacon.
type SubChain struct{ hashchain.SubChain }

// Bid is a proposer's draw for Caravel's first index, sent ahead of its block.
type Bid struct {
	Height epoch.Height
	Member cert.Member
	Draw   sig.Proof
}

// BeaconVote is a vote in Caravel.
type BeaconVote struct {
	Ballot hashchain.Ballot
	Vote   cert.Vote
}

// BeaconProposal is a proposal in Caravel.
type BeaconProposal struct {
	BeaconVote
	Block *hashchain.Block
}

// Quorum is a Caravel quorum, re-sent by a node that is stuck.
type Quorum struct{ hashchain.Quorum }

// Keys is key proofs: the sender's own, or the answer to [GetKeys].
type Keys struct {
	Epoch   epoch.Number
	Reveals []*cert.Reveal
}

// GetKeys asks for whichever of some members' key proofs the receiver has.
type GetKeys struct {
	Epoch   epoch.Number
	Members []cert.Member
}

// Evidence is an offence on its way to the beacon.
type Evidence struct{ hashchain.Evidence }

// Request is a validator's request on its way to the beacon.
type Request struct {
	Anchor  epoch.Height // the sender's height
	Request epoch.Request
}

// Needs implements [Anchored].
func (m *Proposal) Needs() epoch.Height { return m.Block.Anchor }

// Needs implements [Anchored].
func (m *Certified) Needs() epoch.Height { return m.Anchor }

// Needs implements [Anchored].
func (m *SubChain) Needs() epoch.Height { return m.Anchor }

// Needs implements [Anchored].
func (m *Bid) Needs() epoch.Height { return max(m.Height, 1) - 1 }

// Needs implements [Anchored].
func (m *BeaconVote) Needs() epoch.Height { return max(m.Ballot.Height, 1) - 1 }

// Needs implements [Anchored].
func (m *Quorum) Needs() epoch.Height { return max(m.Height, 1) - 1 }

// Needs implements [Anchored].
func (m *Request) Needs() epoch.Height { return m.Anchor }
