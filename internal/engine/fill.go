package engine

import (
	"errors"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/mempool"
	"github.com/dbscp/dbscp/internal/recent"
	"github.com/dbscp/dbscp/internal/statetree"
	"github.com/dbscp/dbscp/internal/store"
	"github.com/dbscp/dbscp/internal/wire"
)

// A new storer does not execute its shard's history. It lands on the tip, and fetches the accounts
// in the order of their keys, in proved chunks. Between chunks it follows new blocks, applying them
// to the accounts that it has, so it never depends on peers keeping an old state however slow it is.

// chunkPatience is how long a storer stays on one block, waiting for a chunk, while there are newer ones.
const chunkPatience = 20 * time.Second

// chunkFetch is the wait for a chunk of the storer's current state.
type chunkFetch struct {
	since time.Time
	asked bool
}

func (c *chunkFetch) pauses(now time.Time) bool { return c.asked && now.Sub(c.since) < chunkPatience }

func (e *Engine) shouldLand(st *storer) bool {
	tip := &e.state.Tips[st.id]
	leaptOver := st.through+1 < e.syncing.tail && st.head.Height != tip.Height
	return leaptOver || e.config.Leap && st.head.Height == 0 && tip.Height > fetchStateLag
}

func (e *Engine) landStorer(st *storer) {
	tip := &e.state.Tips[st.id]
	head := store.ShardHead{Height: tip.Height, Final: e.state.Head.Height, Cursor: tip.Cursor, StateRoot: tip.StateRoot, Unfilled: &common.Hash{}}
	e.write("a shard's head", func() (err error) {
		st.tail, err = e.store.LandShard(st.id, &head)
		return err
	})
	st.head, st.through, st.incoming, st.chunk, st.old = head, head.Final, incoming{}, chunkFetch{}, nil
	// The blocks that it skips will never settle its mempool. Whoever took those transactions offers them again.
	st.pool = mempool.New(mempool.DefaultLimits)
	st.version++
	e.log.Info("fetching a shard's state", "shard", st.id, "height", head.Height)
}

func chunkItem(st *storer) wire.Item {
	return wire.Item{Kind: wire.ChunkItem, Shard: st.id, Number: uint64(st.head.Height), Hash: *st.head.Unfilled}
}

// fill asks for the next chunk, each from another peer.
func (e *Engine) fill(st *storer) {
	if !st.filling() || st.head.Height != e.state.Tips[st.id].Height && st.chunk.asked {
		return
	}
	st.chunk = chunkFetch{e.now(), true}
	version, turn := st.version, e.nextTurn()
	e.fetch(chunkItem(st), 0,
		func() bool { return st.version == version },
		func() []link.Peer {
			claims := e.claiming(turn, func(s *wire.Status) bool {
				_, ok := stored(s, st.id)
				return ok
			})
			return e.others(claims, e.state.Current.Table.Storers(st.id))
		})
}

func (e *Engine) onChunk(p *packet, m *wire.Chunk) {
	if m.Item.Kind != wire.ChunkItem || !e.expects(p, m.Item) {
		return
	}
	st := e.storers[m.Item.Shard]
	head, tree := st.head, st.tree
	var changed []statetree.Entry
	e.verifyAnswer(p, m.Item, func() error {
		accounts, next, done, err := statetree.ReadChunk(head.StateRoot, *head.Unfilled, m.Witness)
		if err != nil {
			return err
		}
		if len(accounts) > maxChunkAccounts+2 { // the proof may show a neighbour on either side
			return errors.New("the chunk is too large")
		}
		changed = slices.DeleteFunc(accounts, func(a statetree.Entry) bool {
			old, _ := tree.Get(a.Address)
			return old == a.Account
		})
		if head.Unfilled = &next; done {
			head.Unfilled = nil
		}
		tree, err = tree.Update(changed)
		return err
	}, func() {
		if head.Unfilled == nil && tree.Root() != head.StateRoot {
			e.halt(errors.New("a shard's fetched state does not match its state root"))
		}
		if !e.write("a shard's accounts", func() error { return e.store.Fill(st.id, &head, changed) }) {
			return
		}
		st.head, st.tree, st.chunk = head, tree, chunkFetch{}
		st.version++
		if !st.filling() {
			st.trees = recent.NewTrees(head.Height, tree)
			e.log.Info("fetched a shard's state", "shard", st.id, "height", head.Height)
		}
		e.resumeStorer(st)
	})
}
