package costs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	// Accounts send transfers in turn, in a network of the dev preset's shards. A third of them are in each.
	// Blocks above the default size get more in proportion, or a sender's second transfer would come cheap.
	Accounts = 10_000
	// CrossShard is the share of the transfers that leave their shard.
	CrossShard = 0.75

	offerTransfers = 512 // that a storer checks together
)

// rehearsal plays every node's part in the blocks of shard 0, with a real mempool, state and disk.
// Each of its steps takes up what the one before has left.
type rehearsal struct {
	rules transfer.Rules
	held  *local.Folder
	db    weighed
	chain *store.Store
	pool  *mempool.Pool

	unsent [][][]byte // by block
	coming [][]byte   // the bundles of each block, encoded

	offers    [][]byte
	admitted  []*transfer.Tx
	parent    txchain.Parent
	bundles   []*relaytx.Bundle
	credits   map[common.Address]coin.Amount
	result    *txchain.Result
	header    *hashchain.HashBlock
	body      wire.Body
	served    []byte
	heldBytes int
}

// weighed is a database that knows the bytes of its last write.
type weighed struct {
	*local.Database
	last int
}

func (db *weighed) Write(batch []disk.Entry) error {
	db.last = 0
	for _, entry := range batch {
		db.last += len(entry.Key) + len(entry.Value)
	}
	return db.Database.Write(batch)
}

func newRehearsal(ctx context.Context, dir string, blockTransfers, blocks int) (_ *rehearsal, err error) {
	g, _ := preset.Genesis(preset.Dev) // the preset exists
	g.Params.BlockTransactions = hashchain.MaxBlockTransactions
	// The store's first state needs a validator, with keys for its two tables.
	g.Validators = []hashchain.GenesisValidator{{Stake: preset.Stake, Keys: keyevolve.Generate(sig.Real, [32]byte{}, 0, 2).Root()}}
	r := &rehearsal{rules: txchain.Rules(&g.Params), pool: mempool.New(mempool.DefaultLimits)}
	if err := r.draw(ctx, g, blockTransfers, blocks); err != nil {
		return nil, err
	}
	r.parent = txchain.Parent{Shards: g.Params.Shards, Tree: g.Tree(0), Size: txchain.SizeOf(&g.Params)}
	quiet := slog.New(slog.DiscardHandler)
	space := local.NewSpace(ctx, dir, quiet)
	if r.held, err = local.OpenFolder(filepath.Join(dir, "held"), space); err != nil {
		return nil, err
	}
	if r.db.Database, err = local.OpenDatabase(filepath.Join(dir, "chains"), space, quiet); err != nil {
		return nil, err
	}
	if r.chain, err = store.Open(&r.db, hashchain.NewChain(g, sig.Real), g); err != nil {
		return nil, errors.Join(err, r.close())
	}
	return r, nil
}

func (r *rehearsal) close() error { return r.db.Close() }

// draw signs and funds the shard's transfers. As many relays come to it as it sends.
func (r *rehearsal) draw(ctx context.Context, g *hashchain.Genesis, blockTransfers, blocks int) error {
	n := g.Params.Shards
	accounts, err := workload.NewAccounts(ctx, max(Accounts, Accounts*blockTransfers/txchain.MaxTransactions))
	if err != nil {
		return err
	}
	// Twice the shard's share leaves room for chance.
	all, err := workload.Generator{Seed: 1, CrossShard: new(CrossShard), Shards: n}.Draw(accounts, 2*n.Creation()*blocks*blockTransfers)
	if err != nil {
		return err
	}
	ids := accounts.Shards(n)
	own := slices.DeleteFunc(slices.Clone(all), func(p workload.Payment) bool { return ids[p.From] != 0 })
	load, err := accounts.Sign(ctx, r.rules, own[:blocks*blockTransfers])
	if err != nil {
		return err
	}
	for i, address := range accounts.Addresses {
		if ids[i] == 0 {
			g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: address, Balance: preset.Stake})
		}
	}
	r.unsent = slices.Collect(slices.Chunk(load.Raw, blockTransfers))

	inward := slices.DeleteFunc(all, func(p workload.Payment) bool { return ids[p.From] == 0 || ids[p.To] != 0 })
	for block := range blocks {
		each := int(CrossShard * float64(blockTransfers))
		bySource := make([][]relaytx.Relay, n.Creation())
		for i, p := range inward[block*each:][:each] {
			relay := relaytx.Relay{Tx: codec.Hash("relay", []uint64{uint64(block), uint64(i)}), From: accounts.Addresses[p.From], To: accounts.Addresses[p.To], Amount: p.Value}
			bySource[ids[p.From]] = append(bySource[ids[p.From]], relay)
		}
		var bundles []*relaytx.Bundle
		for source, relays := range bySource {
			if len(relays) > 0 {
				sealed := relaytx.Outbox{0: relays}.Seal(shard.ID(source), shard.Height(block+1))
				bundles = append(bundles, sealed.Bundles[0].FinalAt(epoch.Height(block+1)))
			}
		}
		r.coming = append(r.coming, codec.Encode(bundles))
	}
	return nil
}

