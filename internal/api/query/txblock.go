package query

import (
	"context"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// TxBlock is a tx block that has been checked against its hash block. It is shared: do not change it.
type TxBlock struct {
	Header       *hashchain.HashBlock
	Bundles      []*relaytx.Bundle
	Transactions []*transfer.Parsed

	tree func() *merkle.Tree

	mu      sync.Mutex
	senders []*transfer.Tx // once someone has needed them
}

// txBlockQuestion asks for the [txchain.Block] that a beacon block made final.
type txBlockQuestion struct {
	Final  epoch.Height
	Shard  shard.ID
	Height shard.Height
}

func (*txBlockQuestion) kind() kind { return txBlockKind }

func (q *txBlockQuestion) answer(ctx context.Context, v *View) (any, error) {
	if !v.sealed(q.Shard, q.Height) {
		if _, err := v.catchUp(ctx, q.Final, func(e *engine.Engine) error { return reached(e, q.Shard, q.Final) }); err != nil {
			return nil, err
		}
	}
	return v.read(ctx, func(chains *store.Store) (any, error) {
		stored, err := chains.TxBlock(q.Shard, q.Height)
		if err != nil {
			return nil, err
		}
		return &stored.Block, nil
	})
}

// TxBlock returns the tx block of one of a beacon block's hash blocks.
func (v *View) TxBlock(ctx context.Context, final epoch.Height, header *hashchain.HashBlock) (*TxBlock, error) {
	if b, ok := v.s.txBlocks.Get(header.Hash()); ok {
		return b, nil
	}
	peers, err := v.s.storersOf(ctx, header.Shard)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(peers, here) && v.sealed(header.Shard, header.Height) {
		peers = append(peers, here) // which reads it from the keepers
	}
	return fetchFrom(ctx, v.s, header.Shard, peers, &txBlockQuestion{final, header.Shard, header.Height}, func(b *txchain.Block) (*TxBlock, error) {
		checked, err := v.checkTxBlock(header, b)
		if err != nil {
			return nil, lie{err}
		}
		return checked, nil
	})
}

// TxBlocks returns those tx blocks of a beacon block that have transactions, in order.
func (v *View) TxBlocks(ctx context.Context, b *hashchain.Block) ([]*TxBlock, error) {
	var headers []*hashchain.HashBlock
	for _, header := range b.HashBlocks() {
		if header.TxCount > 0 {
			headers = append(headers, header)
		}
	}
	blocks := make([]*TxBlock, len(headers))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxShardsAtOnce)
	for i, header := range headers {
		group.Go(func() (err error) {
			blocks[i], err = v.TxBlock(ctx, b.Height, header)
			return err
		})
	}
	return blocks, group.Wait()
}

func (v *View) checkTxBlock(header *hashchain.HashBlock, b *txchain.Block) (*TxBlock, error) {
	hash := header.Hash()
	if checked, ok := v.s.txBlocks.Get(hash); ok {
		return checked, nil
	}
	parsed, err := b.Parse(v.rulesIn(header.Epoch), header)
	if err != nil {
		return nil, err
	}
	checked := &TxBlock{Header: header, Bundles: b.Bundles, Transactions: parsed}
	checked.tree = sync.OnceValue(func() *merkle.Tree { return merkle.NewTree(txchain.Leaves(parsed)) })
	v.s.txBlocks.Add(hash, checked)
	return checked, nil
}

// include proves a transaction of a block from the node's own store.
func (v *View) include(id shard.ID, stored *store.TxBlock, i uint64) (*proof.Inclusion, error) {
	beacon, err := v.Block(stored.Final)
	if err != nil {
		return nil, err
	}
	header := beacon.HashBlock(id)
	if header == nil || i >= header.TxCount {
		return nil, store.ErrDamaged
	}
	b, err := v.checkTxBlock(header, &stored.Block)
	if err != nil {
		return nil, err
	}
	return b.include(i), nil
}

func (b *TxBlock) include(i uint64) *proof.Inclusion {
	p := &proof.Inclusion{Shard: b.Header.Shard, Raw: b.Transactions[i].Raw, Path: b.tree().Prove(int(i))}
	for _, tx := range b.Transactions[:i+1] {
		p.GasSoFar += tx.Gas
	}
	return p
}

// Senders returns a block's transactions with their senders, which is slow the first time.
func (v *View) Senders(ctx context.Context, b *TxBlock) ([]*transfer.Tx, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.senders != nil {
		return b.senders, nil
	}
	txs := make([]*transfer.Tx, len(b.Transactions))
	err := v.s.recoverEach(ctx, len(txs), func(i int) (err error) {
		txs[i], err = b.Transactions[i].Recover()
		return err
	})
	if err == nil {
		b.senders = txs
	}
	return b.senders, err
}

// Receipts returns the receipts of all a beacon block's transactions, in order.
func (v *View) Receipts(ctx context.Context, beacon *hashchain.Block) ([]*proof.Receipt, error) {
	blocks, err := v.TxBlocks(ctx, beacon)
	if err != nil {
		return nil, err
	}
	receipts := make([]*proof.Receipt, 0, beacon.TxCount)
	var gas uint64
	for _, b := range blocks {
		txs, err := v.Senders(ctx, b)
		if err != nil {
			return nil, err
		}
		for _, tx := range txs {
			gas += tx.Gas
			receipts = append(receipts, &proof.Receipt{Tx: tx, HashBlock: b.Header, Index: uint64(len(receipts)), CumulativeGas: gas})
		}
	}
	return receipts, nil
}

// ReceiptAt returns the receipt of one of a beacon block's transactions, or nil past the last.
func (v *View) ReceiptAt(ctx context.Context, beacon *hashchain.Block, i uint64) (*proof.Receipt, error) {
	for _, header := range beacon.HashBlocks() {
		if i >= header.TxCount {
			i -= header.TxCount
			continue
		}
		b, err := v.TxBlock(ctx, beacon.Height, header)
		if err != nil {
			return nil, err
		}
		return b.include(i).Verify(v.rulesIn(beacon.Epoch), beacon.HashBlocks())
	}
	return nil, nil
}
