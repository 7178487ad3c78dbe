package checks

import (
	"slices"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// The forgeries of a key proof.
var (
	strangersKeys = forgery[cert.Reveal]{"with another's keys", blamed, func(s *scene, r *cert.Reveal) {
		stranger := sig.Real.Derive([32]byte{1})
		r.Proof.Pair, r.Proof.Possession = stranger.Public(), stranger.Possession()
	}}
	wrongPossession = forgery[cert.Reveal]{"with a wrong proof of possession", blamed, func(s *scene, r *cert.Reveal) {
		r.Proof.Possession = s.straySignature()
	}}
)

func TestOnlyTrueKeyProofsAreKept(t *testing.T) {
	play := func(members ...cert.Member) func(*scene, func(*cert.Reveal) *cert.Reveal) bool {
		return func(s *scene, forge func(*cert.Reveal) *cert.Reveal) bool {
			s.start()
			m := &wire.Keys{Reveals: slices.Clone(s.reveals(0)[members[0]:])}
			*last(m.Reveals) = forge(*last(m.Reveals))
			s.deliver(s.peer(author), m)
			s.tell(s.peer(other), &wire.GetKeys{Members: members})
			_, answer := said(s, func(m *wire.Keys) bool { return len(m.Reveals) > 0 })
			return answer != nil
		}
	}
	t.Run("in gossip", func(t *testing.T) {
		try(t, young(), play(author), strangersKeys, wrongPossession, impostor[cert.Reveal]())
	})
	t.Run("in an answer", func(t *testing.T) { try(t, young(), play(third, author), strangersKeys, wrongPossession) })
}

// offence is evidence that a member has prevoted two blocks.
func (s *scene) offence(m cert.Member) *hashchain.Evidence {
	first, second := s.vote(m, s.ballot(hashchain.Prevote, hash{1})), s.vote(m, s.ballot(hashchain.Prevote, hash{2}))
	return &hashchain.Evidence{
		Validator: s.State.Current.Table[m].Address, Keys: s.reveals(0)[m].Proof, Ballot: first.Ballot, Rival: second.Ballot.Block,
		Signatures: [2]sig.Signature{first.Vote.Signature, second.Vote.Signature},
	}
}

var framed = forgery[hashchain.Evidence]{"of another's offence", stopped, func(s *scene, e *hashchain.Evidence) {
	victim := e.Validator
	*e = *s.offence(other)
	e.Validator = victim
}}

func hasEvidence(b *hashchain.Block) bool { return len(b.Evidence) > 0 }

func TestOnlyTrueEvidenceIsProposed(t *testing.T) {
	type forged = forgery[hashchain.Evidence]
	try(t, young(), func(s *scene, forge func(*hashchain.Evidence) *hashchain.Evidence) bool {
		s.validate()
		s.deliver(s.peer(author), &wire.Evidence{Evidence: *forge(s.offence(third))})
		return s.proposes(hasEvidence)
	},
		framed,
		forged{"of one ballot twice", stopped, func(_ *scene, e *hashchain.Evidence) { e.Rival, e.Signatures[1] = e.Ballot.Block, e.Signatures[0] }},
		forged{"with a wrong first signature", blamed, func(s *scene, e *hashchain.Evidence) { e.Signatures[0] = s.straySignature() }},
		forged{"with a wrong second signature", blamed, func(s *scene, e *hashchain.Evidence) { e.Signatures[1] = s.straySignature() }},
		forged{"with a wrong proof of possession", blamed, func(s *scene, e *hashchain.Evidence) { e.Keys.Possession = s.straySignature() }},
	)
}

func TestTwoBallotsBecomeEvidenceOnlyIfSigned(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*cert.Vote) *cert.Vote) bool {
		s.validate()
		for _, step := range []hashchain.Step{hashchain.NextIndex, hashchain.Precommit, hashchain.Prevote} {
			s.tell(s.peer(third), s.vote(third, s.ballot(step, hash{1})))
		}
		m := s.vote(third, s.ballot(hashchain.Prevote, hash{2}))
		m.Vote = *forge(&m.Vote)
		s.deliver(s.peer(third), m)
		return says[wire.Evidence](s, nil)
	}, wrongVoteSignature)
}

func TestOnlyASignedRequestIsProposed(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*epoch.Request) *epoch.Request) bool {
		s.validate()
		s.deliver(s.peer(author), &wire.Request{Request: *forge(s.Renew(index(author)))})
		return s.proposes(func(b *hashchain.Block) bool { return len(b.Requests) > 0 })
	}, forgery[epoch.Request]{"with another key root", blamed, func(_ *scene, q *epoch.Request) { q.Renewal.Hash[0] ^= 1 }})
}

func TestAValidatorGetsANodeOnlyWithItsConsent(t *testing.T) {
	const newcomer = validators + 1
	operator := chaintest.Operator(index(author))
	founder := chaintest.Account(shards, 0, 0)
	wrongConsent := forgery[epoch.Profile]{"with a wrong consent", dropped, func(_ *scene, p *epoch.Profile) { p.Consent[0] ^= 1 }}
	noConsent := forgery[epoch.Profile]{"with none", dropped, func(_ *scene, p *epoch.Profile) { p.Consent = epoch.Profile{}.Consent }}

	// The operation comes second in its bundle. A block that refuses it is valid, and says why.
	play := func(creates bool, node int) func(*scene, func(*epoch.Profile) *epoch.Profile) bool {
		return func(s *scene, forge func(*epoch.Profile) *epoch.Profile) bool {
			key, stake := operator, coin.Amount{}
			if creates {
				key, stake = founder, s.Chain.MinStake
			}
			p := forge(&epoch.Profile{Name: "new", Peer: chaintest.Peer(node), Consent: epoch.Consent(chaintest.Node(node), s.Chain.Genesis, chaintest.Address(key))})
			op := map[bool]epoch.Operation{true: (*epoch.Create)(p), false: (*epoch.Update)(p)}[creates]
			first := s.Transfer(key, epoch.StakingAddress, coin.Amount{}, epoch.EncodeOperation(&epoch.Settle{}))
			tx := s.Transfer(key, epoch.StakingAddress, stake, epoch.EncodeOperation(op))
			s.Commit(first, tx)
			s.Commit()
			s.start()
			s.catchUp()
			v := s.node.State().Registry.Run(p.Peer)
			reason, _ := s.node.Store().Refusal(tx.Hash)
			return v != nil && v.Name == p.Name || reason == ""
		}
	}
	t.Run("a new validator", func(t *testing.T) { try(t, young(), play(true, newcomer), wrongConsent, noConsent) })
	t.Run("a new node", func(t *testing.T) { try(t, young(), play(false, newcomer), wrongConsent, noConsent) })
	t.Run("the same node", func(t *testing.T) {
		try(t, young(), play(false, index(author)), wrongConsent)
	})
}
