package shards

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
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
	guessed bool        // it has been put together from an outline once, which for no transactions is always there
	signers cert.Bitmap // of the commit certificate, in the node's own block

	busy, invalid bool
	result        *txchain.Result
	whole         bool          // the result's tree is the shard's whole state, not a witness's part
	witness       func() []byte // may be slow the first time, so it is for jobs

	feeder link.Peer   // that is to send the body unasked, or zero
	feeds  []link.Peer // to whom the node is to send it
}

func (sh *Shards) findBody(hash common.Hash) *body {
	for _, b := range sh.bodies {
		if b.hash == hash {
			return b
		}
	}
	return nil
}

func (sh *Shards) bodyOf(header *hashchain.HashBlock) *body {
	hash := header.Hash()
	b := sh.findBody(hash)
	if b == nil {
		b = &body{header: header, hash: hash}
		sh.bodies = append(sh.bodies, b)
	}
	return b
}

// settleBodies notes which bodies a beacon block has made final, and releases their bundles.
func (sh *Shards) settleBodies(block *hashchain.Block) {
	for _, header := range block.HashBlocks() {
		if b := sh.findBody(header.Hash()); b != nil {
			b.final = block.Height
			if b.result != nil {
				sh.relays.release(b.result.Outgoing, b.final)
				sh.push(b)
				sh.events.Final(b.result.Transactions)
			}
		}
	}
}

// PruneBodies drops the bodies that have lost, or have been stored.
func (sh *Shards) PruneBodies() {
	sh.bodies = slices.DeleteFunc(sh.bodies, func(b *body) bool {
		if b.final == 0 {
			return !sh.events.Follows(b.header.Shard, b.hash)
		}
		st := sh.storers[b.header.Shard]
		return st == nil || b.header.Height <= st.last.Height || b.header.Height > st.last.Height+maxStorerLag
	})
}

// lacks reports whether a body still has to be executed: at all, or on the state that will be stored.
func (sh *Shards) lacks(b *body) bool {
	return sh.findBody(b.hash) == b && !b.invalid && (b.result == nil || b.final != 0 && !b.whole)
}

// onParent returns the shard's storer if its state is the body's parent.
func (sh *Shards) onParent(b *body) *Storer {
	st := sh.storers[b.header.Shard]
	if st == nil || st.last.Height+1 != b.header.Height || st.filling() && b.final == 0 {
		return nil
	}
	return st
}

