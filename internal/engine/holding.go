package engine

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/codec"
	"github.com/dbscp/dbscp/internal/disk"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	heldPrefix = "block-"
	// holdingEpochs further epochs must end before a body is dropped that some storer still lacks.
	holdingEpochs = 2
	// A sweep ends when it has passed over this many holdings that must stay, besides two for each shard.
	sweptHoldings = 16
)

// holdings is the blocks that the node holds. While a storer is silent they pile up for epochs, so a sweep
// looks at only the next few in turn: more than a beacon block can add.
type holdings struct {
	byHash  map[common.Hash]*holding
	queue   []*holding // the next to be swept first
	waiting shard.Set  // the shards of past epochs' blocks that sweeps have passed over
}

func (hs *holdings) add(h *holding) { hs.byHash[h.hash], hs.queue = h, append(hs.queue, h) }

// holding is a file with the data of a block that the node signed for. A final body stays until
// the storers have it, a final bundle until its destination has applied it, and a losing block not at all.
type holding struct {
	header   *hashchain.HashBlock
	hash     common.Hash
	final    epoch.Height
	outgoing []*relaytx.Bundle // until it is final
	hasBlock bool
	tried    bool // as the source of the node's own copy
}

type heldFile struct {
	Header   *hashchain.HashBlock
	Outgoing []*relaytx.Bundle
	Block    *txchain.Block `rlp:"nil"`
}

func heldName(hash common.Hash) string { return fmt.Sprintf("%s%x", heldPrefix, hash) }

// hold syncs an executed body to disk. A sub-chain needs none: it travels whole with its certificate.
func (e *Engine) hold(hash common.Hash) {
	b := e.findBody(hash)
	if b == nil || e.holdings.byHash[hash] != nil {
		return
	}
	if e.saveHeld(hash, &heldFile{b.header, b.result.Outgoing, b.result.Block()}) {
		e.holdings.add(&holding{header: b.header, hash: hash, outgoing: b.result.Outgoing, hasBlock: true})
	}
}

func (e *Engine) saveHeld(hash common.Hash, file *heldFile) bool {
	return e.write("a held block", func() error { return e.config.Disk.Held.Put(heldName(hash), codec.Encode(file), true) })
}

func (e *Engine) readHeld(name string) (*heldFile, error) {
	data, err := e.config.Disk.Held.Get(name)
	if err != nil {
		return nil, err
	}
	return codec.Decode[heldFile](data)
}

// takeHeldBlock returns a held tx block, the first time that it is asked for.
func (e *Engine) takeHeldBlock(hash common.Hash) *txchain.Block {
	h := e.holdings.byHash[hash]
	if h == nil || h.tried {
		return nil
	}
	h.tried = true
	file, err := e.readHeld(heldName(hash))
	if err != nil {
		return nil
	}
	return file.Block
}

// eachHeld visits the files with a prefix, and deletes those that a crash left torn.
func (e *Engine) eachHeld(prefix string, visit func(name string) error) error {
	names, err := e.config.Disk.Held.List()
	if err != nil {
		return err
	}
	for _, name := range names {
		if !strings.HasPrefix(name, prefix) {
			continue
		}
		if err = visit(name); errors.Is(err, disk.ErrNotFound) {
			err = e.config.Disk.Held.Delete(name)
		}
		if err != nil {
			return fmt.Errorf("held file %s: %w", name, err)
		}
	}
	return nil
}

func (e *Engine) loadHoldings() error {
	return e.eachHeld(heldPrefix, func(name string) error {
		file, err := e.readHeld(name)
		if err == nil {
			e.holdings.add(&holding{header: file.Header, hash: file.Header.Hash(), outgoing: file.Outgoing, hasBlock: file.Block != nil})
		}
		return err
	})
}

