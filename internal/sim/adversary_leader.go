package sim

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// rogueLeader builds a block of its own whenever its engine leads a creation shard, and does all
// that a leader must to get it certified.
type rogueLeader struct {
	passive
	crime   func(*puppet, *draft) (possible bool)
	blocks  map[common.Hash]*rogueBlock
	applied map[shard.ID]*relaytx.Bundle // some bundle that each shard has been sent
}

// draft is what a block is to be built from.
type draft struct {
	parent  txchain.Parent
	bundles []*relaytx.Bundle
	txs     []*transfer.Tx
	old     *relaytx.Bundle // or nil
	valid   bool            // so that the engine's own block is a rival, and goes out too
}

type rogueBlock struct {
	proposal wire.Proposal
	body     wire.Body
	polls    [2]poll // by phase
}

func equivocate(_ *puppet, d *draft) bool {
	if d.valid = true; len(d.txs)+len(d.bundles) > 1 {
		d.txs = d.txs[:len(d.txs)/2]
	}
	return true
}

func mint(p *puppet, d *draft) bool {
	var err error
	d.parent.Tree, err = d.parent.Tree.Update([]statetree.Entry{{Address: p.operator.address, Account: statetree.Account{Balance: coin.Coins(1 << 40)}}})
	return err == nil
}

func skipBundle(_ *puppet, d *draft) bool {
	if len(d.bundles) < 2 {
		return false
	}
	d.bundles = d.bundles[1:]
	return true
}

func replayBundle(_ *puppet, d *draft) bool {
	d.bundles = slices.Insert(d.bundles, 0, d.old)
	return d.old != nil
}

func forgeRelay(_ *puppet, d *draft) bool {
	if len(d.bundles) == 0 {
		return false
	}
	forged := *d.bundles[0]
	forged.Relays = slices.Clone(forged.Relays)
	forged.Relays[0].Amount = forged.Relays[0].Amount.Plus(coin.Coins(1))
	d.bundles[0] = &forged
	return true
}

func (l *rogueLeader) tamper(p *puppet, message wire.Message) bool {
	m, isProposal := message.(*wire.Proposal)
	if !isProposal || m.Block.Shard == p.run.chain.Shards.Combining() {
		return true
	}
	d := l.draft(p, m)
	if d == nil {
		return true
	}
	genuine := d.parent.Tree
	if !l.crime(p, d) {
		return true
	}
	result, err := txchain.Build(d.parent, d.bundles, d.txs)
	if err != nil {
		return true
	}
	s, v, own := p.Engine().State(), p.voice(), &m.Block
	b := &rogueBlock{body: wire.Body{Block: *result.Block(), Witness: result.Witness(genuine)}}
	b.proposal.Block = *s.SignHashBlock(own.Shard, own.Round, s.Head.Height, own.Time+1, result.Contents, v.signer)
	hash := b.proposal.Block.Hash()
	l.blocks[hash] = b
	if d.valid {
		p.twoFaced(m, &b.proposal)
	} else {
		p.publish(&b.proposal)
	}
	for phase := range b.polls {
		b.polls[phase].committee = s.Committee(own.Shard, own.Round)
		vote, _ := v.vote(b.polls[phase].committee, v.chain.PhaseStatement(hashchain.Phase(phase), hash))
		b.polls[phase].add(v.chain.Scheme, vote)
	}
	return false
}

// draft returns what the engine built its proposal from, or nil.
func (l *rogueLeader) draft(p *puppet, m *wire.Proposal) *draft {
	if l.blocks == nil {
		l.blocks, l.applied = map[common.Hash]*rogueBlock{}, map[shard.ID]*relaytx.Bundle{}
	}
	e, id := p.Engine(), m.Block.Shard
	view, err := e.Shard(id, e.State().Head.Height)
	if err != nil {
		return nil
	}
	d := &draft{old: l.applied[id], parent: txchain.Parent{
		Shards: p.run.chain.Shards, Shard: id, Height: view.Tip.Height, Cursor: view.Tip.Cursor, Tree: view.Tree(),
	}}
	if d.bundles, err = view.InFlight(); err != nil {
		return nil
	}
	if len(d.bundles) > 0 {
		l.applied[id] = d.bundles[0]
	}
	for _, hash := range m.Outline {
		if tx, _ := e.Pending(hash); tx != nil {
			d.txs = append(d.txs, tx)
		}
	}
	return d
}

func (l *rogueLeader) hear(p *puppet, from link.Peer, message wire.Message) bool {
	switch m := message.(type) {
	case *wire.Get:
		if b := l.blocks[m.Hash]; b != nil {
			b.body.Item = m.Item
			p.send(&b.body, from)
			return false
		}
	case *wire.PhaseVote:
		b := l.blocks[m.Block]
		if b == nil || m.Phase > hashchain.Commit {
			break
		}
		switch certificate := b.polls[m.Phase].add(p.run.chain.Scheme, m.Vote); {
		case certificate == nil:
		case m.Phase == hashchain.Prepare:
			p.publish(&wire.Prepared{Proposal: b.proposal, Certificate: *certificate})
		default:
			p.publish(&wire.Certified{Certified: hashchain.Certified{HashBlock: b.proposal.Block, Certificate: *certificate}})
		}
	}
	return true
}
