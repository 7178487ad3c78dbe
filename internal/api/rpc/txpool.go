package rpc

import (
	"context"
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/internal/base/transfer"
)

// halves is a mempool as go-ethereum divides it: what can be executed, and what waits for a lower nonce.
type halves[T any] struct {
	Pending T `json:"pending"`
	Queued  T `json:"queued"`
}

// bySender has addresses with their checksums as its keys, and then nonces in decimal.
type bySender[T any] map[string]map[uint64]T

func (s bySender[T]) add(txs []*transfer.Tx, show func(*transfer.Tx) T) {
	for _, tx := range txs {
		from := tx.From.Hex()
		if s[from] == nil {
			s[from] = map[uint64]T{}
		}
		s[from][tx.Nonce] = show(tx)
	}
}

func (a *txpoolAPI) ContentFrom(ctx context.Context, sender common.Address) (*halves[map[uint64]*ethTransaction], error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	pool, err := v.PoolOf(ctx, sender)
	byNonce := func(txs []*transfer.Tx) map[uint64]*ethTransaction {
		shown := map[uint64]*ethTransaction{}
		for _, tx := range txs {
			shown[tx.Nonce] = pendingTransaction(tx)
		}
		return shown
	}
	return &halves[map[uint64]*ethTransaction]{byNonce(pool.Ready), byNonce(pool.Gapped)}, err
}

func (a *txpoolAPI) Content(ctx context.Context) (*halves[bySender[*ethTransaction]], error) {
	return listPools(ctx, a, pendingTransaction)
}

func (a *txpoolAPI) Inspect(ctx context.Context) (*halves[bySender[string]], error) {
	return listPools(ctx, a, func(tx *transfer.Tx) string {
		return fmt.Sprintf("%v: %v wei + %d gas × %v wei", tx.To, tx.Value, envelope(tx.Parsed).Gas(), tx.FeeCap)
	})
}

func listPools[T any](ctx context.Context, a *txpoolAPI, show func(*transfer.Tx) T) (*halves[bySender[T]], error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	pools, err := v.Pools(ctx, maxPoolListed)
	if err != nil {
		return nil, err
	}
	all := &halves[bySender[T]]{bySender[T]{}, bySender[T]{}}
	for _, pool := range pools {
		all.Pending.add(pool.Ready, show)
		all.Queued.add(pool.Gapped, show)
	}
	return all, nil
}

func (a *txpoolAPI) Status(ctx context.Context) (sum halves[hexutil.Uint64], err error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return sum, err
	}
	sizes, err := v.PoolSizes(ctx)
	for _, size := range sizes {
		sum.Pending += hexutil.Uint64(size.Ready)
		sum.Queued += hexutil.Uint64(size.Gapped)
	}
	return sum, err
}
