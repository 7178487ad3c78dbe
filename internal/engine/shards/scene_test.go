package shards

import (
	"log/slog"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
	"github.com/dbscp/dbscp/shard"
)

const (
	sceneShards = 9
	// A scene's shard starts with so many blocks, the first sceneSealed of them in segments of sceneSegment.
	sceneBlocks, sceneSealed, sceneSegment = 12, 9, 3
)

// scene is one node's shards, a shard that has one lasting storer, and an archive that does as a test says.
type scene struct {
	*rig.Rig
	t       *testing.T
	id      shard.ID
	lasting link.Peer
	blocks  []*store.TxBlock // by height
	sent    []common.Hash    // by height

	host   *host.Host
	peers  *peers.Peers
	config Config
	sh     *Shards

	// What the lasting storer does, and the archive. Unsealed blocks are served whatever these say, as signers would.
	claims   bool
	chunk    int // accounts that it gives at a time
	lacks    func(shard.Height) bool
	released bool
	waiting  []func() bool
	segments int // asked for
}

// newScene's node is the shard's first drawn storer. It has not started.
func newScene(t *testing.T) *scene {
	g := chaintest.On(2, chaintest.Genesis(8, sceneShards))
	g.Params.MinStorers, g.Params.Term, g.Params.Heartbeat = 1, 2, 60_000
	s := &scene{Rig: rig.New(t, g), t: t, blocks: []*store.TxBlock{nil}, sent: []common.Hash{{}}, claims: true, chunk: maxChunkAccounts}
	s.config, s.lacks = Config{Genesis: g, Held: s.Disk.Held}, func(shard.Height) bool { return false }
	table := s.Chain.State.Current.Table
	for _, m := range table {
		for _, term := range m.Drawn {
			if storers := table.Storers(term.Shard); len(storers) == 2 {
				s.id, s.lasting = term.Shard, storers[1-slices.Index(storers, m.Peer)]
				s.host = host.New(m.Peer, s, s, host.Observer{}, slog.New(slog.DiscardHandler))
			}
		}
	}
	s.Neighbours = []link.Peer{s.lasting}
	for range sceneBlocks {
		s.grow(common.Address{})
	}
	return s
}

// grow makes a block with one transfer final, to a new account of the shard unless it is given another.
func (s *scene) grow(to common.Address) {
	h := shard.Height(len(s.blocks))
	if to == (common.Address{}) {
		to = chaintest.Address(chaintest.Account(sceneShards, s.id, chaintest.Funded+int(h)))
	}
	tx := s.Chain.Transfer(chaintest.Account(sceneShards, s.id, 0), to, coin.Coins(1), nil)
	b := s.Chain.Propose(s.id, tx)
	if h > 1 && h%sceneSegment == 1 && h-1 <= sceneSealed {
		s.seal(b)
	}
	s.blocks, s.sent = append(s.blocks, &store.TxBlock{Final: s.Chain.State.Head.Height + 1, Block: *b.Block()}), append(s.sent, tx.Hash)
	s.append(s.Chain.Finalise(s.Chain.Body(b), b))
}

// seal has a block seal all before it.
func (s *scene) seal(b *chaintest.ShardBlock) {
	shelf := s.Chain.State.Shelves[s.id]
	b.Header.Seal = &archive.Seal{Number: shelf.Segments, First: shelf.Sealed + 1, Last: b.Header.Height - 1, Bytes: archive.FullBytes, Root: common.Hash{1}}
}

func (s *scene) append(f *chaintest.Final) {
	s.Head.Append(f.Transition, f.Decision)
	s.Must(s.Head.OpenRings())
	if s.sh != nil {
		s.sh.Settle(f.Block)
		s.sh.Proceed()
	}
}

// closeEpochsUntil makes no block of a creation shard.
func (s *scene) closeEpochsUntil(holds func() bool) {
	for !holds() {
		s.Chain.Now = s.Chain.Now.Add(s.Chain.Chain.EpochTime)
		for s.append(s.Chain.Finalise(s.Chain.Body())); s.Head.State().Head.Height != s.Head.State().Began.Height; {
			s.append(s.Chain.Finalise(s.Chain.Body()))
		}
	}
}

func (s *scene) drawn() bool {
	state := s.Head.State()
	return slices.Contains(slices.Concat(state.Current.Table.Storers(s.id), state.Coming.Storers(s.id)), s.host.Self())
}

// start starts the node, or starts it again as after a crash.
func (s *scene) start() {
	if s.sh != nil {
		s.host.Halt(nil)
		s.host = host.New(s.host.Self(), s, s, host.Observer{}, slog.New(slog.DiscardHandler))
	}
	s.peers = peers.New(s.host, s.Head, s, peers.Events{Dispatch: s.dispatch, Status: func(link.Peer) wire.Status { return wire.Status{} }})
	s.peers.MeetValidators()
	var err error
	s.sh, err = Open(s.host, s.Head, s.peers, s.config, quietEvents(s.segment, func(shard.ID, shard.Height) bool { return s.released }))
	s.Must(err)
	s.sh.Proceed()
}

