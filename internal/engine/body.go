package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// body is a creation shard's block that the node is getting or has executed: a proposal that it
// votes on, or the next final block of a shard that it stores.
type body struct {
	header *hashchain.HashBlock
	hash   common.Hash
	final  epoch.Height // or zero

	leader  link.Peer
	outline []common.Hash
	signers cert.Bitmap // of the commit certificate, in the node's own block

	busy, invalid bool
	result        *txchain.Result
	whole         bool // the result's tree is the shard's whole state, not a witness's part
	witness       []byte
}

func (e *Engine) findBody(hash common.Hash) *body {
	for _, b := range e.bodies {
		if b.hash == hash {
			return b
		}
	}
	return nil
}

func (e *Engine) bodyOf(header *hashchain.HashBlock) *body {
	hash := header.Hash()
	b := e.findBody(hash)
	if b == nil {
		b = &body{header: header, hash: hash}
		e.bodies = append(e.bodies, b)
	}
	return b
}

// settleBodies notes which bodies a beacon block has made final, and releases their bundles.
func (e *Engine) settleBodies(block *hashchain.Block) {
	for _, header := range block.HashBlocks() {
		if b := e.findBody(header.Hash()); b != nil {
			b.final = block.Height
			if b.result != nil {
				e.release(b.result.Outgoing, b.final)
				e.push(b)
				e.settleTaken(b.result.Transactions)
			}
		}
	}
}

func (e *Engine) pruneBodies() {
	e.bodies = slices.DeleteFunc(e.bodies, func(b *body) bool {
		if b.final == 0 {
			return e.contests[b.header.Shard].find(b.hash) == nil
		}
		st := e.storers[b.header.Shard]
		return st == nil || b.header.Height <= st.head.Height || b.header.Height > st.head.Height+maxStorerLag
	})
}

// lacks reports whether a body still has to be executed: at all, or on the state that will be stored.
func (e *Engine) lacks(b *body) bool {
	return e.findBody(b.hash) == b && !b.invalid && (b.result == nil || b.final != 0 && !b.whole)
}

// onParent returns the shard's storer if its state is the body's parent.
func (e *Engine) onParent(b *body) *storer {
	st := e.storers[b.header.Shard]
	if st == nil || st.head.Height+1 != b.header.Height || st.filling() && b.final == 0 {
		return nil
	}
	return st
}

// execute gets a body executed, fetching only what the node lacks.
func (e *Engine) execute(b *body) {
	st := e.onParent(b)
	switch {
	case b.busy:
	case !e.lacks(b):
		e.executed(b)
	case st == nil && b.final != 0: // its turn has not come
	case st == nil:
		e.fetchBody(b, wire.Item{Kind: wire.WitnessedBody, Hash: b.hash})
	default:
		if m := e.assemble(b, st); m != nil {
			x := e.newExecution(b, m)
			e.bulk(x.run, func() { e.finishExecution(b, x) })
		} else {
			e.fetchBody(b, b.item())
		}
	}
}

func (b *body) item() wire.Item {
	if b.final == 0 {
		return wire.Item{Kind: wire.ProposedBody, Hash: b.hash}
	}
	return finalItem(b.header)
}

func finalItem(header *hashchain.HashBlock) wire.Item {
	return wire.Item{Kind: wire.FinalBody, Shard: header.Shard, Number: uint64(header.Height), Hash: header.Hash()}
}

// assemble puts a body together from what the node has, or returns nil. It tries each way once.
func (e *Engine) assemble(b *body, st *storer) *wire.Body {
	if b.result != nil {
		return bodyMessage(b.item(), b.result, nil)
	}
	if block := e.takeHeldBlock(b.hash); block != nil {
		return &wire.Body{Block: *block}
	}
	outline := b.outline
	b.outline = nil
	if b.final != 0 || uint64(len(outline)) != b.header.TxCount {
		return nil
	}
	m := &wire.Body{}
	for _, hash := range outline {
		tx := st.pool.Get(hash)
		if tx == nil {
			return nil
		}
		m.Block.Transactions = append(m.Block.Transactions, tx.Raw)
	}
	cursor := st.head.Cursor
	for _, bundle := range e.nextBundles(st.id) {
		if cursor != b.header.Credit.Cursor {
			m.Block.Bundles, cursor = append(m.Block.Bundles, bundle), bundle.Position()
		}
	}
	if cursor != b.header.Credit.Cursor {
		return nil
	}
	return m
}

