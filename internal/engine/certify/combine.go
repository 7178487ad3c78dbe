package certify

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// maxCertifiedRivals bounds the certified blocks that are kept of one shard.
const maxCertifiedRivals = 16

func (cf *Certifier) combining() *instance { return cf.instances[cf.head.Shards().Combining()] }

func (cf *Certifier) creating() []*instance { return cf.instances[:cf.head.Shards().Creation()] }

// findCertified returns a creation shard's certified block, or nil.
func (cf *Certifier) findCertified(hash common.Hash) *hashchain.Certified {
	for _, in := range cf.creating() {
		if certified := in.findCertified(hash); certified != nil {
			return certified
		}
	}
	return nil
}

// OnCertified takes a creation shard's certified block.
func (cf *Certifier) OnCertified(p *peers.Packet, m *hashchain.Certified) link.Verdict {
	s := cf.head.State()
	if m.Shard == cf.head.Shards().Combining() || s.CheckHashBlock(&m.HashBlock, cf.host.Timestamp()) != nil {
		return link.Keep
	}
	in, hash, ring := cf.instances[m.Shard], m.Hash(), cf.head.Ring()
	check := func() error { return s.VerifyPhase(hashchain.Commit, &m.HashBlock, &m.Certificate, ring) }
	switch {
	case !cf.signer.Votes():
	// One block of a shard is enough, unless its rival is of an earlier round, or a sub-chain has named it.
	case len(in.certified) == 0 || cf.precedes(m, in.certified[0]) || !in.hasCertified(hash) && cf.peers.Fetching(wire.CertifiedNamed(hash)):
		cf.peers.Verify(p, check, func() { cf.addCertified(m) })
	default:
		return cf.peers.PassSpare(p, []any{m.Shard, m.Height}, check)
	}
	return link.PassOn
}

// precedes reports whether a combining leader prefers a block to its rival.
func (cf *Certifier) precedes(block, rival *hashchain.Certified) bool {
	return block.Round < rival.Round && !cf.head.Legacy().UnorderedRounds
}

func (cf *Certifier) addCertified(m *hashchain.Certified) {
	in := cf.instances[m.Shard]
	if cf.head.State().CheckHashBlock(&m.HashBlock, cf.host.Timestamp()) != nil || in.hasCertified(m.Hash()) {
		return
	}
	if len(in.certified) == 0 {
		cf.host.Timed(host.StageShard, in.proposed)
	}
	if len(in.certified) == maxCertifiedRivals {
		in.certified = slices.Delete(in.certified, 1, 2)
	}
	if len(in.certified) > 0 && cf.precedes(m, in.certified[0]) {
		in.certified = slices.Insert(in.certified, 0, m)
	} else {
		in.certified = append(in.certified, m)
	}
	cf.perform(in, in.machine.Certified(cf.host.Now(), true))

	combining := cf.combining()
	for _, p := range slices.Clone(combining.proposals) {
		if p.awaitsParts {
			cf.examineSubChain(combining, p)
		}
	}
	cf.nudge(combining)
}

// pruneCertified drops the blocks that the beacon would no longer accept, because a destination's inbox or a
// shard's queue of payouts has filled. Otherwise they would stand in the way of blocks that it would.
func (cf *Certifier) pruneCertified(in *instance) {
	if !in.settled() {
		return
	}
	s := cf.head.State()
	at := s.NextTime(cf.host.Timestamp())
	in.certified = slices.DeleteFunc(in.certified, func(m *hashchain.Certified) bool { return s.CheckHashBlock(&m.HashBlock, at) != nil })
	if sub := in.subChain; sub != nil && s.CheckSubChain(&sub.HashBlock, sub.Blocks, at) != nil {
		in.subChain = nil
	}
	if !in.settled() {
		cf.host.After(0, func() {
			if cf.running(in) {
				cf.perform(in, in.machine.Certified(cf.host.Now(), in.settled()))
			}
		})
	}
}

// collected returns a certified block of each shard that has one.
func (cf *Certifier) collected() (blocks []*hashchain.HashBlock) {
	for _, in := range cf.creating() {
		if len(in.certified) > 0 {
			blocks = append(blocks, &in.certified[0].HashBlock)
		}
	}
	return blocks
}

func (cf *Certifier) buildSubChain(in *instance, round shard.Round) {
	blocks := map[common.Hash]*hashchain.HashBlock{}
	var outline []common.Hash
	for _, b := range cf.collected() {
		outline = append(outline, b.Hash())
		blocks[outline[len(outline)-1]] = b
	}
	if len(outline) == 0 || !cf.signer.Votes() {
		cf.perform(in, in.machine.Built(cf.host.Now(), false))
		return
	}
	slices.SortFunc(outline, common.Hash.Cmp)
	sorted := make([]*hashchain.HashBlock, len(outline))
	for i, hash := range outline {
		sorted[i] = blocks[hash]
	}
	p := cf.sign(in, round, cf.head.State().Head.Height, hashchain.Combine(sorted), nil)
	p.Outline, p.blocks = outline, sorted
	cf.propose(in, p, 0)
}

// examineSubChain runs every check that the beacon will, on blocks whose certificates the node has verified.
func (cf *Certifier) examineSubChain(in *instance, p *proposal) {
	var blocks []*hashchain.HashBlock
	for _, hash := range p.Outline {
		if certified := cf.findCertified(hash); certified != nil {
			blocks = append(blocks, &certified.HashBlock)
		} else if !p.awaitsParts && len(p.Outline) < int(cf.head.Shards()) {
			cf.peers.Fetch(wire.CertifiedNamed(hash), peers.FirstRetry,
				func() bool { return cf.running(in) && in.find(p.hash) != nil && cf.findCertified(hash) == nil },
				func() []link.Peer { return cf.peers.Others([]link.Peer{p.leader}, cf.peers.Connected()) })
		}
	}
	if p.awaitsParts = len(blocks) < len(p.Outline); p.awaitsParts {
		return
	}
	if contents := hashchain.Combine(blocks); !contents.Equal(&p.Block.Contents) {
		cf.peers.Penalise(p.leader, errors.New("the sub-chain is not what its outline says"))
	} else if cf.head.State().CheckSubChain(&p.Block, blocks, cf.host.Timestamp()) == nil {
		cf.perform(in, in.machine.Valid(cf.host.Now(), p.hash))
	}
}

// OnSubChain takes a certified sub-chain.
func (cf *Certifier) OnSubChain(p *peers.Packet, m *hashchain.SubChain) link.Verdict {
	s := cf.head.State()
	if s.CheckSubChain(&m.HashBlock, m.Blocks, cf.host.Timestamp()) != nil {
		return link.Keep
	}
	ring := cf.head.Ring()
	check := func() error { return s.VerifyPhase(hashchain.Commit, &m.HashBlock, &m.Certificate, ring) }
	switch {
	case !cf.signer.Votes():
	case cf.combining().subChain == nil:
		cf.peers.Verify(p, check, func() { cf.AddSubChain(m) })
	default:
		return cf.peers.PassSpare(p, m.Height, check)
	}
	return link.PassOn
}

// AddSubChain takes a certified sub-chain, if the beacon would accept it and the node has none.
func (cf *Certifier) AddSubChain(m *hashchain.SubChain) {
	in, s := cf.combining(), cf.head.State()
	if in.subChain != nil || s.CheckSubChain(&m.HashBlock, m.Blocks, s.NextTime(cf.host.Timestamp())) != nil {
		return
	}
	in.subChain = m
	cf.host.Timed(host.StageCombine, in.proposed)
	cf.perform(in, in.machine.Certified(cf.host.Now(), true))
	cf.combined()
}
