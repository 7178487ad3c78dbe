package epoch

import (
	"slices"
	"sync"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/shard"
)

// Member is a validator as one epoch's table has it.
type Member struct {
	Address common.Address
	Stake   uint64 // in whole coins
	Keys    keyevolve.Root
	Peer    link.Peer
	Stores  shard.Set // for as long as it stays in the table
	Drawn   []Term    `rlp:"optional"` // from protocol 2
}

// Term is a drawn storer's time in a shard.
type Term struct {
	Shard shard.ID
	Since Number
}

// Holds reports whether the member stores a shard, as a lasting storer or a drawn one.
func (m *Member) Holds(id shard.ID) bool { return m.Stores.Has(id) || m.drawnFor(id) }

func (m *Member) drawnFor(id shard.ID) bool {
	return slices.ContainsFunc(m.Drawn, func(t Term) bool { return t.Shard == id })
}

// Table is an epoch's voters, in ascending order of address. It never changes.
type Table []Member

// Find returns the index of the member with the address.
func (t Table) Find(address common.Address) (cert.Member, bool) {
	i, found := slices.BinarySearchFunc(t, address, func(m Member, a common.Address) int { return m.Address.Cmp(a) })
	return cert.Member(i), found
}

// Run returns the index of the member that the node with this network key runs.
func (t Table) Run(peer link.Peer) (cert.Member, bool) {
	i := slices.IndexFunc(t, func(m Member) bool { return m.Peer == peer })
	return cert.Member(max(i, 0)), i >= 0
}

// Speaks reports whether peer is the node of member m.
func (t Table) Speaks(m cert.Member, peer link.Peer) bool {
	return int(m) < len(t) && t[m].Peer == peer
}

// Storers returns the nodes that store a creation shard, the drawn ones included.
func (t Table) Storers(id shard.ID) []link.Peer {
	var peers []link.Peer
	for _, m := range t {
		if m.Holds(id) {
			peers = append(peers, m.Peer)
		}
	}
	return peers
}

// Peers returns every member's node.
func (t Table) Peers() []link.Peer {
	peers := make([]link.Peer, len(t))
	for i, m := range t {
		peers[i] = m.Peer
	}
	return peers
}

// Keyring returns an empty keyring for the table's members in an epoch.
func (t Table) Keyring(scheme sig.Scheme, e Number) *cert.Keyring {
	roots := make([]keyevolve.Root, len(t))
	for i, m := range t {
		roots[i] = m.Keys
	}
	return cert.NewKeyring(scheme, e, roots)
}

func (t Table) holders() []shard.Holder {
	holders := make([]shard.Holder, len(t))
	for i, m := range t {
		holders[i] = shard.Holder{Address: m.Address, Stake: m.Stake, Stores: m.Stores}
	}
	return holders
}

// Epoch is a table with the seed that deals its shares. It never changes, and is used by pointer.
type Epoch struct {
	Number Number
	Seed   common.Hash
	Table  Table

	summed, dealt sync.Once
	hash          common.Hash
	stakes        Weights
	addresses     []common.Address
	shares        []Weights
	leaders       [][]uint64
	drawn         [][]cert.Member
}

// Weights gives each member of a table its weight in some draw.
type Weights struct {
	Each  []uint64
	Total uint64
}

func weigh(each []uint64) Weights {
	w := Weights{Each: each}
	for _, weight := range each {
		w.Total += weight
	}
	return w
}

// Hash is what the block that opens the epoch commits to.
func (e *Epoch) Hash() common.Hash {
	e.summed.Do(e.sum)
	return e.hash
}

// Stakes returns the members' stakes.
func (e *Epoch) Stakes() Weights {
	e.summed.Do(e.sum)
	return e.stakes
}

// Addresses returns the members' addresses.
func (e *Epoch) Addresses() []common.Address {
	e.summed.Do(e.sum)
	return e.addresses
}

func (e *Epoch) sum() {
	e.hash = codec.Hash("epoch", []any{e.Number, e.Seed, e.Table})
	stakes := make([]uint64, len(e.Table))
	for i, m := range e.Table {
		stakes[i], e.addresses = m.Stake, append(e.addresses, m.Address)
	}
	e.stakes = weigh(stakes)
}

// Shares returns the members' shares in a shard.
func (e *Epoch) Shares(rules *Rules, id shard.ID) Weights {
	e.dealt.Do(func() { e.deal(rules) })
	return e.shares[id]
}

// drawnRounds is the odds of a round going to a shard's drawn storers, against going to its lasting ones.
var drawnRounds = []uint64{1, 3}

// Leader follows the satoshi: among a creation shard's storers by stake, since building a block
// needs the state, and in the combining shard by shares. Drawn storers share a quarter of the rounds evenly.
func (e *Epoch) Leader(rules *Rules, id shard.ID, seed common.Hash) (cert.Member, bool) {
	e.dealt.Do(func() { e.deal(rules) })
	if drawn := e.drawn[id]; len(drawn) > 0 {
		if side, _ := shard.Leader(codec.Hash("drawn-round", seed), drawnRounds); side == 0 {
			i, _ := shard.Leader(seed, slices.Repeat([]uint64{1}, len(drawn)))
			return drawn[i], true
		}
	}
	i, ok := shard.Leader(seed, e.leaders[id])
	return cert.Member(i), ok
}

func (e *Epoch) deal(rules *Rules) {
	e.drawn = make([][]cert.Member, rules.Shards)
	for id, shares := range shard.DealShares(rules.Shards, rules.SharesPerShard, e.Seed, e.Table.holders()) {
		e.shares = append(e.shares, weigh(shares))
		if shard.ID(id) == rules.Shards.Combining() {
			e.leaders = append(e.leaders, shares)
			continue
		}
		storers := make([]uint64, len(e.Table))
		for i, m := range e.Table {
			if m.Stores.Has(shard.ID(id)) {
				storers[i] = m.Stake
			}
			if m.drawnFor(shard.ID(id)) {
				e.drawn[id] = append(e.drawn[id], cert.Member(i))
			}
		}
		e.leaders = append(e.leaders, storers)
	}
}
