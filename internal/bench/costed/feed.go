package costed

import (
	"crypto/ecdsa"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	// A token is a real transfer that stands for many. One in every quartet stays in its shard.
	quartet = 4
	// entriesPerBlock nodes each take an equal part of a block's transfers from wallets.
	entriesPerBlock = 4
	// batchesAhead of a shard's final blocks are on their way to its storers.
	batchesAhead = 2
)

// funds is what each shard's one sender starts with.
var funds = coin.Coins(1000)

// tokensPerBlock is enough for the engine to take a block as loaded, and for a bundle to every other shard.
func (n Network) tokensPerBlock() int {
	others := n.Params.Shards.Creation() - 1
	return quartet * max(shards.LoadedTransactions/quartet, min((others+quartet-2)/(quartet-1), n.BlockTransfers/quartet))
}

// tokensFillBlocks reports whether the protocol lets a block's limit be its tokens.
func (n Network) tokensFillBlocks() bool { return n.Params.BlockTransactions > 0 }

// feed keeps every shard saturated. It plays the nodes that take transfers from wallets, on their
// CPUs and links.
type feed struct {
	run    *run
	shards []*supply
}

// supply is one shard's tokens, in batches of a block.
type supply struct {
	id      shard.ID
	key     *ecdsa.PrivateKey
	address common.Address
	tokens  []*transfer.Tx // by nonce
	final   int            // tokens
	storers []*intake
}

// intake is how far one storer has got with a supply.
type intake struct {
	machine  *machine
	supply   *supply
	paid     map[int]int // entries' parts, by batch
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
			g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: address, Balance: funds})
		}
	}
	return f
}

func (f *feed) start(table epoch.Table) {
	for _, s := range f.shards {
		for _, peer := range table.Storers(s.id) {
			in := &intake{machine: f.run.byPeer[peer], supply: s, paid: map[int]int{}}
			s.storers, in.machine.intakes = append(s.storers, in), append(in.machine.intakes, in)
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
	for batch := len(s.tokens) / r.tokens; batch < s.final/r.tokens+batchesAhead; batch++ {
		for range r.tokens {
			// Each shard also receives as many as it sends.
			nonce, to := len(s.tokens), int(s.id)
			if others := len(f.shards) - 1; nonce%quartet > 0 && others > 0 {
				to = (to + 1 + (nonce-nonce/quartet)%others) % len(f.shards)
			}
			parsed, _ := rules.Parse(rules.Sign(s.key, uint64(nonce), f.shards[to].address, coin.Wei(1), nil)) // its own rules made it
			tx, _ := parsed.Recover()
			s.tokens = append(s.tokens, tx)
		}
		for range entriesPerBlock {
			f.take(r.machines[r.world.Rand.IntN(len(r.machines))], s, batch)
		}
	}
}

// take charges for the way of one part of a batch, from the node that takes it to each storer's mempool.
func (f *feed) take(entry *machine, s *supply, batch int) {
	r, tokens := f.run, f.run.tokens/entriesPerBlock
	entry.grind(r.scaled(r.Costs.Recover, tokens), func() {
		for _, in := range s.storers {
			pool := func() {
				in.machine.post(own, func() {
					r.charge(Transfers, r.scaled(r.Costs.Pool, tokens))
					r.then(func() {
						in.paid[batch]++
						f.offer(in.machine)
					})
				})
			}
			if in.machine == entry {
				pool()
				continue
			}
			r.carry(entry, in.machine, link.Transactions, r.weight(tokens)*r.Costs.TransferBytes, func() {
				in.machine.grind(r.scaled(r.Costs.Admit, tokens), pool)
			})
		}
	})
}

func (f *feed) executed(m *machine, header *hashchain.HashBlock) {
	for _, in := range m.intakes {
		if in.supply.id == header.Shard {
			in.executed += int(header.TxCount)
		}
	}
	f.offer(m)
}

// offer gives a storer a batch's first token, once it has paid for all of the batch. The others go straight into its
// mempool, so that their senders are recovered once for all the storers. Where a block would have room for two
// batches, the storer must first have executed the last.
func (f *feed) offer(m *machine) {
	perBlock := f.run.tokens
	for _, in := range m.intakes {
		for ; in.paid[in.shown] == entriesPerBlock && (f.run.tokensFillBlocks() || in.executed >= in.shown*perBlock); in.shown++ {
			batch := in.supply.tokens[in.shown*perBlock:][:perBlock]
			for _, tx := range batch[1:] {
				// One that is already final is refused, and needs no place.
				_ = m.engine.Mempool(in.supply.id).Add(tx, mempool.Account{Nonce: uint64(in.executed), Balance: funds}, m.Now())
			}
			data, lane := wire.Encode(&wire.Offer{Shard: in.supply.id, Transactions: [][]byte{batch[0].Raw}})
			m.deliver(&link.Packet{From: m.neighbours[0], Origin: m.neighbours[0], Lane: lane, Data: data})
		}
	}
}
