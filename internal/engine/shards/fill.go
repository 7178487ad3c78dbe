package shards

import (
	"errors"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/recent"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// A new storer does not execute its shard's history. It lands on the tip, and fetches the accounts
// in the order of their keys, in proved chunks. Between chunks it follows new blocks, applying them
// to the accounts that it has, so it never depends on peers keeping an old state however slow it is.

// chunkPatience is how long a storer stays on one block, waiting for a chunk, while there are newer ones.
const chunkPatience = 20 * time.Second

const (
	maxChunkAccounts = 8192
	// fetchStateLag is how many blocks a shard must have for a new storer to fetch its state in chunks.
	fetchStateLag = 64
)

// chunkFetch is the wait for a chunk of the storer's current state.
type chunkFetch struct {
	since time.Time
	asked bool
}

func (c *chunkFetch) pauses(now time.Time) bool { return c.asked && now.Sub(c.since) < chunkPatience }

func (st *Storer) shouldLand() bool {
	tip := &st.head.State().Tips[st.id]
	leaptOver := st.through+1 < st.head.Tail() && st.last.Height != tip.Height
	if shelves := st.head.State().Shelves; st.term != nil { // there are none yet if it is drawn for the first epoch to have them
		return leaptOver || st.last.Height == 0 && tip.Height > 0 && (shelves == nil || shelves[st.id].Sealed > 0)
	}
	return leaptOver || st.shards.config.Leap && st.last.Height == 0 && tip.Height > fetchStateLag
}

func (st *Storer) land() {
	tip := &st.head.State().Tips[st.id]
	head := store.ShardHead{Height: tip.Height, Final: st.head.State().Head.Height, Cursor: tip.Cursor, StateRoot: tip.StateRoot, Unfilled: &common.Hash{}}
	st.host.Write("a shard's head", func() (err error) {
		st.tail, err = st.head.Store().LandShard(st.id, &head)
		return err
	})
	st.last, st.through, st.incoming, st.chunk = head, head.Final, incoming{}, chunkFetch{}
	st.stopReadingAhead()
	st.stopBackfill()
	st.endRebuild()
	st.renewPatience()
	// The blocks that it skips will never settle its mempool. Whoever took those transactions offers them again.
	st.pool = mempool.New(mempool.DefaultLimits)
	st.version++
	st.host.Log().Info("fetching a shard's state", "shard", st.id, "height", head.Height)
}

func chunkItem(st *Storer) wire.Item {
	return wire.Item{Kind: wire.ChunkItem, Shard: st.id, Number: uint64(st.last.Height), Hash: *st.last.Unfilled}
}

// fill asks for the next chunk, each from another peer.
func (st *Storer) fill() {
	if !st.filling() || st.last.Height != st.head.State().Tips[st.id].Height && st.chunk.asked {
		return
	}
	st.chunk = chunkFetch{st.host.Now(), true}
	version, turn := st.version, st.peers.NextTurn()
	st.peers.Fetch(chunkItem(st), 0,
		func() bool { return st.version == version },
		func() []link.Peer {
			claims := st.peers.Claiming(turn, func(s *wire.Status) bool {
				_, ok := s.Stored(st.id)
				return ok
			})
			return st.peers.Others(claims, st.head.State().Current.Table.Storers(st.id))
		})
}

// OnChunk takes a run of a shard's accounts that the node asked for.
func (sh *Shards) OnChunk(p *peers.Packet, m *wire.Chunk) {
	if m.Item.Kind != wire.ChunkItem || !sh.peers.Expects(p, m.Item) {
		return
	}
	st := sh.storers[m.Item.Shard]
	c := st.nextChunk()
	sh.peers.VerifyAnswer(p, m.Item, func() error { return c.read(m.Witness) }, func() { st.storeChunk(c) })
}

// chunk is a storer's head and state, which reading a chunk moves on.
type chunk struct {
	head     store.ShardHead
	tree     statetree.Tree
	accounts int
	changed  []statetree.Entry
}

func (st *Storer) nextChunk() *chunk { return &chunk{head: st.last, tree: st.tree} }

func (c *chunk) read(witness []byte) error {
	accounts, next, done, err := statetree.ReadChunk(c.head.StateRoot, *c.head.Unfilled, witness)
	if err != nil {
		return err
	}
	if c.accounts = len(accounts); c.accounts > maxChunkAccounts+2 { // the proof may show a neighbour on either side
		return errors.New("the chunk is too large")
	}
	c.changed = slices.DeleteFunc(accounts, func(a statetree.Entry) bool {
		old, _ := c.tree.Get(a.Address)
		return old == a.Account
	})
	if c.head.Unfilled = &next; done {
		c.head.Unfilled = nil
	}
	c.tree, err = c.tree.Update(c.changed)
	return err
}

func (st *Storer) storeChunk(c *chunk) {
	if c.head.Unfilled == nil && c.tree.Root() != c.head.StateRoot {
		st.host.Halt(errors.New("a shard's fetched state does not match its state root"))
	}
	if !st.host.Write("a shard's accounts", func() error { return st.head.Store().Fill(st.id, &c.head, c.changed) }) {
		return
	}
	st.last, st.tree, st.chunk = c.head, c.tree, chunkFetch{}
	st.version++
	st.extendPatience(c.accounts)
	if !st.filling() {
		st.trees = recent.NewTrees(c.head.Height, c.tree)
		st.endRebuild()
		st.renewPatience()
		st.host.Log().Info("fetched a shard's state", "shard", st.id, "height", c.head.Height)
	}
	st.resume()
}