// execute gets a body executed, fetching only what the node lacks.
func (sh *Shards) execute(b *body) {
	st := sh.onParent(b)
	switch {
	case b.busy:
	case !sh.lacks(b):
		sh.executed(b)
	case st == nil && b.final != 0: // its turn has not come
	case st == nil && b.feeder != link.Peer{}: // if that fails, the leader asks again
	case st == nil:
		sh.fetchBody(b, wire.Item{Kind: wire.WitnessedBody, Hash: b.hash})
	default:
		if m := sh.assemble(b, st); m != nil {
			x := sh.newExecution(b, m)
			sh.host.Bulk(x.run, func() { sh.finishExecution(b, x) })
		} else if b.final == 0 || st.ahead == nil {
			sh.fetchBody(b, b.item())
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
func (sh *Shards) assemble(b *body, st *Storer) *wire.Body {
	if b.final != 0 && b.result == nil {
		b.result = st.readAhead(b)
	}
	if b.result != nil {
		return bodyMessage(b.item(), b.result, nil)
	}
	if b.final != 0 && isEmpty(b.header) {
		return &wire.Body{}
	}
	if block := sh.custody.takeBlock(b.hash); block != nil {
		return &wire.Body{Block: *block}
	}
	outline := b.outline
	b.outline = nil
	if b.final != 0 || b.guessed || uint64(len(outline)) != b.header.TxCount {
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
	cursor := st.last.Cursor
	for _, bundle := range sh.relays.Next(st.id) {
		if cursor != b.header.Credit.Cursor {
			m.Block.Bundles, cursor = append(m.Block.Bundles, bundle), bundle.Position()
		}
	}
	if cursor != b.header.Credit.Cursor {
		return nil
	}
	b.guessed = true
	return m
}

func bodyMessage(item wire.Item, r *txchain.Result, witness []byte) *wire.Body {
	m := &wire.Body{Item: item, Block: *r.Block(), Witness: witness}
	for _, tx := range r.Transactions {
		m.Hints = append(m.Hints, tx.Hint)
	}
	return m
}

func (sh *Shards) fetchBody(b *body, item wire.Item) {
	askedLeader := false
	sh.peers.Fetch(item, 0,
		func() bool { return sh.lacks(b) && (item.Kind == wire.FinalBody || b.final == 0 || b.busy) },
		func() []link.Peer {
			switch {
			case b.busy: // a copy has come, and is being executed
				return nil
			case b.leader == link.Peer{}:
				return sh.sources(b.header)
			case !askedLeader: // who nearly always answers, so listing the whole table can wait
				askedLeader = true
				return sh.peers.Others([]link.Peer{b.leader})
			}
			return sh.peers.Others([]link.Peer{b.leader}, sh.sources(b.header))
		})
}

// sources returns who may have a block's data: those who say they store it, the storers, and then
// anyone who may have signed for it, unless it is sealed.
func (sh *Shards) sources(header *hashchain.HashBlock) []link.Peer {
	claims := sh.peers.Claiming(int(header.Height), func(s *wire.Status) bool { return s.Claims(header) })
	s := sh.head.State()
	if s.Shelves != nil && s.Shelves[header.Shard].Has(header.Height) {
		return claims
	}
	return sh.peers.Others(claims, s.Current.Table.Storers(header.Shard), s.Previous.Table.Storers(header.Shard), sh.peers.Connected(), s.Current.Table.Peers())
}

// OnBody takes a tx block that the node asked for, or that its leader said would come.
func (sh *Shards) OnBody(p *peers.Packet, m *wire.Body) {
	b := sh.findBody(m.Item.Hash)
	if b != nil && b.feeder == p.From {
		b.feeder = link.Peer{}
	} else if !sh.peers.Expects(p, m.Item) {
		if b == nil && m.Item.Kind == wire.WitnessedBody && sh.peers.IsValidator(p.From) {
			sh.early.keep(p)
		}
		return
	} else if sh.onOldBody(p, m) {
		return
	}
	sh.executeCopy(p, b, m)
}

// executeCopy executes the copy of a body that a peer has sent.
func (sh *Shards) executeCopy(p *peers.Packet, b *body, m *wire.Body) {
	if b == nil || b.busy || !sh.lacks(b) {
		return
	}
	if sh.onParent(b) == nil && (m.Item.Kind != wire.WitnessedBody || b.final != 0) {
		sh.execute(b) // the node's own state is no longer the parent
		return
	}
	x := sh.newExecution(b, m)
	sh.host.Bulk(x.run, func() {
		if x.misserved != nil {
			sh.peers.Blame(p, x.misserved)
			sh.peers.OnLacks(p, m.Item)
		} else if x.mishinted != nil {
			sh.peers.Blame(p, x.mishinted)
		}
		sh.finishExecution(b, x)
	})
}

func (sh *Shards) finishExecution(b *body, x *execution) {
	b.busy = false
	sh.noteExecution(x.began)
	defer sh.events.Busy(b.header.Shard)
	switch {
	case sh.findBody(b.hash) != b:
	case x.misserved != nil:
		sh.execute(b)
	case x.invalid != nil && b.final != 0:
		sh.host.Halt(fmt.Errorf("block %d of shard %d is final but invalid: %w", b.header.Height, b.header.Shard, x.invalid))
	case x.invalid != nil:
		b.invalid = true
		sh.peers.Penalise(b.leader, errors.Join(errors.New("its block is invalid"), x.invalid))
	default:
		b.result, b.witness = x.result, x.witness()
		b.whole = x.storer != nil && x.storer == sh.storers[b.header.Shard] && x.version == x.storer.version
		sh.executed(b)
	}
}

// executed moves on whatever waited for a body.
func (sh *Shards) executed(b *body) {
	switch id := b.header.Shard; {
	case b.result == nil:
	case b.final == 0:
		sh.feed(b)
		sh.vetCredits(b)
	case sh.storers[id] != nil:
		sh.storers[id].resume()
	}
}
