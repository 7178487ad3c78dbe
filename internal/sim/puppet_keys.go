package sim

import (
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/keychain"
	"github.com/dbscp/dbscp/keyevolve"
)

// voice is a faulty validator's place and keys in one epoch.
type voice struct {
	chain  *hashchain.Chain
	member cert.Member
	signer sig.Signer
	proof  *keyevolve.Proof
}

// voiceIn reads the keys of an epoch from the node's disk. It returns nil if they are not there.
func (p *puppet) voiceIn(number epoch.Number, table epoch.Table) *voice {
	member, listed := table.Run(p.Peer)
	keys, err := keychain.Open(p.Disk.Disk().Secret, p.run.chain.Scheme)
	p.run.must(err)
	if !listed || keys.Find(table[member].Keys) == nil {
		return nil
	}
	signer, proof, err := keys.Find(table[member].Keys).Keys(number)
	if err != nil {
		return nil
	}
	return &voice{p.run.chain.In(number), member, signer, proof}
}

// voice returns the keys of the epoch that the node's engine is in, or nil.
func (p *puppet) voice() *voice {
	current := p.Engine().State().Current
	return p.voiceIn(current.Number, current.Table)
}

// resign signs a vote's ballot afresh.
func (v *voice) resign(m *wire.BeaconVote) {
	m.Vote.Signature = v.signer.Sign(v.chain.BallotStatement(&m.Ballot))
}

// vote returns the validator's vote in a committee, and its seats.
func (v *voice) vote(committee *cert.Committee, statement []byte) (cert.Vote, uint64) {
	vote, seats := committee.Join(v.member, v.signer)
	vote.Signature = v.signer.Sign(statement)
	return vote, seats
}

// poll gathers votes for one statement as an adversary does, without verifying them.
type poll struct {
	committee *cert.Committee
	votes     []cert.Vote
	seats     uint64
}

// add returns the certificate if this vote is the one that completes a quorum.
func (p *poll) add(scheme sig.Scheme, v cert.Vote) *cert.Certificate {
	seats, err := p.committee.Claimed(scheme, &v)
	i, repeated := slices.BinarySearchFunc(p.votes, v.Member, func(v cert.Vote, m cert.Member) int { return int(v.Member) - int(m) })
	if err != nil || repeated || p.seats >= p.committee.Quorum {
		return nil
	}
	if p.votes, p.seats = slices.Insert(p.votes, i, v), p.seats+seats; p.seats < p.committee.Quorum {
		return nil
	}
	certificate, _ := cert.Aggregate(scheme, len(p.committee.Weights), p.votes) // nil if another adversary's vote is malformed
	return certificate
}