func (e *Engine) settleHoldings(block *hashchain.Block) {
	for _, header := range block.HashBlocks() {
		if h := e.holdings.byHash[header.Hash()]; h != nil {
			h.final = block.Height
			e.release(h.outgoing, h.final)
			h.outgoing = nil
		}
	}
}

// lost reports whether a held block can never be final. After a restart or a leap, that takes
// a look at the beacon blocks since its anchor.
func (e *Engine) lost(h *holding) bool {
	if h.final != 0 || e.state.Head.Height < h.header.Anchor || e.state.Extends(h.header) {
		return false
	}
	for height := h.header.Anchor + 1; height <= e.state.Head.Height; height++ {
		block, err := e.store.Block(height)
		if err != nil {
			return false // not filled in yet
		}
		// The anchor may be older than the block's parent, whose turn then comes first.
		if winner := block.HashBlock(h.header.Shard); winner != nil && winner.Height >= h.header.Height || block.Epoch > h.header.Epoch {
			e.settleHoldings(block)
			return h.final == 0
		}
	}
	return false
}

func (e *Engine) sweepHoldings() {
	hs := &e.holdings
	for left, kept := len(hs.queue), 0; left > 0 && kept < sweptHoldings+2*int(e.chain.Shards); left-- {
		h := hs.queue[0]
		hs.queue[0], hs.queue = nil, hs.queue[1:]
		done := e.lost(h)
		if h.final != 0 {
			done = e.trimHolding(h)
		}
		if done && e.write("the held blocks", func() error { return e.config.Disk.Held.Delete(heldName(h.hash)) }) {
			delete(hs.byHash, h.hash)
			continue
		}
		hs.queue, kept = append(hs.queue, h), kept+1
		if h.header.Epoch < e.state.Current.Number {
			hs.waiting = hs.waiting.With(h.header.Shard)
		}
	}
}

// trimHolding drops what need not be held any more of a final block, and reports whether that is all.
func (e *Engine) trimHolding(h *holding) (done bool) {
	overdue := e.state.Current.Number > h.header.Epoch+holdingEpochs
	if h.hasBlock && !e.storersHave(h.header, overdue) {
		return false
	}
	if !e.awaited(h.header, h.final) {
		return true
	}
	if h.hasBlock && overdue {
		if file, err := e.readHeld(heldName(h.hash)); err == nil {
			file.Block, h.hasBlock = nil, false
			e.saveHeld(h.hash, file)
		}
	}
	return false
}

// awaited reports whether a destination has yet to apply one of a final block's bundles.
func (e *Engine) awaited(header *hashchain.HashBlock, final epoch.Height) bool {
	for destination := range header.Destinations.All() {
		if e.state.Tips[destination].Inbox.Awaits(relaytx.Position{Height: final, Source: header.Shard}) {
			return true
		}
	}
	return false
}

// storersHave reports whether every storer says that it has a block, or, once that is overdue, any.
// However overdue, the last copies of a final block are never dropped.
func (e *Engine) storersHave(header *hashchain.HashBlock, overdue bool) bool {
	own := e.storers[header.Shard]
	if own != nil && (e.config.PruneEpochs == 0 || own.tail.Height < header.Height) { // or it may never fill that in
		return own.tail.Height < header.Height && header.Height <= own.head.Height
	}
	storers, have := e.state.Current.Table.Storers(header.Shard), 0
	for _, id := range storers {
		if p := e.peers.known[id]; p != nil && claimsBlock(&p.status, header) {
			have++
		}
	}
	return have == len(storers) || overdue && have > 0
}

// askStorers asks for the status of those whom old holdings wait for, who may not be neighbours.
func (e *Engine) askStorers() {
	var storers []link.Peer
	for id := range e.holdings.waiting.All() {
		storers = append(storers, e.state.Current.Table.Storers(id)...)
	}
	storers, e.holdings.waiting = rotate(e.others(storers), e.peers.told), nil
	e.tell(true, storers[:min(len(storers), statusFanOut)]...)
}
