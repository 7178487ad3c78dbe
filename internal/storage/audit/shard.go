package audit

import (
	"errors"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// txChain walks up one shard's stored tx chain, beside the hash chain. A shard that the node does
// not store is one whose head is genesis.
type txChain struct {
	store   *store.Store
	head    *store.ShardHead
	tail    store.ShardTail
	thinned shard.Height
	genesis statetree.Tree
	// parent follows the blocks for as long as they have all been executed.
	parent txchain.Parent
	report ShardReport
}

func openTxChain(s *store.Store, g *hashchain.Genesis, id shard.ID) (_ *txChain, err error) {
	c := &txChain{store: s, genesis: g.Tree(id)}
	c.parent = txchain.Parent{Shards: g.Params.Shards, Shard: id, Tree: c.genesis}
	if c.head, err = s.ShardHead(id); errors.Is(err, disk.ErrNotFound) {
		c.head, err = &store.ShardHead{StateRoot: c.genesis.Root()}, nil
	}
	if err != nil {
		return nil, damage(err, "the head of shard %d", id)
	}
	if c.thinned, err = s.Thinned(id); err != nil {
		return nil, damage(err, "how far shard %d is pruned", id)
	}
	if c.tail, err = s.ShardTail(id); err == nil && c.tail.Height > c.head.Height {
		err = errors.New("it is above the head")
	}
	c.report = ShardReport{ID: id, Height: c.head.Height}
	return c, damage(err, "the tail of shard %d", id)
}

// follow checks what the shard has stored as of a beacon block.
func (c *txChain) follow(final *hashchain.Block, state *hashchain.State) error {
	id := c.report.ID
	if tip := &state.Tips[id]; tip.Height == c.head.Height && (tip.StateRoot != c.head.StateRoot || tip.Cursor != c.head.Cursor) {
		return damage(errDiffers, "the head of shard %d", id)
	}
	header := final.HashBlock(id)
	if header == nil || header.Height <= c.tail.Height || header.Height > c.head.Height {
		return nil
	}
	return c.checkBlock(header, final, state.Chain().In(header.Epoch))
}

func (c *txChain) checkBlock(header *hashchain.HashBlock, final *hashchain.Block, chain *hashchain.Chain) error {
	bad := func(cause error) error { return damage(cause, "block %d of shard %d", header.Height, header.Shard) }
	block, err := c.store.TxBlock(header.Shard, header.Height)
	if errors.Is(err, disk.ErrNotFound) && c.archived(header.Height) {
		c.report.Archived++
		return bad(c.store.CheckUndo(header, final.Height, nil))
	} else if err != nil {
		return bad(err)
	}
	if block.Final != final.Height {
		return bad(errors.New("it names the wrong beacon block"))
	}
	txs, err := block.Recover(txchain.Rules(&chain.Params), header)
	if err != nil {
		return bad(err)
	}
	var result *txchain.Result
	if c.parent.Height+1 == header.Height {
		c.parent.Size = txchain.SizeOf(&chain.Params)
		if result, err = txchain.Execute(c.parent, header, block.Bundles, txs); err != nil {
			return bad(err)
		}
		c.parent.Height, c.parent.Cursor, c.parent.Tree = header.Height, header.Credit.Cursor, result.Tree
	}
	if err := c.store.CheckUndo(header, final.Height, result); err != nil {
		return bad(err)
	}
	c.report.Blocks++
	c.report.Transactions += uint64(len(txs))
	return checkIndexes(c.store, header, block.Bundles, txs)
}

// archived reports whether the node may have left a block to the archive.
func (c *txChain) archived(h shard.Height) bool {
	if h > c.thinned {
		return false
	}
	_, err := c.store.SealOf(c.report.ID, h)
	return err == nil
}

// finish checks the flat accounts, once the hash chain has reached its head.
func (c *txChain) finish(state *hashchain.State) error {
	id := c.report.ID
	if c.head.Height > state.Tips[id].Height {
		return damage(errors.New("it is ahead of the hash chain"), "the head of shard %d", id)
	}
	c.report.Executed, c.report.Accounts = c.parent.Height == c.head.Height, c.head.Unfilled == nil
	c.parent.Tree = statetree.Tree{} // one state in memory is enough
	_, err := c.store.Tree(id, c.head, c.genesis)
	return err
}
