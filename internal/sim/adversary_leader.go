package sim

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// rogueLeader builds a block of its own whenever its engine leads a creation shard.
type rogueLeader struct {
	byHand
	crime   func(*puppet, *draft) (possible bool)
	passes  map[common.Hash]bool         // whether each of the engine's blocks goes out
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

func ignoreRelays(_ *puppet, d *draft) bool {
	d.bundles = nil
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
	own := proposed(message)
	if own == nil || own.Shard == p.run.chain.Shards.Combining() {
		return true
	}
	if l.passes == nil {
		l.passes, l.applied = map[common.Hash]bool{}, map[shard.ID]*relaytx.Bundle{}
	}
	if _, seen := l.passes[own.Hash()]; !seen {
		l.passes[own.Hash()] = l.offend(p, own)
	}
	return l.passes[own.Hash()]
}

// offend leads a block in the round of the engine's own, if it can, and reports whether that one goes out too.
func (l *rogueLeader) offend(p *puppet, own *hashchain.HashBlock) bool {
	s, d := p.Engine().State(), p.draft(own.Shard)
	if d == nil || !s.Extends(own) {
		return true
	}
	if d.old = l.applied[own.Shard]; len(d.bundles) > 0 {
		l.applied[own.Shard] = d.bundles[0]
	}
	genuine := d.parent.Tree
	if !l.crime(p, d) {
		return true
	}
	result, err := txchain.Build(d.parent, d.bundles, d.txs)
	if err != nil {
		return true
	}
	to := p.run.Nodes
	if d.valid {
		to, _ = p.halves()
	}
	l.lead(p, s, s.SignHashBlock(own.Shard, own.Round, s.Head.Height, own.Time+1, result.Contents, p.voice().signer), result, genuine, to)
	return d.valid
}

// draft returns what the engine has to build a shard's block from, or nil.
func (p *puppet) draft(id shard.ID) *draft {
	e := p.Engine()
	view, err := e.Shard(id, e.State().Head.Height)
	if err != nil {
		return nil
	}
	d := &draft{parent: txchain.Parent{
		Shards: p.run.chain.Shards, Shard: id, Height: view.Tip.Height, Cursor: view.Tip.Cursor, Tree: view.Tree(),
		Size: txchain.SizeOf(&e.State().Chain().Params),
	}}
	if d.bundles, err = view.InFlight(); err != nil {
		return nil
	}
	d.txs = e.Mempool(id).Candidates(d.parent.Size.Transactions(), func(*transfer.Tx) bool { return false })
	return d
}
