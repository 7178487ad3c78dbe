package engine

import (
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/transfer"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

func (e *Engine) build(c *contest, round shard.Round) {
	if e.combines(c) {
		e.buildSubChain(c, round)
		return
	}
	st, anchor, nudges := e.storers[c.id], e.state.Head.Height, c.nudges
	parent, bundles, candidates := e.parentOf(st), e.nextBundles(c.id), e.candidates(st)
	var result *txchain.Result
	var witness []byte
	var err error
	e.work(func() {
		if result, err = txchain.Build(parent, bundles, candidates); err == nil {
			witness = result.Witness(parent.Tree)
		}
	}, func() {
		if !e.running(c) {
			return
		}
		if err != nil || !e.votes() { // every candidate waits for a credit or is held back, or the node is silenced
			e.perform(c, c.machine.Built(e.now(), false))
			if c.nudges != nudges {
				e.nudge(c)
			}
			return
		}
		p := e.sign(c, round, anchor, result.Contents)
		if len(result.Transactions) <= maxOutline {
			for _, tx := range result.Transactions {
				p.Outline = append(p.Outline, tx.Hash)
			}
		}
		b := e.bodyOf(&p.Block)
		b.leader, b.result, b.whole, b.witness = e.self, result, true, witness
		e.propose(c, p)
	})
}

// candidates picks transactions for a block, holding back those to shards whose inbox lags.
func (e *Engine) candidates(st *storer) []*transfer.Tx {
	n, operations := e.chain.Shards, 0
	return st.pool.Candidates(txchain.MaxTransactions, func(tx *transfer.Tx) bool {
		destination := txchain.Destination(n, tx.To)
		if destination == n.Combining() {
			if operations++; operations > txchain.MaxOperations {
				return true
			}
		}
		return destination != st.id && e.state.Tips[destination].Inbox.Lags(n)
	})
}

func (e *Engine) sign(c *contest, round shard.Round, anchor epoch.Height, contents hashchain.Contents) *proposal {
	block := e.state.SignHashBlock(c.id, round, anchor, e.timestamp(), contents, e.seat.signer)
	p := e.newProposal(&wire.Proposal{Block: *block}, e.self)
	committee := e.state.Committee(c.id, round)
	for phase := range p.tallies {
		p.tallies[phase] = cert.NewTally(committee, e.ring(), e.chain.PhaseStatement(hashchain.Phase(phase), p.hash))
	}
	return p
}

func (e *Engine) propose(c *contest, p *proposal) {
	e.gossip(link.Topic(c.id), &p.Proposal)
	c.proposed = e.now()
	e.follow(c, p)
	e.perform(c, c.machine.Built(e.now(), true))
}

func (e *Engine) onPhaseVote(from *packet, m *wire.PhaseVote) {
	if !e.chain.Shards.Has(m.Shard) || m.Phase > hashchain.Commit {
		e.blame(from, errors.New("the vote is malformed"))
		return
	}
	c := e.contests[m.Shard]
	p := c.find(m.Block)
	if p == nil || p.leader != e.self || p.tallies[m.Phase] == nil {
		return
	}
	if !c.state.Current.Table.Speaks(m.Vote.Member, from.Origin) {
		e.blame(from, errors.New("the vote is not its author's"))
	} else if err := e.countPhaseVote(c, p, m); err != nil {
		e.blame(from, err)
	}
}

func (e *Engine) countPhaseVote(c *contest, p *proposal, m *wire.PhaseVote) error {
	tally := p.tallies[m.Phase]
	if err := tally.Add(m.Vote); err != nil {
		return err
	}
	e.count(tally, c.state.Current.Table, func(certificate *cert.Certificate) {
		switch {
		case !e.running(c):
		case m.Phase == hashchain.Prepare:
			e.gossip(link.Topic(c.id), &wire.Prepared{Proposal: p.Proposal, Certificate: *certificate})
			e.perform(c, c.machine.Prepared(e.now(), p.hash))
		default:
			e.announce(c, p, &hashchain.Certified{HashBlock: p.Block, Certificate: *certificate})
		}
	})
	return nil
}

// announce sends the node's own block on, with its commit certificate.
func (e *Engine) announce(c *contest, p *proposal, certified *hashchain.Certified) {
	if e.combines(c) {
		sub := &hashchain.SubChain{Certified: *certified, Blocks: p.blocks}
		e.gossip(link.Beacon, &wire.SubChain{SubChain: *sub})
		e.addSubChain(sub)
		return
	}
	e.hold(p.hash) // with a seat or without, the leader has the data that it asked others to hold
	if b := e.findBody(p.hash); b != nil {
		b.signers = certified.Certificate.Signers
	}
	e.gossip(link.Topic(e.chain.Shards.Combining()), &wire.Certified{Certified: *certified})
	e.addCertified(certified)
}

func (e *Engine) passOn(c *contest) {
	if c.subChain != nil {
		e.gossip(link.Beacon, &wire.SubChain{SubChain: *c.subChain})
	} else if len(c.certified) > 0 {
		e.gossip(link.Topic(e.chain.Shards.Combining()), &wire.Certified{Certified: *c.certified[0]})
	}
}

func (c *contest) hasCertified(hash common.Hash) bool {
	return c.findCertified(hash) != nil || c.subChain != nil && c.subChain.Hash() == hash
}
