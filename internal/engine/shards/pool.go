package shards

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/txchain"
)

// Pool returns the shard's mempool.
func (st *Storer) Pool() *mempool.Pool { return st.pool }

// Admit adds a transaction to the mempool, or says why not.
func (st *Storer) Admit(tx *transfer.Tx, now time.Time) error {
	tx, err := transfer.Reprice(st.rules, tx)
	if err != nil {
		return err
	}
	return st.pool.Add(tx, st.account(tx.From), now)
}

// reprice keeps the mempool under the rules of the next block.
func (st *Storer) reprice() {
	if rules := txchain.Rules(&st.head.Chain().Params); rules != st.rules {
		st.rules = rules
		st.pool.Reprice(rules)
	}
}

// account returns an account with the credits that are in flight to it.
func (st *Storer) account(address common.Address) mempool.Account {
	a, _ := st.tree.Get(address) // a whole tree proves every account
	return mempool.Account{Nonce: a.Nonce, Balance: a.Balance.Plus(st.incoming.credit[address])}
}

// HasCredits reports whether the storer has all the bundles in flight to its shard at a height.
func (st *Storer) HasCredits(h epoch.Height) bool {
	for _, notice := range st.head.State().Tips[st.id].Inbox {
		if notice.Height <= h && st.incoming.find(notice.Position) == nil {
			return false
		}
	}
	return st.AtTip() || len(st.incoming.bundles) > 0 && st.incoming.bundles[len(st.incoming.bundles)-1].Final > h
}

// Candidates picks transactions for a block, leaving out those to shards whose inbox lags.
func (st *Storer) Candidates() []*transfer.Tx {
	n, operations, takes := st.head.Shards(), 0, st.head.State().TakesOperationsFrom(st.id)
	return st.pool.Candidates(st.head.Chain().BlockSize(), func(tx *transfer.Tx) bool {
		destination := txchain.Destination(n, tx.To)
		if destination == n.Combining() {
			if operations++; operations > txchain.MaxOperations || !takes {
				return true
			}
		}
		return destination != st.id && st.head.State().Tips[destination].Inbox.Lags(n)
	})
}

// settlePool takes a final block's transactions out of the mempool, and whatever they have ruled out.
func (st *Storer) settlePool(r *txchain.Result) {
	st.pool.NoteFinal(r.Transactions)
	final := func(hash common.Hash) bool {
		_, ok := st.pool.Final(hash)
		return ok
	}
	settled := make(map[common.Address]bool, len(r.Transactions))
	for _, tx := range r.Transactions {
		if !settled[tx.From] {
			settled[tx.From] = true
			st.pool.Settle(tx.From, st.account(tx.From), final)
		}
	}
	st.shards.events.Final(r.Transactions)
}
