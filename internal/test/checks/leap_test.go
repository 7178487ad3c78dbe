package checks

import (
	"sync"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

// unclosed is a chain in its third epoch, which has two blocks so far.
var unclosed = sync.OnceValue(func() *chaintest.Network {
	n := sending()
	n.CloseEpoch()
	n.CloseEpoch()
	n.Commit()
	n.Commit()
	return n
})

// leapt is that chain once the epoch has closed: as few epochs as a new node leaps over.
var leapt = sync.OnceValue(func() *chaintest.Network {
	n := unclosed().Fork()
	n.CloseEpoch()
	return n
})

// rival returns another close of that epoch, which the same validators have decided.
func rival() *chaintest.Final {
	n := unclosed().Fork()
	n.Now = n.Now.Add(2 * n.Chain.EpochTime)
	return n.CloseEpoch()
}

func (s *scene) head() *chaintest.Final { return *last(s.Finals) }

func (s *scene) leaps() *wire.Leaps {
	m := &wire.Leaps{}
	for _, f := range s.Finals {
		if f.Block.Opens != nil {
			m.Leaps = append(m.Leaps, f.Leap())
		}
	}
	return m
}

func snapshotOf(f *chaintest.Final) *wire.Snapshot {
	return &wire.Snapshot{Opening: *f.Decided(), Body: f.Block.Body, State: codec.Encode(f.State)}
}

// pastFrom returns the blocks from a height down to the start of their epoch.
func (s *scene) pastFrom(h epoch.Height) *wire.Past {
	first := s.Finals[h-1]
	m := &wire.Past{Keys: first.Keys}
	if first.Block.Opens != nil {
		m.State = codec.Encode(first.State)
	}
	for ; h > 0 && s.Finals[h-1].Block.Epoch == first.Block.Epoch; h-- {
		m.Blocks = append(m.Blocks, s.Finals[h-1].Block)
	}
	return m
}

// startLeaping starts the engine, and returns whom it asks for leaps.
func (s *scene) startLeaping() link.Peer {
	s.config.Leap = true
	s.start()
	s.claim()
	peer, _ := s.asked(wire.LeapsItem)
	return peer
}

// leapOver serves the leaps, and returns whom the engine asks for the state.
func (s *scene) leapOver() link.Peer {
	s.tell(s.startLeaping(), s.leaps())
	peer, _ := s.asked(wire.SnapshotItem)
	return peer
}

func (s *scene) land() { s.tell(s.leapOver(), snapshotOf(s.head())) }

// The forgeries of a header's proof of being final.
var (
	undecided = forgery[proof.Decided]{"with a wrong decision", blamed, func(s *scene, d *proof.Decided) { wrongAggregate.apply(s, &d.Decision.Certificate) }}
	wrongKeys = forgery[proof.Decided]{"with a wrong key proof", blamed.because("not those of member"), func(s *scene, d *proof.Decided) {
		strangersKeys.apply(s, *last(d.Keys))
	}}
)

func TestEveryLeapOfABatchIsChecked(t *testing.T) {
	var forgeries []forgery[wire.Leaps]
	for i, place := range []string{"the first", "the second", "the last"} {
		closing := func(m *wire.Leaps) *proof.Decided { return &m.Leaps[i].Closing }
		forgeries = append(forgeries, inside(place, closing, undecided, wrongKeys)...)
	}
	try(t, leapt(), func(s *scene, forge func(*wire.Leaps) *wire.Leaps) bool {
		s.deliver(s.startLeaping(), forge(s.leaps()))
		_, _, asked := s.asks(wire.SnapshotItem)
		return asked
	}, append(forgeries, forgery[wire.Leaps]{"the last into another table", blamed, func(_ *scene, m *wire.Leaps) {
		(*last(m.Leaps)).Opens.Table[0].Stake++
	}})...)
}

// richer returns an encoded beacon state with more coins than its head commits to.
func richer(encoded []byte) []byte {
	state := must(codec.Decode[hashchain.State](encoded))
	state.Fees = state.Fees.Plus(coin.Coins(1))
	return codec.Encode(state)
}

func TestANodeLandsOnlyOnTheStateOfTheBlockThatItLeaptTo(t *testing.T) {
	type forged = forgery[wire.Snapshot]
	try(t, leapt(), func(s *scene, forge func(*wire.Snapshot) *wire.Snapshot) bool {
		s.deliver(s.leapOver(), forge(snapshotOf(s.head())))
		return s.height() > 0
	}, append(inside("a block", func(m *wire.Snapshot) *proof.Decided { return &m.Opening }, undecided),
		forged{"a state that is not its head's", blamed, func(_ *scene, m *wire.Snapshot) { m.State = richer(m.State) }},
		forged{"a rival's state", blamed, func(_ *scene, m *wire.Snapshot) { m.State = snapshotOf(rival()).State }},
		forged{"a rival's block", blamed, func(_ *scene, m *wire.Snapshot) { m.Opening, m.Body = *rival().Decided(), rival().Block.Body }},
		forged{"another body", blamed, func(_ *scene, m *wire.Snapshot) { m.Body.ParentDecision.Index++ }},
	)...)
}

// ancestors returns the forgeries of the block at a place in a batch of old ones.
func ancestors(name string, place int) []forgery[wire.Past] {
	return inside(name, func(m *wire.Past) *hashchain.Block { return m.Blocks[place] },
		forgery[hashchain.Block]{"with another header", blamed, func(_ *scene, b *hashchain.Block) { b.Time++ }},
		forgery[hashchain.Block]{"with another body", blamed, func(_ *scene, b *hashchain.Block) { b.ParentDecision.Index++ }},
	)
}

func TestHistoryIsFilledInOnlyWithAncestors(t *testing.T) {
	fill := func(genuine int) func(*scene, func(*wire.Past) *wire.Past) bool {
		return func(s *scene, forge func(*wire.Past) *wire.Past) bool {
			s.land()
			for range genuine {
				peer, item := s.asked(wire.PastItem)
				s.tell(peer, s.pastFrom(epoch.Height(item.Number)))
			}
			tail := s.node.Report().Tail
			peer, _ := s.asked(wire.PastItem)
			s.deliver(peer, forge(s.pastFrom(tail-1)))
			return s.node.Report().Tail < tail
		}
	}
	t.Run("within an epoch", func(t *testing.T) {
		keys := inside("a key proof", func(m *wire.Past) *cert.Reveal { return *last(m.Keys) }, strangersKeys)
		try(t, leapt(), fill(0), append(append(ancestors("the first", 0), ancestors("the second", 1)...), keys...)...)
	})
	t.Run("from the close of one", func(t *testing.T) {
		try(t, leapt(), fill(1),
			forgery[wire.Past]{"a state that is not its head's", blamed, func(_ *scene, m *wire.Past) { m.State = richer(m.State) }},
			forgery[wire.Past]{"the state of the next block", blamed, func(s *scene, m *wire.Past) { m.State = codec.Encode(s.Finals[m.Blocks[0].Height].State) }},
		)
	})
}

func TestACheckpointLeadsBackOnlyToItsAncestors(t *testing.T) {
	try(t, leapt(), func(s *scene, forge func(*wire.Past) *wire.Past) bool {
		h := s.State.Head.Height - 1
		s.config.Checkpoint = &engine.Checkpoint{Height: h, Hash: s.State.Head.Parent}
		s.start()
		s.claim()
		peer, _ := s.asked(wire.PastItem)
		s.deliver(peer, forge(s.pastFrom(h)))
		return says(s, func(m *wire.Get) bool { return m.Kind == wire.PastItem && m.Number < uint64(h) })
	}, ancestors("the second", 1)...)
}

var wrongCheckpoint = forgery[engine.Checkpoint]{"of another block", halts, func(_ *scene, c *engine.Checkpoint) { c.Hash[0] ^= 1 }}

func TestANodeGoesNoFurtherThanAWrongCheckpoint(t *testing.T) {
	n := young().Fork()
	n.Commit()
	try(t, n, func(s *scene, forge func(*engine.Checkpoint) *engine.Checkpoint) bool {
		s.store(1)
		s.config.Checkpoint = forge(&engine.Checkpoint{Height: 2, Hash: s.State.HeadHash()})
		s.start()
		s.claim()
		peer, _ := s.asked(wire.BlocksItem)
		s.tell(peer, s.blocksFrom(2))
		return s.height() == 2
	}, wrongCheckpoint)
}

func TestANodeFillsInNoHistoryPastAWrongCheckpoint(t *testing.T) {
	try(t, leapt(), func(s *scene, forge func(*engine.Checkpoint) *engine.Checkpoint) bool {
		s.land()
		tail := s.State.Head.Height
		s.config.Checkpoint = forge(&engine.Checkpoint{Height: tail - 2, Hash: s.Finals[tail-3].Block.Hash()})
		s.start()
		s.claim()
		peer, _ := s.asked(wire.PastItem)
		s.tell(peer, s.pastFrom(tail-1))
		return must(s.node.Store().Tail()) < tail
	}, wrongCheckpoint)
}

// follow has the engine store shard 0.
func (s *scene) follow() { s.config.Follow = shard.Set(nil).With(0) }

// fetchesState serves a chunk of shard 0, and reports whether the engine then has the whole state.
func (s *scene) fetchesState(chunk []byte) bool {
	peer, item := s.asked(wire.ChunkItem)
	s.deliver(peer, &wire.Chunk{Item: item, Witness: chunk})
	return s.node.Report().Shards[0].Filled == 100
}

// allAccounts is more than a shard has here.
const allAccounts = 100

func TestANewStorerTakesOnlyChunksOfTheStateRoot(t *testing.T) {
	try(t, leapt(), func(s *scene, forge func(*[]byte) *[]byte) bool {
		s.follow()
		s.land()
		return s.fetchesState(*forge(new(s.Trees[0].Chunk(hash{}, allAccounts))))
	}, forgery[[]byte]{"of another state", blamed, func(s *scene, chunk *[]byte) { *chunk = s.Genesis.Tree(0).Chunk(hash{}, allAccounts) }})
}
