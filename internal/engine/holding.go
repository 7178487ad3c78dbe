package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/codec"
	"github.com/dbscp/dbscp/internal/disk"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/txchain"
)

const (
	heldPrefix = "block-"
	// holdingEpochs further epochs must end before a body is dropped that some storer still lacks.
	holdingEpochs = 2
)

// holding is a file with the data of a block that the node signed for. A final body stays until
// the storers have it, a final bundle until its destination has applied it, and a losing block not at all.
type holding struct {
	header   *hashchain.HashBlock
	hash     common.Hash
	final    epoch.Height
	outgoing []*relaytx.Bundle
	hasBlock bool
	tried    bool // as the source of the node's own copy
}

type heldFile struct {
	Header   *hashchain.HashBlock
	Outgoing []*relaytx.Bundle
	Block    *txchain.Block `rlp:"nil"`
}

func heldName(hash common.Hash) string { return fmt.Sprintf("%s%x", heldPrefix, hash) }

func (e *Engine) findHolding(hash common.Hash) *holding {
	if i := slices.IndexFunc(e.holdings, func(h *holding) bool { return h.hash == hash }); i >= 0 {
		return e.holdings[i]
	}
	return nil
}

// hold syncs an executed body to disk. A sub-chain needs none: it travels whole with its certificate.
func (e *Engine) hold(hash common.Hash) {
	b := e.findBody(hash)
	if b == nil || e.findHolding(hash) != nil {
		return
	}
	h := &holding{header: b.header, hash: hash, outgoing: b.result.Outgoing, hasBlock: true}
	if e.saveHolding(h, b.result.Block()) {
		e.holdings = append(e.holdings, h)
	}
}

func (e *Engine) saveHolding(h *holding, block *txchain.Block) bool {
	return e.write("a held block", func() error {
		return e.config.Disk.Held.Put(heldName(h.hash), codec.Encode(&heldFile{h.header, h.outgoing, block}), true)
	})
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
	h := e.findHolding(hash)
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
			e.holdings = append(e.holdings, &holding{header: file.Header, hash: file.Header.Hash(), outgoing: file.Outgoing, hasBlock: file.Block != nil})
		}
		return err
	})
}

func (e *Engine) settleHoldings(block *hashchain.Block) {
	for _, header := range block.HashBlocks() {
		if h := e.findHolding(header.Hash()); h != nil {
			h.final = block.Height
			e.release(h.outgoing, h.final)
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
	for _, h := range slices.Clone(e.holdings) {
		done := e.lost(h)
		if h.final != 0 {
			done = e.trimHolding(h)
		}
		if done && e.write("the held blocks", func() error { return e.config.Disk.Held.Delete(heldName(h.hash)) }) {
			e.holdings = slices.DeleteFunc(e.holdings, func(other *holding) bool { return other == h })
		}
	}
}

// trimHolding drops what need not be held any more of a final block, and reports whether that is all.
func (e *Engine) trimHolding(h *holding) (done bool) {
	overdue := e.state.Current.Number > h.header.Epoch+holdingEpochs
	if h.hasBlock && !e.storersHave(h.header, overdue) {
		return false
	}
	position := relaytx.Position{Height: h.final, Source: h.header.Shard}
	if !slices.ContainsFunc(h.outgoing, func(b *relaytx.Bundle) bool { return e.state.Tips[b.Destination].Inbox.Awaits(position) }) {
		return true
	}
	if h.hasBlock && overdue {
		h.hasBlock = false
		e.saveHolding(h, nil)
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

// askStorers asks for the status of those whom the oldest holding waits for, who may not be neighbours.
func (e *Engine) askStorers() {
	if len(e.holdings) > 0 && e.holdings[0].header.Epoch < e.state.Current.Number {
		e.tell(true, e.state.Current.Table.Storers(e.holdings[0].header.Shard)...)
	}
}
