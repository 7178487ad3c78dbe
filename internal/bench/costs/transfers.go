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

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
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
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	offerTransfers = 512 // that a storer checks together
	blockCalls     = 4
)

// sample is a block of shard 0, with the relays that the other shards' blocks send it.
type sample struct {
	genesis *hashchain.Genesis
	rules   transfer.Rules
	parent  txchain.Parent
	bundles []*relaytx.Bundle
	txs     []*transfer.Tx
	result  *txchain.Result
	header  *hashchain.HashBlock
}

func (c *Costs) measureTransfers(ctx context.Context, dir string, blockTransfers int) error {
	b, err := c.newSample(ctx, blockTransfers)
	if err != nil {
		return err
	}
	var s stopwatch
	n, body := len(b.txs), &wire.Body{}
	c.Admit = s.each(n, blockCalls, b.admit)
	c.Build = s.each(n, blockCalls, func() (err error) {
		if b.result, err = txchain.Build(b.parent, b.bundles, b.txs); err == nil {
			body.Witness = b.result.Witness(b.parent.Tree)
		}
		return err
	})
	if s.err != nil {
		return s.err
	}
	c.Witness = min(c.Build, s.each(n, blockCalls, func() error { b.result.Witness(b.parent.Tree); return nil }))
	b.header, body.Block = &hashchain.HashBlock{Height: 1, Contents: b.result.Contents}, *b.result.Block()
	known := map[common.Hash]*transfer.Tx{}
	for _, tx := range b.result.Transactions {
		body.Hints, known[tx.Hash] = append(body.Hints, tx.Hint), tx
	}
	var encoded []byte
	c.Serve = s.each(n, blockCalls, func() error { encoded = codec.Encode(body); return nil })
	c.Execute = s.each(n, blockCalls, func() error { return b.execute(encoded, known) })
	c.Witnessed = s.each(n, blockCalls, func() error { return b.execute(encoded, nil) })

	relayBytes := len(codec.Encode(b.bundles))
	c.RelayBytes, c.WitnessBytes = relayBytes/max(relaytx.Count(b.bundles), 1), len(body.Witness)/n
	c.TransferBytes = (len(encoded) - relayBytes - len(body.Witness)) / n
	if s.err != nil {
		return s.err
	}
	return c.measureWrites(ctx, dir, b)
}

func (c *Costs) newSample(ctx context.Context, blockTransfers int) (*sample, error) {
	g, err := preset.Genesis(preset.Dev)
	if err != nil {
		return nil, err
	}
	b, n := &sample{genesis: g, rules: txchain.Rules(&g.Params)}, g.Params.Shards
	accounts, err := workload.NewAccounts(ctx, blockTransfers*n.Creation())
	if err != nil {
		return nil, err
	}
	payments, err := workload.Generator{Seed: 1, CrossShard: new(0.75), Shards: n}.Draw(accounts, len(accounts.Addresses))
	if err != nil {
		return nil, err
	}
	load, err := accounts.Sign(ctx, b.rules, payments)
	if err != nil {
		return nil, err
	}
	load.Fund(g)
	var s stopwatch
	byShard := make([][]*transfer.Tx, n.Creation())
	c.Recover = s.each(len(load.Raw), 1, func() error {
		for _, raw := range load.Raw {
			parsed, err := b.rules.Parse(raw)
			if err != nil {
				return err
			}
			tx, err := parsed.Recover()
			if err != nil {
				return err
			}
			byShard[n.Of(tx.From)] = append(byShard[n.Of(tx.From)], tx)
		}
		return nil
	})
	for id := shard.ID(1); int(id) < n.Creation() && s.err == nil; id++ {
		for _, bundle := range txchain.Outgoing(n, &hashchain.HashBlock{Shard: id, Height: 1}, byShard[id]) {
			if bundle.Destination == 0 {
				b.bundles = append(b.bundles, bundle.FinalAt(1))
			}
		}
	}
	b.parent, b.txs = txchain.Parent{Shards: n, Tree: g.Tree(0)}, byShard[0][:min(len(byShard[0]), txchain.MaxTransactions)]
	return b, s.err
}

// admit does a storer's work on transfers before they are in a block, and after.
func (b *sample) admit() error {
	pool, now := mempool.New(mempool.DefaultLimits), time.Now()
	for offer := range slices.Chunk(b.txs, offerTransfers) {
		parsed, hints := make([]*transfer.Parsed, len(offer)), make([]transfer.Hint, len(offer))
		for i, tx := range offer {
			var err error
			if parsed[i], err = b.rules.Parse(tx.Raw); err != nil {
				return err
			}
			hints[i] = tx.Hint
		}
		txs, err := txchain.Senders(parsed, hints, pool.Get)
		for _, tx := range txs {
			account, _ := b.parent.Tree.Get(tx.From) // a whole tree proves every account
			err = errors.Join(err, pool.Add(tx, mempool.Account{Balance: account.Balance}, now))
		}
		if err != nil {
			return err
		}
	}
	for _, tx := range b.txs {
		pool.Settle(tx.From, mempool.Account{Nonce: tx.Nonce + 1}, func(common.Hash) bool { return true })
	}
	return nil
}

// execute does a storer's work on a body, or, where it knows none of the transfers, a voter's.
func (b *sample) execute(encoded []byte, known map[common.Hash]*transfer.Tx) error {
	body, err := codec.Decode[wire.Body](encoded)
	if err != nil {
		return err
	}
	parsed, err := body.Block.Parse(b.rules, b.header)
	if err != nil {
		return err
	}
	parent := b.parent
	if known == nil {
		if parent.Tree, err = statetree.FromWitness(parent.Tree.Root(), body.Witness); err != nil {
			return err
		}
	}
	txs, err := txchain.Senders(parsed, body.Hints, func(hash common.Hash) *transfer.Tx { return known[hash] })
	if err == nil {
		_, err = txchain.Execute(parent, b.header, body.Block.Bundles, txs)
	}
	return err
}

func (c *Costs) measureWrites(ctx context.Context, dir string, b *sample) (err error) {
	const syncs = 32
	quiet := slog.New(slog.DiscardHandler)
	space := local.NewSpace(ctx, dir, quiet)
	held, err := local.OpenFolder(filepath.Join(dir, "held"), space)
	if err != nil {
		return err
	}
	db, err := local.OpenDatabase(filepath.Join(dir, "chains"), space, quiet)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	chains, err := store.Open(db, hashchain.NewChain(b.genesis, sig.Real), b.genesis)
	if err != nil {
		return err
	}
	var s stopwatch
	var waits []time.Duration
	c.SyncCPU = s.each(1, syncs, func() error {
		began := time.Now()
		defer func() { waits = append(waits, time.Since(began)) }()
		return db.Write([]disk.Entry{{Key: []byte("sync"), Value: make([]byte, disk.LargeValue)}})
	})
	if s.err != nil {
		return s.err
	}
	slices.Sort(waits)
	c.SyncWait = max(waits[len(waits)/2]-c.SyncCPU, 0)
	c.Hold = s.each(len(b.txs), blockCalls, func() error {
		b.header.Height++
		return held.Put(fmt.Sprint("block-", b.header.Height), codec.Encode([]any{b.result.Outgoing, b.result.Block()}), true)
	})
	c.Store = s.each(len(b.txs), blockCalls, func() error {
		b.header.Height++
		return chains.AppendTxBlock(b.header, &store.ShardHead{Height: b.header.Height}, b.result)
	})
	return s.err
}
