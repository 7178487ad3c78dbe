package certify

import (
	"errors"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

func (cf *Certifier) build(in *instance, round shard.Round) {
	if cf.combines(in) {
		cf.buildSubChain(in, round)
		return
	}
	st, anchor, nudges := cf.shards.Storer(in.id), cf.head.State().Head.Height, in.nudges
	parent, bundles, candidates := st.Parent(), cf.shards.Relays().Next(in.id), st.Candidates()
	var result *txchain.Result
	var err error
	seal, began := cf.waitingSeal(in), cf.host.Now()
	cf.host.Work(func() {
		if result, err = txchain.Build(parent, bundles, candidates); err != nil && seal != nil {
			result, err = txchain.BuildEmpty(parent)
		} else if !in.sealsWithWork(round) {
			seal = nil
		}
	}, func() {
		if !cf.running(in) {
			return
		}
		if err != nil || !cf.signer.Votes() { // every candidate waits for a credit or is held back, or the node is silenced
			cf.perform(in, in.machine.Built(cf.host.Now(), false))
			if in.nudges != nudges {
				cf.nudge(in)
			}
			return
		}
		p := cf.sign(in, round, anchor, result.Contents, seal)
		for _, tx := range result.Transactions {
			p.Outline = append(p.Outline, tx.Hash)
		}
		cf.shards.Built(&p.Block, result, parent.Tree)
		cf.propose(in, p, cf.host.Now().Sub(began))
	})
}

// sign makes the node's own proposal. The node must vote.
func (cf *Certifier) sign(in *instance, round shard.Round, anchor epoch.Height, contents hashchain.Contents, seal *archive.Seal) *proposal {
	block := cf.signer.HashBlock(in.id, round, anchor, contents)
	block.Seal = seal // where there are seals, the leader's vote is its signature
	p := &proposal{Proposal: wire.Proposal{Block: *block}, hash: block.Hash(), leader: cf.host.Self()}
	p.tallies[hashchain.Commit] = cf.newTally(in, p, hashchain.Commit)
	return p
}

func (cf *Certifier) newTally(in *instance, p *proposal, phase hashchain.Phase) *cert.Tally {
	return cert.NewTally(in.state.Certifiers(&p.Block), cf.head.Ring(), cf.head.Chain().PhaseStatement(phase, p.hash))
}

// propose sends the node's own proposal, which took some time to build.
func (cf *Certifier) propose(in *instance, p *proposal, took time.Duration) {
	in.proposed = cf.host.Now()
	if cf.head.Legacy().DrawnCommittees {
		cf.proposeToAll(in, p)
	} else {
		cf.canvass(cf.newCanvass(in, p, took))
		cf.host.Gossip(link.Topic(in.id), &wire.Proposal{Block: p.Block})
		p.vote.Member = cf.signer.Member()
		cf.follow(in, p, true)
	}
	cf.perform(in, in.machine.Built(cf.host.Now(), true))
}

// OnPhaseVote takes a vote for the node's own proposal.
func (cf *Certifier) OnPhaseVote(from *peers.Packet, m *wire.PhaseVote) {
	if !cf.head.Shards().Has(m.Shard) || m.Phase > hashchain.Commit {
		cf.peers.Blame(from, errors.New("the vote is malformed"))
		return
	}
	delete(cf.silent, from.Origin)
	in := cf.instances[m.Shard]
	p := in.find(m.Block)
	if p == nil || p.leader != cf.host.Self() || p.tallies[m.Phase] == nil {
		return
	}
	if !in.state.Current.Table.Speaks(m.Vote.Member, from.Origin) {
		cf.peers.Blame(from, errors.New("the vote is not its author's"))
	} else if err := cf.countPhaseVote(in, p, m); err != nil {
		cf.peers.Blame(from, err)
	}
}

func (cf *Certifier) countPhaseVote(in *instance, p *proposal, m *wire.PhaseVote) error {
	tally := p.tallies[m.Phase]
	if err := tally.Add(m.Vote); err != nil {
		return err
	}
	cf.peers.Count(tally, in.state.Current.Table, func(certificate *cert.Certificate) {
		switch {
		case !cf.running(in):
		case m.Phase == hashchain.Prepare:
			cf.announcePrepared(in, p, certificate)
		default:
			cf.announce(in, p, &hashchain.Certified{HashBlock: p.Block, Certificate: *certificate})
		}
	})
	return nil
}

// announce sends the node's own block on, with its commit certificate.
func (cf *Certifier) announce(in *instance, p *proposal, certified *hashchain.Certified) {
	if cf.combines(in) {
		sub := &hashchain.SubChain{Certified: *certified, Blocks: p.blocks}
		cf.host.Gossip(link.Beacon, &wire.SubChain{SubChain: *sub})
		cf.AddSubChain(sub)
		return
	}
	cf.shards.TakeCustody(p.hash) // with a seat or without, the leader has the data that it asked others to keep
	cf.shards.Certified(p.hash, certified.Certificate.Signers)
	cf.host.Gossip(link.Topic(cf.head.Shards().Combining()), &wire.Certified{Certified: *certified})
	cf.addCertified(certified)
}

func (cf *Certifier) passOn(in *instance) {
	if in.subChain != nil {
		cf.host.Gossip(link.Beacon, &wire.SubChain{SubChain: *in.subChain})
	} else if len(in.certified) > 0 {
		cf.host.Gossip(link.Topic(cf.head.Shards().Combining()), &wire.Certified{Certified: *in.certified[0]})
	}
}
