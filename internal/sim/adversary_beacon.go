package sim

import (
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// mute says nothing at all.
type mute struct{ passive }

func (mute) tamper(*puppet, wire.Message) bool { return false }

// twin is one of two honest engines with one key, which partitions keep apart.
type twin struct{ passive }

// doubleVoter tells half the network that it votes for another block.
type doubleVoter struct{ passive }

func (doubleVoter) tamper(p *puppet, message wire.Message) bool {
	m, isVote := message.(*wire.BeaconVote)
	if !isVote || !p.run.Chance(20) {
		return true
	}
	rival := *m
	rival.Ballot.Block = p.run.newSeed()
	p.voice().resign(&rival)
	p.twoFaced(m, &rival)
	return false
}

// twoFacedProposer proposes two valid beacon blocks at once.
type twoFacedProposer struct{ passive }

func (twoFacedProposer) tamper(p *puppet, message wire.Message) bool {
	m, isProposal := message.(*wire.BeaconProposal)
	if !isProposal {
		return true
	}
	v := p.voice()
	t, err := p.Engine().State().Build(m.Block.Body, m.Block.Time+1, v.member, v.signer)
	if err != nil {
		return true
	}
	rival := &wire.BeaconProposal{BeaconVote: m.BeaconVote, Block: t.Block}
	rival.Ballot.Block = t.Block.Hash()
	v.resign(&rival.BeaconVote)
	p.twoFaced(m, rival)
	return false
}

// falseProposer signs beacon blocks that are invalid, or stamped far ahead.
type falseProposer struct{ passive }

func (falseProposer) tamper(p *puppet, message wire.Message) bool {
	m, isProposal := message.(*wire.BeaconProposal)
	if !isProposal {
		return true
	}
	v, b := p.voice(), m.Block
	switch p.run.Rand.IntN(4) {
	case 0:
		b.StateRoot[0]++
	case 1:
		b.SubChain, b.Requests = nil, nil // under the same hash
	case 2:
		if b.ParentDecision != nil {
			b.ParentDecision.Certificate = pad(p, b.ParentDecision.Certificate)
		}
		if b.SubChain != nil && p.run.Chance(50) {
			b.SubChain.Certificate = pad(p, b.SubChain.Certificate)
		}
	case 3:
		b.Time = b.Time.Add(100 * p.run.chain.EpochTime)
	}
	if t, err := p.Engine().State().Build(b.Body, b.Time, v.member, v.signer); err == nil && p.run.Chance(70) {
		m.Block = t.Block
	}
	m.Ballot.Block = m.Block.Hash()
	v.resign(&m.BeaconVote)
	return true
}

// falseBidder bids and then proposes nothing, or bids with a draw that it made up.
type falseBidder struct{ passive }

func (falseBidder) tamper(p *puppet, message wire.Message) bool {
	switch m := message.(type) {
	case *wire.BeaconProposal:
		return false
	case *wire.Bid:
		if p.run.Chance(10) {
			m.Draw, _ = p.voice().signer.Prove([]byte("another input"))
		}
	}
	return true
}

// staleSigner votes with the keys of a past epoch, which it should have erased, or of a future one.
type staleSigner struct {
	passive
	kept *voice
}

func (s *staleSigner) tamper(p *puppet, message wire.Message) bool {
	if s.kept == nil {
		s.kept = p.voice()
	}
	m, isVote := message.(*wire.BeaconVote)
	if !isVote || !p.run.Chance(30) {
		return true
	}
	current := p.Engine().State().Current
	if v := pick(p.run, []*voice{s.kept, p.voiceIn(current.Number+2, current.Table)}); v != nil {
		for ahead := range epoch.Number(2) {
			p.publish(&wire.Keys{Epoch: current.Number + ahead, Reveals: []*cert.Reveal{{Member: m.Vote.Member, Proof: *v.proof}}})
		}
		v.resign(m)
	}
	return true
}

// padder passes its own signature off as a quorum's.
type padder struct{ passive }

func (padder) tamper(p *puppet, message wire.Message) bool {
	switch m := message.(type) {
	case *wire.BeaconVote:
		if p.run.Chance(20) {
			current, ballot := p.Engine().State().Current, m.Ballot
			ballot.Step = pick(p.run, []hashchain.Step{ballot.Step, hashchain.Precommit})
			own, _ := p.voice().vote(p.run.chain.Voters(current, &ballot), p.run.chain.BallotStatement(&ballot))
			alone, err := cert.Aggregate(p.run.chain.Scheme, len(current.Table), []cert.Vote{own})
			p.run.must(err)
			p.publish(&wire.Quorum{Quorum: hashchain.Quorum{Ballot: ballot, Certificate: pick(p.run, []cert.Certificate{*alone, pad(p, *alone)})}})
		}
	case *wire.Prepared:
		p.publish(&wire.Certified{Certified: hashchain.Certified{HashBlock: m.Block, Certificate: m.Certificate}})
	case *wire.Certified:
		m.Certificate = pad(p, m.Certificate)
	case *wire.SubChain:
		m.Certificate = pad(p, m.Certificate)
	}
	return true
}

// pad returns a certificate with a bitmap that is empty, short, too long, or names everyone.
func pad(p *puppet, c cert.Certificate) cert.Certificate {
	size := len(p.Engine().State().Current.Table)
	everyone := cert.NewBitmap(size)
	for m := range cert.Member(size) {
		everyone.Add(m)
	}
	c.Signers = pick(p.run, []cert.Bitmap{
		nil, cert.NewBitmap(size), everyone, everyone[1:], append(slices.Clone(c.Signers), 0xff, 0xff),
	})
	return c
}
