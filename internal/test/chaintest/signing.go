package chaintest

import (
	"slices"

	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/shard"
)

// seats is the keys of one epoch's table.
type seats struct {
	signers []sig.Signer
	reveals []*cert.Reveal
	ring    *cert.Keyring
}

func (n *Network) seatsOf(e *epoch.Epoch) *seats {
	if s := n.seats[e.Number]; s != nil {
		return s
	}
	s := &seats{ring: e.Table.Keyring(sig.Real, e.Number)}
	for m, member := range e.Table {
		signer, proof, err := n.secrets[member.Keys].Keys(e.Number)
		check(err)
		s.signers, s.reveals = append(s.signers, signer), append(s.reveals, &cert.Reveal{Member: cert.Member(m), Proof: *proof})
	}
	check(s.ring.Admit(s.reveals))
	n.seats[e.Number] = s
	return s
}

// Ring returns a keyring with the keys of an epoch's whole table.
func (n *Network) Ring(e *epoch.Epoch) *cert.Keyring { return n.seatsOf(e).ring }

// Signer returns the keys of a member of the current table.
func (n *Network) Signer(m cert.Member) sig.Signer { return n.seatsOf(n.State.Current).signers[m] }

// Sign returns the certificate of these members of the current table, in ascending order, or of
// all if none is named. It leaves out those without a seat, and need not make a quorum.
func (n *Network) Sign(committee *cert.Committee, statement []byte, members ...cert.Member) cert.Certificate {
	var votes []cert.Vote
	for m := range cert.Member(len(committee.Weights)) {
		if vote, seats := committee.Join(m, n.Signer(m)); seats > 0 && (members == nil || slices.Contains(members, m)) {
			vote.Signature = n.Signer(m).Sign(statement)
			votes = append(votes, vote)
		}
	}
	return *must(cert.Aggregate(sig.Real, len(committee.Weights), votes))
}

// Lead returns the hash block that a round's leader signs for some contents, whether or not they are true.
func (n *Network) Lead(id shard.ID, r shard.Round, contents hashchain.Contents) *hashchain.HashBlock {
	leader, _ := n.State.Leader(id, r)
	return n.State.SignHashBlock(id, r, n.State.Head.Height, n.Now, contents, n.Signer(leader))
}

// Certify gives a hash block on its shard's tip a commit certificate.
func (n *Network) Certify(b *hashchain.HashBlock) *hashchain.Certified {
	statement := n.Chain.PhaseStatement(hashchain.Commit, b.Hash())
	return &hashchain.Certified{HashBlock: *b, Certificate: n.Sign(n.State.Committee(b.Shard, b.Round), statement)}
}

// Combine returns the certified sub-chain of some hash blocks.
func (n *Network) Combine(blocks ...*hashchain.HashBlock) *hashchain.SubChain {
	blocks = slices.SortedFunc(slices.Values(blocks), func(a, b *hashchain.HashBlock) int { return a.Hash().Cmp(b.Hash()) })
	id := n.Chain.Shards.Combining()
	head := n.Lead(id, n.State.Tips[id].Round+1, hashchain.Combine(blocks))
	return &hashchain.SubChain{Certified: *n.Certify(head), Blocks: blocks}
}

// Decide returns the precommits for a header of the members that [Network.Sign] would use.
func (n *Network) Decide(h *hashchain.Header, members ...cert.Member) *hashchain.Decision {
	ballot := &hashchain.Ballot{Epoch: h.Epoch, Height: h.Height, Index: 1, Step: hashchain.Precommit, Block: h.Hash()}
	voters := n.Chain.Voters(n.State.Current, ballot)
	return &hashchain.Decision{Index: 1, Certificate: n.Sign(voters, n.Chain.BallotStatement(ballot), members...)}
}

// Renew returns the i'th validator's request for new keys, which the network can then sign with.
func (n *Network) Renew(i int) *epoch.Request {
	secret := Secret(i, epoch.FirstRenewable(n.State.Current.Number))
	n.secrets[secret.Root()] = secret
	return epoch.NewRequest(n.State.Moment(), Node(i), Address(Operator(i)), new(secret.Root()))
}

// Unsigned returns a transfer like another, whose signature is in range and is nobody's.
func Unsigned(raw []byte) []byte {
	var tx types.Transaction
	check(tx.UnmarshalBinary(raw))
	signature := make([]byte, crypto.SignatureLength)
	signature[31], signature[63] = 5, 1 // no point of the curve has 5 for its x
	return must(must(tx.WithSignature(types.NewLondonSigner(tx.ChainId()), signature)).MarshalBinary())
}