func quietEvents(segment func(shard.ID, shard.Height, func() bool, func(*archive.Seal, []*store.TxBlock)) bool, released func(shard.ID, shard.Height) bool) Events {
	return Events{
		Votes: func() bool { return false }, Follows: func(shard.ID, common.Hash) bool { return false },
		Busy: func(shard.ID) {}, Final: func([]*transfer.Tx) {}, Advanced: func() {}, Credited: func(shard.ID) {},
		Segment: segment, Released: released,
	}
}

// Halt lets a test crash the node.
func (s *scene) Halt(cause error) {
	if cause != nil {
		s.Rig.Halt(cause)
	}
}

func (s *scene) dispatch(p *peers.Packet) link.Verdict {
	switch m := p.Message.(type) {
	case *wire.Status:
		s.peers.OnStatus(p, m)
	case *wire.Body:
		s.sh.OnBody(p, m)
	case *wire.Chunk:
		s.sh.OnChunk(p, m)
	}
	return link.Keep
}

func (s *scene) segment(id shard.ID, h shard.Height, needed func() bool, then func(*archive.Seal, []*store.TxBlock)) bool {
	seal, err := s.Head.Store().SealOf(id, h)
	s.Must(err)
	s.segments++
	s.waiting = append(s.waiting, func() (done bool) {
		if s.lacks(seal.First) {
			return !needed()
		}
		then(seal, s.blocks[seal.First:seal.Last+1])
		return true
	})
	return true
}

// pass lets rounds go by. The lasting storer gives a chunk in each at most.
func (s *scene) pass(rounds int) {
	for range rounds {
		status := &wire.Status{Height: s.Head.State().Head.Height}
		if s.claims {
			status.Stores = []wire.Stored{{Shard: s.id, Height: s.Head.State().Tips[s.id].Height}}
		}
		s.peers.Receive(rig.Direct(s.lasting, status))
		s.sh.Sweep()
		s.sh.Backfill()
		s.serve(wire.ChunkItem)
		for range sceneBlocks {
			s.Pass(0)
			s.serve(wire.FinalBody)
			waiting := s.waiting
			s.waiting = nil
			waiting = slices.DeleteFunc(waiting, func(try func() bool) bool { return try() })
			s.waiting = append(s.waiting, waiting...)
		}
		s.Pass(s.Head.RoundTime())
	}
}

func (s *scene) serve(kind wire.Kind) {
	sent := s.Sent
	s.Sent = nil
	for _, m := range sent {
		switch get, _ := m.Message.(*wire.Get); {
		case get == nil || get.Shard != s.id:
		case get.Kind != kind:
			s.Sent = append(s.Sent, m)
		case kind == wire.ChunkItem && s.chunk > 0:
			s.peers.Receive(rig.Direct(m.To, &wire.Chunk{Item: get.Item, Witness: s.Chain.Trees[s.id].Chunk(get.Hash, s.chunk)}))
		case kind == wire.FinalBody && shard.Height(get.Number) > s.Head.State().Shelves[s.id].Sealed:
			s.peers.Receive(rig.Direct(m.To, &wire.Body{Item: get.Item, Block: s.blocks[get.Number].Block}))
		}
	}
}

// has checks that the storer has the state, and just the blocks above a tail, each with its index and its undo.
func (s *scene) has(tail shard.Height) {
	s.t.Helper()
	st := s.sh.Storer(s.id)
	if st == nil || !st.AtTip() || st.tree.Root() != s.Chain.Trees[s.id].Root() || st.tail.Height != tail {
		reports, _ := s.sh.Reports()
		s.t.Fatalf("shard %d should be whole, with a tail of %d: %+v", s.id, tail, reports)
	}
	for h := shard.Height(1); int(h) < len(s.blocks); h++ {
		_, errBlock := s.Head.Store().TxBlock(s.id, h)
		_, errPlace := s.Head.Store().Place(s.sent[h])
		if (errBlock == nil) != (h > tail) || (errPlace == nil) != (h > tail) {
			s.t.Errorf("block %d: %v; its index: %v", h, errBlock, errPlace)
		}
	}
	if undone, err := s.Head.Store().UndoTail(s.id); err != nil || undone.Height != tail {
		s.t.Errorf("the accounts' past reaches block %d: %v", undone.Height, err)
	}
}

// entries counts what the store has of any shard.
func (s *scene) entries() (n int) {
	s.Must(s.Disk.Chains.Scan(nil, nil, func(key, _ []byte) bool {
		if slices.Contains([]store.Part{store.TxBlocks, store.Accounts, store.TxIndex, store.HistoryIndex}, store.PartOf(key)) {
			n++
		}
		return true
	}))
	return n
}
