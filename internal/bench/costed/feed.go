package costed

import (
	"crypto/ecdsa"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	// A token is a real transfer that stands for many. Three of a block's four leave their shard.
	tokensPerBlock = 4
	// batchesAhead of a shard's final blocks are on their way to its storers.
	batchesAhead = 2
)

// feed keeps every shard saturated. It plays the nodes that take transfers from wallets, on their
// CPUs and links. As tokens never fill a block, it shows a storer only one block's worth at a time.
type feed struct {
	run    *run
	shards []*supply
}

// supply is one shard's tokens, in batches of a block.
type supply struct {
	id      shard.ID
	key     *ecdsa.PrivateKey
	address common.Address
	batches []*wire.Offer
	final   int // tokens
	storers []*intake
}

// intake is how far one storer has got with a supply.
type intake struct {
	machine  *machine
	admitted map[int]int // tokens, by batch
	executed int         // tokens
	shown    int         // batches
}

// newFeed funds one account in each shard.
func newFeed(r *run, g *hashchain.Genesis) *feed {
	f := &feed{run: r, shards: make([]*supply, g.Params.Shards.Creation())}
	for len(g.Accounts) < len(f.shards) {
		key, err := crypto.ToECDSA(r.draw().Bytes())
		if err != nil {
			continue
		}
		address := crypto.PubkeyToAddress(key.PublicKey)
		if id := g.Params.Shards.Of(address); f.shards[id] == nil {
			f.shards[id] = &supply{id: id, key: key, address: address}
			g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: address, Balance: coin.Coins(1000)})
		}
	}
	return f
}

func (f *feed) start(table epoch.Table) {
	for _, s := range f.shards {
		for _, peer := range table.Storers(s.id) {
			s.storers = append(s.storers, &intake{machine: f.run.byPeer[peer], admitted: map[int]int{}})
		}
		f.refill(s)
	}
}

func (f *feed) final(b *hashchain.Block) {
	for _, header := range b.HashBlocks() {
		s := f.shards[header.Shard]
		s.final += int(header.TxCount)
		f.refill(s)
	}
}

func (f *feed) refill(s *supply) {
	r, rules := f.run, txchain.Rules(&f.run.Params)
	for len(s.batches) < s.final/tokensPerBlock+batchesAhead {
		batch, offer := len(s.batches), &wire.Offer{Shard: s.id}
		for i := range tokensPerBlock {
			// Each shard also receives three tokens for each block.
			to := int(s.id)
			if others := len(f.shards) - 1; i > 0 && others > 0 {
				to = (to + 1 + (batch*tokensPerBlock+i)%others) % len(f.shards)
			}
			raw := rules.Sign(s.key, uint64(batch*tokensPerBlock+i), f.shards[to].address, coin.Wei(1), nil)
			offer.Transactions = append(offer.Transactions, raw)
			f.take(r.machines[r.world.Rand.IntN(len(r.machines))], s, batch)
		}
		s.batches = append(s.batches, offer)
	}
}

// take charges for one token's way from the node that takes it to each storer's mempool.
func (f *feed) take(entry *machine, s *supply, batch int) {
	r := f.run
	entry.grind(r.scaled(r.Costs.Recover, 1), func() {
		for _, in := range s.storers {
			admitted := func() {
				in.admitted[batch]++
				f.show(s, in)
			}
			if in.machine == entry {
				admitted()
				continue
			}
			r.carry(entry, in.machine, link.Transactions, r.weight(1)*r.Costs.TransferBytes, func() {
				in.machine.grind(r.scaled(r.Costs.Admit, 1), admitted)
			})
		}
	})
}

func (f *feed) executed(m *machine, header *hashchain.HashBlock) {
	s := f.shards[header.Shard]
	for _, in := range s.storers {
		if in.machine == m {
			in.executed += int(header.TxCount)
			f.show(s, in)
		}
	}
}

// show gives a storer its next batch once it has paid for all of it, and has executed the last.
func (f *feed) show(s *supply, in *intake) {
	if in.admitted[in.shown] < tokensPerBlock || in.executed < in.shown*tokensPerBlock {
		return
	}
	data, lane := wire.Encode(s.batches[in.shown])
	in.shown++
	from := in.machine.Peers()[0]
	in.machine.deliver(link.Packet{From: from, Origin: from, Lane: lane, Data: data})
}
