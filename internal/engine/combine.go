package engine

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/shard"
)

// loadedTransactions in one block are taken as a sign of more to come, within loadedRounds.
const (
	loadedTransactions = 16
	loadedRounds       = 3
)

func (e *Engine) combining() *contest { return e.contests[e.chain.Shards.Combining()] }

func (e *Engine) creating() []*contest { return e.contests[:e.chain.Shards.Creation()] }

func (c *contest) findCertified(hash common.Hash) *hashchain.Certified {
	for _, certified := range c.certified {
		if certified.Hash() == hash {
			return certified
		}
	}
	return nil
}

// findCertified returns a creation shard's certified block, or nil.
func (e *Engine) findCertified(hash common.Hash) *hashchain.Certified {
	for _, c := range e.creating() {
		if certified := c.findCertified(hash); certified != nil {
			return certified
		}
	}
	return nil
}

func certifiedItem(hash common.Hash) wire.Item {
	return wire.Item{Kind: wire.CertifiedItem, Hash: hash}
}

func (e *Engine) onCertified(p *packet, m *hashchain.Certified) link.Verdict {
	s := e.state
	if m.Shard == e.chain.Shards.Combining() || s.CheckHashBlock(&m.HashBlock, e.timestamp()) != nil {
		return link.Keep
	}
	c, hash, ring := e.contests[m.Shard], m.Hash(), e.ring()
	check := func() error { return s.VerifyPhase(hashchain.Commit, &m.HashBlock, &m.Certificate, ring) }
	switch {
	case !e.votes():
	// One block of a shard is enough, unless a sub-chain has named its rival.
	case len(c.certified) == 0 || !c.hasCertified(hash) && e.wants[certifiedItem(hash)] != nil:
		e.verify(p, check, func() { e.addCertified(m) })
	default:
		return e.passSpare(p, []any{m.Shard, m.Height}, check)
	}
	return link.PassOn
}

func (e *Engine) addCertified(m *hashchain.Certified) {
	c := e.contests[m.Shard]
	if e.state.CheckHashBlock(&m.HashBlock, e.timestamp()) != nil || c.hasCertified(m.Hash()) {
		return
	}
	if len(c.certified) == 0 {
		e.timed(StageShard, c.proposed)
	}
	c.certified = append(c.certified[max(len(c.certified)+1-maxCertifiedRivals, 0):], m)
	e.perform(c, c.machine.Certified(e.now(), true))

	combining := e.combining()
	for _, p := range slices.Clone(combining.proposals) {
		if p.awaitsParts {
			e.examineSubChain(combining, p)
		}
	}
	e.nudge(combining)
}

// pruneCertified drops the blocks that the beacon would no longer accept: a destination's inbox has filled.
func (e *Engine) pruneCertified(c *contest) {
	if len(c.certified) == 0 {
		return
	}
	at := e.state.NextTime(e.timestamp())
	c.certified = slices.DeleteFunc(c.certified, func(m *hashchain.Certified) bool { return e.state.CheckHashBlock(&m.HashBlock, at) != nil })
	if len(c.certified) == 0 {
		e.after(0, func() {
			if e.running(c) {
				e.perform(c, c.machine.Certified(e.now(), len(c.certified) > 0))
			}
		})
	}
}

// collected returns a certified block of each shard that has one.
func (e *Engine) collected() (blocks []*hashchain.HashBlock) {
	for _, c := range e.creating() {
		if len(c.certified) > 0 {
			blocks = append(blocks, &c.certified[0].HashBlock)
		}
	}
	return blocks
}

// noteLoad marks the shards whose new final block suggests that they are already building the next.
// Without this, shards fall into groups that take turns, each waiting out the other's beacon block.
func (e *Engine) noteLoad(block *hashchain.Block) {
	for _, header := range block.HashBlocks() {
		if header.TxCount >= loadedTransactions {
			e.contests[header.Shard].loaded = e.now()
		}
	}
}

// awaitsShards reports whether a shard that has no certified block is known to be at work.
func (e *Engine) awaitsShards() bool {
	now := e.now()
	return slices.ContainsFunc(e.creating(), func(c *contest) bool {
		return len(c.certified) == 0 && min(now.Sub(c.proposed), now.Sub(c.loaded)) < e.chain.RoundTime.Duration()+e.slack()
	})
}

func (e *Engine) buildSubChain(c *contest, round shard.Round) {
	blocks := map[common.Hash]*hashchain.HashBlock{}
	var outline []common.Hash
	for _, b := range e.collected() {
		outline = append(outline, b.Hash())
		blocks[outline[len(outline)-1]] = b
	}
	if len(outline) == 0 || !e.votes() {
		e.perform(c, c.machine.Built(e.now(), false))
		return
	}
	slices.SortFunc(outline, common.Hash.Cmp)
	sorted := make([]*hashchain.HashBlock, len(outline))
	for i, hash := range outline {
		sorted[i] = blocks[hash]
	}
	p := e.sign(c, round, e.state.Head.Height, hashchain.Combine(sorted))
	p.Outline, p.blocks = outline, sorted
	e.propose(c, p)
}

// examineSubChain runs every check that the beacon will, on blocks whose certificates the node has verified.
func (e *Engine) examineSubChain(c *contest, p *proposal) {
	var blocks []*hashchain.HashBlock
	for _, hash := range p.Outline {
		if certified := e.findCertified(hash); certified != nil {
			blocks = append(blocks, &certified.HashBlock)
		} else if !p.awaitsParts && len(p.Outline) < int(e.chain.Shards) {
			e.fetch(certifiedItem(hash), firstRetry,
				func() bool { return e.running(c) && c.find(p.hash) != nil && e.findCertified(hash) == nil },
				func() []link.Peer { return e.others([]link.Peer{p.leader}, e.network.Peers()) })
		}
	}
	if p.awaitsParts = len(blocks) < len(p.Outline); p.awaitsParts {
		return
	}
	if contents := hashchain.Combine(blocks); !contents.Equal(&p.Block.Contents) {
		e.penalise(p.leader, errors.New("the sub-chain is not what its outline says"))
	} else if e.state.CheckSubChain(&p.Block, blocks, e.timestamp()) == nil {
		e.perform(c, c.machine.Valid(e.now(), p.hash))
	}
}

func (e *Engine) onSubChain(p *packet, m *hashchain.SubChain) link.Verdict {
	s := e.state
	if s.CheckSubChain(&m.HashBlock, m.Blocks, e.timestamp()) != nil {
		return link.Keep
	}
	ring := e.ring()
	check := func() error { return s.VerifyPhase(hashchain.Commit, &m.HashBlock, &m.Certificate, ring) }
	switch {
	case !e.votes():
	case e.combining().subChain == nil:
		e.verify(p, check, func() { e.addSubChain(m) })
	default:
		return e.passSpare(p, m.Height, check)
	}
	return link.PassOn
}

// addSubChain takes a certified sub-chain. The beacon will accept it for as long as its contest runs.
func (e *Engine) addSubChain(m *hashchain.SubChain) {
	c := e.combining()
	if c.subChain != nil || !e.state.Extends(&m.HashBlock) {
		return
	}
	c.subChain = m
	e.timed(StageCombine, c.proposed)
	e.perform(c, c.machine.Certified(e.now(), true))
	e.nudgeBeacon()
}
