package engine

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/disk"
	"github.com/dbscp/dbscp/internal/mempool"
	"github.com/dbscp/dbscp/internal/recent"
	"github.com/dbscp/dbscp/internal/statetree"
	"github.com/dbscp/dbscp/internal/store"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// storer keeps one creation shard: its tx chain, its state and its mempool.
// It executes every final block itself, and stores nothing else, so it never rolls back.
type storer struct {
	id      shard.ID
	head    store.ShardHead
	tail    store.ShardTail
	through epoch.Height // every block that was final by this beacon height is applied
	tree    statetree.Tree
	version int // counts the changes to tree, so that a job can tell that its copy is stale
	trees   *recent.Trees

	pool     *mempool.Pool
	incoming incoming

	chunk chunkFetch
	old   *oldBlock // being filled in at the tail

	pruning   pruning
	rewinding rewinding
}

func (st *storer) filling() bool { return st.head.Unfilled != nil }

// atTip reports whether the storer has the whole state of the shard's last final block.
func (e *Engine) atTip(st *storer) bool {
	return !st.filling() && st.head.Height == e.state.Tips[st.id].Height
}

func (e *Engine) nearTip(st *storer) bool {
	return !st.filling() && e.state.Tips[st.id].Height-st.head.Height <= maxStorerLag
}

func (e *Engine) parentOf(st *storer) txchain.Parent {
	return txchain.Parent{Shards: e.chain.Shards, Shard: st.id, Height: st.head.Height, Cursor: st.head.Cursor, Tree: st.tree}
}

// loadStorers reopens the shards on disk. A node that leaves the table keeps them, and serves them.
func (e *Engine) loadStorers() error {
	onDisk, err := e.store.Shards()
	if err != nil {
		return err
	}
	for _, shards := range []shard.Set{onDisk, e.config.Follow} {
		for id := range shards.All() {
			if int(id) >= e.chain.Shards.Creation() {
				return fmt.Errorf("shard %d cannot be stored: the creation shards are 0 to %d", id, e.chain.Shards.Creation()-1)
			}
			if err := e.openStorer(id); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *Engine) openStorer(id shard.ID) error {
	if e.storers[id] != nil {
		return nil
	}
	st := &storer{id: id, tree: e.config.Genesis.Tree(id), pool: mempool.New(mempool.DefaultLimits)}
	head, err := e.store.ShardHead(id)
	if errors.Is(err, disk.ErrNotFound) {
		head, err = &store.ShardHead{StateRoot: st.tree.Root()}, nil
	}
	if err != nil {
		return err
	}
	if st.tree, err = e.store.Tree(id, head, st.tree); err != nil {
		return err
	}
	if st.tail, err = e.store.ShardTail(id); err != nil {
		return err
	}
	st.head, st.through, st.trees = *head, head.Final, recent.NewTrees(head.Height, st.tree)
	e.storers[id] = st
	return nil
}

// assignStorers takes on the shards that this table or the next gives the node.
func (e *Engine) assignStorers() {
	for _, table := range []epoch.Table{e.state.Current.Table, e.state.Coming} {
		if member, listed := table.Run(e.self); listed {
			for id := range table[member].Stores.All() {
				if err := e.openStorer(id); err != nil {
					e.halt(err)
				}
			}
		}
	}
}

func (e *Engine) advanceStorers() {
	for _, st := range e.storers {
		if st != nil {
			e.advance(st)
		}
	}
}

// resumeStorer advances a storer outside [Engine.proceed], and then whatever waited for it.
func (e *Engine) resumeStorer(st *storer) {
	e.advance(st)
	for _, step := range []func(){e.pruneBodies, e.pullBundles, e.nudgeContests, e.nudgeBeacon, e.admit, e.moved} {
		if !e.halted {
			step()
		}
	}
}

// advance stores the shard's final blocks, as far as they have been executed, and sets about the next.
func (e *Engine) advance(st *storer) {
	if e.shouldLand(st) {
		e.landStorer(st)
	}
	for !e.halted && !st.chunk.pauses(e.now()) {
		header, final := e.nextFinal(st)
		if header == nil {
			e.fill(st)
			return
		}
		b := e.bodyOf(header)
		if b.final = final; e.lacks(b) {
			e.execute(b)
			return
		}
		if b.invalid {
			e.halt(fmt.Errorf("block %d of shard %d is final but invalid", header.Height, st.id))
			return
		}
		e.storeBlock(st, b)
	}
}

// nextFinal returns the shard's first final block that the storer lacks, if it can be found now.
func (e *Engine) nextFinal(st *storer) (*hashchain.HashBlock, epoch.Height) {
	if st.head.Height == e.state.Tips[st.id].Height {
		st.through = e.state.Head.Height
		return nil, 0
	}
	for range scanPerEvent {
		block, err := e.store.Block(st.through + 1)
		if err != nil {
			e.halt(fmt.Errorf("%w: reading beacon block %d: %w", store.ErrDamaged, st.through+1, err))
			return nil, 0
		}
		if header := block.HashBlock(st.id); header != nil {
			return header, block.Height
		}
		st.through++
	}
	e.after(0, func() { e.resumeStorer(st) })
	return nil, 0
}

func (e *Engine) storeBlock(st *storer, b *body) {
	r, began := b.result, e.now()
	head := store.ShardHead{Height: b.header.Height, Final: b.final, Cursor: b.header.Credit.Cursor, StateRoot: b.header.StateRoot, Unfilled: st.head.Unfilled}
	if !e.write("a tx block", func() error { return e.store.AppendTxBlock(b.header, &head, r) }) {
		return
	}
	e.timed(StageStore, began)
	st.head, st.through, st.tree = head, b.final, r.Tree
	st.version++
	st.chunk = chunkFetch{}
	if st.filling() {
		return
	}
	st.trees.Add(e.now(), r.Changes, r.Tree)
	st.incoming.applied(head.Cursor)
	e.release(r.Outgoing, b.final)
	e.settlePool(st, r)
	if e.config.Observer.Executed != nil {
		e.config.Observer.Executed(b.header, b.final, r)
	}
}

// settlePool takes a final block's transactions out of the mempool, and whatever they have ruled out.
func (e *Engine) settlePool(st *storer, r *txchain.Result) {
	final := make(map[common.Hash]bool, len(r.Transactions))
	for _, tx := range r.Transactions {
		final[tx.Hash] = true
	}
	settled := map[common.Address]bool{}
	for _, tx := range r.Transactions {
		if !settled[tx.From] {
			settled[tx.From] = true
			st.pool.Settle(tx.From, st.account(tx.From), func(hash common.Hash) bool { return final[hash] })
		}
	}
	e.settleTaken(r.Transactions)
}

// account returns an account with the credits that are in flight to it.
func (st *storer) account(address common.Address) mempool.Account {
	a, _ := st.tree.Get(address) // a whole tree proves every account
	return mempool.Account{Nonce: a.Nonce, Balance: a.Balance.Plus(st.incoming.credit[address])}
}

func (e *Engine) sweepStorers() {
	for _, st := range e.storers {
		if st != nil {
			st.pool.Expire(e.now().Add(-maxGapAge))
			st.trees.Forget(e.now())
			e.rewind(st)
			if st.filling() {
				e.resumeStorer(st)
			}
		}
	}
}
