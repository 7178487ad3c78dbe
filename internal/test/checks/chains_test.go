package checks

import (
	"slices"
	"sync"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/keychain"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

type hash = common.Hash

const (
	validators             = 4
	shards     shard.Count = 3
	combining  shard.ID    = 2
)

// The members of the table.
const (
	self   cert.Member = iota // the engine, where it is a validator
	other                     // a bystander
	third                     // an offender
	author                    // of most messages under test
)

// The engine's validator stores one creation shard, and votes in the other on witnesses.
var (
	home = sync.OnceValue(func() shard.ID { return shards.Of(young().State.Current.Table[self].Address) })
	away = func() shard.ID { return 1 - home() }
)

// young is a chain of one block, which is stamped well after genesis. Its decisions lack the engine's
// signature, since an engine that sees one that it has not made stops signing.
var young = sync.OnceValue(func() *chaintest.Network {
	g := chaintest.Genesis(validators, shards)
	g.Params.MinStorers = 2
	return begin(g)
})

// youngBut is such a chain with a change to its genesis.
func youngBut(change func(*hashchain.Genesis, func(cert.Member) *hashchain.GenesisValidator)) *chaintest.Network {
	g := clone(young().Genesis)
	change(g, func(m cert.Member) *hashchain.GenesisValidator { return &g.Validators[index(m)] })
	return begin(g)
}

func begin(g *hashchain.Genesis) *chaintest.Network {
	n := chaintest.New(g)
	n.Deciders, n.Now = []cert.Member{other, third, author}, g.Time.Add(3*g.Params.MaxClockSkew)
	n.Commit()
	return n
}

// sending is a chain of one block, with a transfer out of shard 0 that is still in flight.
func sending() *chaintest.Network {
	n := chaintest.New(young().Genesis)
	n.Commit(pay(n, 0, 1))
	return n
}

// pay signs a transfer from a funded account of one shard to one of another.
func pay(n *chaintest.Network, from, to shard.ID) *transfer.Tx {
	return n.Transfer(chaintest.Account(shards, from, 0), chaintest.Address(chaintest.Account(shards, to, 1)), coin.Coins(1), nil)
}

// propose returns a shard's next block, with one transfer that stays in it.
func (s *scene) propose(id shard.ID) *chaintest.ShardBlock {
	return s.Propose(id, pay(s.Fork(), id, id))
}

// index returns the number by which package chaintest knows a member.
func index(m cert.Member) int {
	peer := young().State.Current.Table[m].Peer
	return slices.IndexFunc(young().Genesis.Validators, func(v hashchain.GenesisValidator) bool { return v.Peer == peer })
}

// reveals returns the key proofs of an epoch that has decided a block.
func (s *scene) reveals(e epoch.Number) []*cert.Reveal {
	return s.Finals[slices.IndexFunc(s.Finals, func(f *chaintest.Final) bool { return f.Block.Epoch == e })].Keys
}

// enrol gives the engine a validator's keys.
func (s *scene) enrol() {
	s.config.Key = chaintest.Node(index(self))
	check(must(keychain.Open(s.config.Disk.Secret, sig.Real)).Add(chaintest.Secret(index(self), 0)))
}

// validate runs the engine as a validator at the head. It starts at genesis, so the first block shows
// it that it cannot have voted before.
func (s *scene) validate() {
	s.enrol()
	now := s.Now
	s.Now = s.Genesis.Time
	s.start()
	s.Now = now
	s.catchUp()
}

// claim has the other validators say that they are at the head.
func (s *scene) claim() {
	for _, peer := range (network{s}).Peers() {
		s.receive(peer, &wire.Status{Height: s.State.Head.Height, Epoch: s.State.Current.Number})
	}
	s.settle()
}

func (s *scene) height() epoch.Height { return s.node.State().Head.Height }

// blocksFrom returns the final blocks from a height on, which must be of one epoch.
func (s *scene) blocksFrom(h epoch.Height) *wire.Blocks {
	m := &wire.Blocks{}
	for _, f := range s.Finals[h-1:] {
		m.Blocks, m.Last = append(m.Blocks, f.Block), *f.Decision
	}
	return m
}

// catchUp serves the engine the blocks that it lacks.
func (s *scene) catchUp() {
	s.t.Helper()
	s.claim()
	peer, _ := s.asked(wire.BlocksItem)
	s.tell(peer, s.blocksFrom(s.height()+1))
	if !s.await(func() bool { return s.height() == s.State.Head.Height }) {
		s.t.Fatalf("the engine refuses a genuine block: %v", s.failure)
	}
	s.sent = slices.DeleteFunc(s.sent, func(out sent) bool {
		get, ok := out.message.(*wire.Get)
		return ok && get.Kind == wire.BlocksItem
	})
}