func bodyMessage(item wire.Item, r *txchain.Result, witness []byte) *wire.Body {
	m := &wire.Body{Item: item, Block: *r.Block(), Witness: witness}
	for _, tx := range r.Transactions {
		m.Hints = append(m.Hints, tx.Hint)
	}
	return m
}

func (e *Engine) fetchBody(b *body, item wire.Item) {
	askedLeader := false
	e.fetch(item, 0,
		func() bool { return e.lacks(b) && (item.Kind == wire.FinalBody || b.final == 0 || b.busy) },
		func() []link.Peer {
			switch {
			case b.busy: // a copy has come, and is being executed
				return nil
			case b.leader == link.Peer{}:
				return e.holders(b.header)
			case !askedLeader: // who nearly always answers, so listing the whole table can wait
				askedLeader = true
				return e.others([]link.Peer{b.leader})
			}
			return e.others([]link.Peer{b.leader}, e.holders(b.header))
		})
}

// holders returns who may have a block's data: those who say they store it, the storers, and then
// anyone who may have signed for it.
func (e *Engine) holders(header *hashchain.HashBlock) []link.Peer {
	claims := e.claiming(int(header.Height), func(s *wire.Status) bool { return claimsBlock(s, header) })
	s := e.state
	return e.others(claims, s.Current.Table.Storers(header.Shard), s.Previous.Table.Storers(header.Shard), e.network.Peers(), s.Current.Table.Peers())
}

func (e *Engine) onBody(p *packet, m *wire.Body) {
	if !e.expects(p, m.Item) {
		return
	}
	if e.onOldBody(p, m) {
		return
	}
	b := e.findBody(m.Item.Hash)
	if b == nil || b.busy {
		return
	}
	if e.onParent(b) == nil && (m.Item.Kind != wire.WitnessedBody || b.final != 0) {
		e.execute(b) // the node's own state is no longer the parent
		return
	}
	x := e.newExecution(b, m)
	e.bulk(x.run, func() {
		if x.misserved != nil {
			e.blame(p, x.misserved)
			e.onLacks(p, m.Item)
		} else if x.mishinted != nil {
			e.blame(p, x.mishinted)
		}
		e.finishExecution(b, x)
	})
}

func (e *Engine) finishExecution(b *body, x *execution) {
	b.busy = false
	e.noteExecution(x.began)
	defer e.reportBusy(b.header.Shard)
	switch {
	case e.findBody(b.hash) != b:
	case x.misserved != nil:
		e.execute(b)
	case x.invalid != nil && b.final != 0:
		e.halt(fmt.Errorf("block %d of shard %d is final but invalid: %w", b.header.Height, b.header.Shard, x.invalid))
	case x.invalid != nil:
		b.invalid = true
		e.penalise(b.leader, errors.Join(errors.New("its block is invalid"), x.invalid))
	default:
		b.result, b.witness = x.result, x.witness
		b.whole = x.storer != nil && x.storer == e.storers[b.header.Shard] && x.version == x.storer.version
		e.executed(b)
	}
}

// reportBusy tells a shard's machine whether one of its proposals is being executed.
func (e *Engine) reportBusy(id shard.ID) {
	c := e.contests[id]
	busy := slices.ContainsFunc(e.bodies, func(b *body) bool { return b.busy && c.find(b.hash) != nil })
	e.perform(c, c.machine.Busy(e.now(), busy))
}

// executed moves on whatever waited for a body.
func (e *Engine) executed(b *body) {
	switch c := e.contests[b.header.Shard]; {
	case b.result == nil:
	case b.final == 0:
		e.perform(c, c.machine.Valid(e.now(), b.hash))
	case e.storers[c.id] != nil:
		e.resumeStorer(e.storers[c.id])
	}
}