// take does the work of the nodes that wallets give a block's worth of transfers.
func (r *rehearsal) take() error {
	r.offers = nil
	for raws := range slices.Chunk(r.unsent[0], offerTransfers) {
		offer := &wire.Offer{Transactions: raws}
		for _, raw := range raws {
			parsed, err := r.rules.Parse(raw)
			if err != nil {
				return err
			}
			tx, err := parsed.Recover()
			if err != nil {
				return err
			}
			offer.Hints = append(offer.Hints, tx.Hint)
		}
		r.offers = append(r.offers, codec.Encode(offer))
		if err := errors.Join(r.held.Put("taken", codec.Encode(raws), false), r.held.Delete("taken")); err != nil {
			return err
		}
	}
	r.unsent = r.unsent[1:]
	return nil
}

func (r *rehearsal) admit() error {
	r.admitted = nil
	for _, encoded := range r.offers {
		offer, err := codec.Decode[wire.Offer](encoded)
		if err != nil {
			return err
		}
		parsed := make([]*transfer.Parsed, len(offer.Transactions))
		for i, raw := range offer.Transactions {
			if parsed[i], err = r.rules.Parse(raw); err != nil {
				return err
			}
		}
		txs, err := txchain.Senders(parsed, offer.Hints, r.pool.Get)
		if err != nil {
			return err
		}
		r.admitted = append(r.admitted, txs...)
	}
	return nil
}

func (r *rehearsal) account(address common.Address) mempool.Account {
	a, _ := r.parent.Tree.Get(address) // a whole tree proves every account
	return mempool.Account{Nonce: a.Nonce, Balance: a.Balance.Plus(r.credits[address])}
}

func (r *rehearsal) addToPool() error {
	now := time.Now()
	for _, tx := range r.admitted {
		if err := r.pool.Add(tx, r.account(tx.From), now); err != nil {
			return err
		}
	}
	return nil
}

// credit checks the next bundles, and counts them towards their receivers' balances.
func (r *rehearsal) credit() error {
	bundles, err := codec.Decode[[]*relaytx.Bundle](r.coming[0])
	if err != nil {
		return err
	}
	r.coming, r.bundles, r.credits = r.coming[1:], *bundles, map[common.Address]coin.Amount{}
	for _, b := range r.bundles {
		if _, ok := b.Notice(); !ok {
			return errors.New("a genuine bundle was refused")
		}
		for _, relay := range b.Relays {
			r.credits[relay.To] = r.credits[relay.To].Plus(relay.Amount)
		}
	}
	return nil
}

func (r *rehearsal) build() (err error) {
	candidates := r.pool.Candidates(len(r.admitted), func(*transfer.Tx) bool { return false })
	if r.result, err = txchain.Build(r.parent, r.bundles, candidates); err != nil {
		return err
	}
	if len(r.result.Transactions) != len(r.admitted) {
		return fmt.Errorf("a block took %d of %d transfers", len(r.result.Transactions), len(r.admitted))
	}
	r.header = &hashchain.HashBlock{Height: r.parent.Height + 1, Contents: r.result.Contents}
	return nil
}

func (r *rehearsal) witness() error {
	r.body = wire.Body{Witness: r.result.Witness(r.parent.Tree)}
	return nil
}

func (r *rehearsal) serve() error {
	r.body.Block = *r.result.Block()
	for _, tx := range r.result.Transactions {
		r.body.Hints = append(r.body.Hints, tx.Hint)
	}
	r.served = codec.Encode(&r.body)
	return nil
}

// executeOnState finds the block's transfers in the mempool, as a storer does.
func (r *rehearsal) executeOnState() error { return r.execute(r.parent, &r.body, r.pool.Get) }

func (r *rehearsal) executeOnWitness() error {
	body, err := codec.Decode[wire.Body](r.served)
	if err != nil {
		return err
	}
	parent := r.parent
	if parent.Tree, err = statetree.FromWitness(parent.Tree.Root(), body.Witness); err != nil {
		return err
	}
	return r.execute(parent, body, nil)
}

func (r *rehearsal) execute(parent txchain.Parent, body *wire.Body, known func(common.Hash) *transfer.Tx) error {
	parsed, err := body.Block.Parse(r.rules, r.header)
	if err != nil {
		return err
	}
	txs, err := txchain.Senders(parsed, body.Hints, known)
	if err == nil {
		_, err = txchain.Execute(parent, r.header, body.Block.Bundles, txs)
	}
	return err
}

func (r *rehearsal) hold() error {
	file := codec.Encode([]any{r.result.Outgoing, r.result.Block()})
	r.heldBytes = len(file)
	return errors.Join(r.held.Put("block", file, true), r.held.Delete("block"))
}

func (r *rehearsal) store() error {
	return r.chain.AppendTxBlock(r.header, &store.ShardHead{Height: r.header.Height}, r.result)
}

// settle moves on to the state after the block, and takes its transfers out of the mempool.
func (r *rehearsal) settle() error {
	r.parent.Height, r.parent.Cursor, r.parent.Tree = r.header.Height, r.header.Credit.Cursor, r.result.Tree
	final := make(map[common.Hash]bool, len(r.result.Transactions))
	for _, tx := range r.result.Transactions {
		final[tx.Hash] = true
	}
	for _, tx := range r.result.Transactions {
		r.pool.Settle(tx.From, r.account(tx.From), func(hash common.Hash) bool { return final[hash] })
	}
	return nil
}
