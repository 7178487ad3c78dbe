package query

import (
	"context"
	"maps"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/shard"
)

// poolQuestion asks for the size of a shard's mempool, and for some of its transactions.
type poolQuestion struct {
	Height epoch.Height
	Shard  shard.ID
	Limit  uint64
	Sender *common.Address `rlp:"nil"` // or all
}

type poolAnswer struct {
	PoolSize
	ReadyList, GappedList [][]byte
}

// PoolSize counts pending transactions: those that can be executed, and those behind a missing nonce.
type PoolSize struct{ Ready, Gapped uint64 }

// Pool is pending transactions, divided as in [PoolSize].
type Pool struct{ Ready, Gapped []*transfer.Tx }

func (*poolQuestion) kind() kind { return poolKind }

func (q *poolQuestion) answer(ctx context.Context, v *View) (any, error) {
	if q.Limit > MaxPoolListed {
		return nil, errMalformed
	}
	var a poolAnswer
	room := maxPoolBytes
	raws := func(txs []*transfer.Tx) (list [][]byte) {
		for _, tx := range txs {
			if room -= len(tx.Raw); room >= 0 {
				list = append(list, tx.Raw)
			}
		}
		return list
	}
	_, err := v.catchUp(ctx, q.Height, func(e *engine.Engine) error {
		if err := reached(e, q.Shard, q.Height); err != nil {
			return err
		}
		ready, gapped := e.Mempool(q.Shard).Count()
		a.PoolSize = PoolSize{uint64(ready), uint64(gapped)}
		readyList, gappedList := e.Mempool(q.Shard).List(q.Sender, int(q.Limit))
		a.ReadyList, a.GappedList = raws(readyList), raws(gappedList)
		return nil
	})
	return &a, err
}

// checkPool checks that each transaction is signed, and by a sender that was asked about.
func (v *View) checkPool(ctx context.Context, q *poolQuestion, a *poolAnswer) (Pool, error) {
	raws := slices.Concat(a.ReadyList, a.GappedList)
	if uint64(len(raws)) > q.Limit {
		return Pool{}, lied("more pending transactions than were asked for")
	}
	txs, rules := make([]*transfer.Tx, len(raws)), v.pendingRules()
	err := v.s.recoverEach(ctx, len(raws), func(i int) error {
		parsed, err := rules.Parse(raws[i])
		if err == nil {
			txs[i], err = parsed.Recover()
		}
		if err != nil {
			return lie{err}
		}
		if from := txs[i].From; v.chain().Shards.Of(from) != q.Shard || q.Sender != nil && from != *q.Sender {
			return lied("a pending transaction of %v, who was not asked about", from)
		}
		return nil
	})
	return Pool{txs[:len(a.ReadyList):len(a.ReadyList)], txs[len(a.ReadyList):]}, err
}

// PoolOf returns a sender's pending transactions: for each nonce, the best offer that one of a few storers has.
func (v *View) PoolOf(ctx context.Context, sender common.Address) (pool Pool, err error) {
	q := &poolQuestion{v.Height(), v.chain().Shards.Of(sender), MaxPoolListed, &sender}
	pools, err := canvass(ctx, v.s, q.Shard, q, func(a *poolAnswer) (Pool, error) { return v.checkPool(ctx, q, a) })
	if err != nil {
		return Pool{}, err
	}
	accounts, err := v.Accounts(ctx, v.Height(), sender)
	if err != nil {
		return Pool{}, err
	}
	best, next := map[uint64]*transfer.Tx{}, accounts[0].Nonce
	for _, p := range pools {
		for _, tx := range slices.Concat(p.Ready, p.Gapped) {
			if rival := best[tx.Nonce]; tx.Nonce >= next && (rival == nil || tx.FeeCap.Cmp(rival.FeeCap) > 0) {
				best[tx.Nonce] = tx
			}
		}
		// A storer that is a block ahead has executed the nonces below its first.
		if len(p.Ready) > 0 && best[next] == nil {
			next = max(next, p.Ready[0].Nonce)
		}
	}
	for _, nonce := range slices.Sorted(maps.Keys(best)) {
		if nonce <= next {
			pool.Ready, next = append(pool.Ready, best[nonce]), max(next, nonce+1)
		} else {
			pool.Gapped = append(pool.Gapped, best[nonce])
		}
	}
	return pool, nil
}

// Pools returns every shard's pending transactions, up to an equal share of a limit, on one storer's word for each.
func (v *View) Pools(ctx context.Context, limit int) ([]Pool, error) {
	return askPools(ctx, v, min(MaxPoolListed, limit/v.chain().Shards.Creation()), func(q *poolQuestion, a *poolAnswer) (Pool, error) { return v.checkPool(ctx, q, a) })
}

// PoolSizes counts every shard's pending transactions, likewise.
func (v *View) PoolSizes(ctx context.Context) ([]PoolSize, error) {
	return askPools(ctx, v, 0, func(_ *poolQuestion, a *poolAnswer) (PoolSize, error) { return a.PoolSize, nil })
}

func askPools[R any](ctx context.Context, v *View, limit int, check func(*poolQuestion, *poolAnswer) (R, error)) ([]R, error) {
	results := make([]R, v.chain().Shards.Creation())
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxShardsAtOnce)
	for id := range results {
		group.Go(func() (err error) {
			q := &poolQuestion{Height: v.Height(), Shard: shard.ID(id), Limit: uint64(limit)}
			results[id], err = fetch(ctx, v.s, q.Shard, q, func(a *poolAnswer) (R, error) { return check(q, a) })
			return err
		})
	}
	return results, group.Wait()
}
