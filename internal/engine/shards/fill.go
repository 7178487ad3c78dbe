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
	return leaptOver || st.shards.config.Leap && st.last.Height == 0 && tip.Height > fetchStateLag
}

func (st *Storer) land() {
	tip := &st.head.State().Tips[st.id]
	head := store.ShardHead{Height: tip.Height, Final: st.head.State().Head.Height, Cursor: tip.Cursor, StateRoot: tip.StateRoot, Unfilled: &common.Hash{}}
	st.host.Write("a shard's head", func() (err error) {
		st.tail, err = st.head.Store().LandShard(st.id, &head)
		return err
	})
	st.last, st.through, st.incoming, st.chunk, st.old = head, head.Final, incoming{}, chunkFetch{}, nil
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
	head, tree := st.last, st.tree
	var changed []statetree.Entry
	sh.peers.VerifyAnswer(p, m.Item, func() error {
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
			sh.host.Halt(errors.New("a shard's fetched state does not match its state root"))
		}
		if !sh.host.Write("a shard's accounts", func() error { return sh.head.Store().Fill(st.id, &head, changed) }) {
			return
		}
		st.last, st.tree, st.chunk = head, tree, chunkFetch{}
		st.version++
		if !st.filling() {
			st.trees = recent.NewTrees(head.Height, tree)
			sh.host.Log().Info("fetched a shard's state", "shard", st.id, "height", head.Height)
		}
		st.resume()
	})
}
