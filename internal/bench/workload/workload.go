// Package workload makes the transfers of a benchmark, and works out the state that they must lead to.
package workload

import (
	"context"
	"crypto/ecdsa"
	"errors"
	"fmt"
	"math/big"
	"runtime"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/params"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/shard"
)

// A workload is kept in memory.
const (
	MaxTransfers = 10_000_000
	MaxAccounts  = 2_000_000
)

const (
	tipPerGas = params.GWei
	// spareCoins is what a sender has beyond its values and fees.
	spareCoins = 10
)

var errTooMuch = errors.New("the transfers' values add up to more than a network can hold")

// Payment is a transfer between two accounts, by their numbers.
type Payment struct {
	From, To int
	Value    coin.Amount
}

// Accounts are keys that anyone can compute, and their addresses.
type Accounts struct {
	Addresses []common.Address
	keys      []*ecdsa.PrivateKey
}

// NewAccounts returns the first n accounts.
func NewAccounts(ctx context.Context, n int) (*Accounts, error) {
	a := &Accounts{make([]common.Address, n), make([]*ecdsa.PrivateKey, n)}
	return a, inParallel(ctx, n, func(i int) (err error) {
		if a.keys[i], err = crypto.ToECDSA(crypto.Keccak256(fmt.Append(nil, "account ", i))); err == nil {
			a.Addresses[i] = crypto.PubkeyToAddress(a.keys[i].PublicKey)
		}
		return err
	})
}

// Workload is signed transfers, which can run in any order that keeps each sender's.
type Workload struct {
	*Accounts
	Payments []Payment
	Raw      [][]byte

	fee   coin.Amount
	funds []coin.Amount // by account
}

// Sign makes a type 2 transfer of each payment, with a tip of one gwei and room for the base fee to double.
func (a *Accounts) Sign(ctx context.Context, rules transfer.Rules, payments []Payment) (*Workload, error) {
	w := &Workload{
		Accounts: a, Payments: payments, Raw: make([][]byte, len(payments)),
		fee: coin.Wei(params.TxGas * (rules.BaseFee + tipPerGas)), funds: make([]coin.Amount, len(a.keys)),
	}
	nonces, sent, total := make([]uint64, len(payments)), make([]uint64, len(a.keys)), coin.Amount{}
	for i, p := range payments {
		if sent[p.From] == 0 {
			w.funds[p.From] = coin.Coins(spareCoins)
		}
		var ok bool
		if total, ok = total.Add(p.Value); ok {
			_, ok = total.WholeCoins()
		}
		if !ok {
			return nil, errTooMuch
		}
		nonces[i], sent[p.From] = sent[p.From], sent[p.From]+1
		w.funds[p.From] = w.funds[p.From].Plus(p.Value).Plus(w.fee)
	}
	signer := types.NewLondonSigner(new(big.Int).SetUint64(rules.ChainID))
	return w, inParallel(ctx, len(payments), func(i int) error {
		p := payments[i]
		tx, err := types.SignNewTx(a.keys[p.From], signer, &types.DynamicFeeTx{
			ChainID: signer.ChainID(), Nonce: nonces[i], To: &a.Addresses[p.To], Value: p.Value.Big(),
			Gas: params.TxGas, GasTipCap: big.NewInt(tipPerGas), GasFeeCap: new(big.Int).SetUint64(2*rules.BaseFee + tipPerGas),
		})
		if err == nil {
			w.Raw[i], err = tx.MarshalBinary()
		}
		return err
	})
}

// Fund gives each sender, in a genesis, all that it will send.
func (w *Workload) Fund(g *hashchain.Genesis) {
	for i, funds := range w.funds {
		if !funds.IsZero() {
			g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: w.Addresses[i], Balance: funds})
		}
	}
}

// First returns the first n transfers, with the same funding.
func (w *Workload) First(n int) *Workload {
	first := *w
	first.Payments, first.Raw = w.Payments[:n], w.Raw[:n]
	return &first
}

// Outcome returns each account as it is once every transfer is final and credited.
func (w *Workload) Outcome() []statetree.Account {
	accounts := make([]statetree.Account, len(w.funds))
	for i := range accounts {
		accounts[i].Balance = w.funds[i]
	}
	for _, p := range w.Payments {
		from, to := &accounts[p.From], &accounts[p.To]
		from.Nonce++
		from.Balance, _ = from.Balance.Sub(p.Value.Plus(w.fee)) // its funds cover it
		to.Balance = to.Balance.Plus(p.Value)
	}
	return accounts
}

// Shards returns each account's shard.
func (a *Accounts) Shards(n shard.Count) []shard.ID {
	ids := make([]shard.ID, len(a.Addresses))
	for i, address := range a.Addresses {
		ids[i] = n.Of(address)
	}
	return ids
}

// CrossShard returns the share of the transfers whose receiver lives in another shard.
func (w *Workload) CrossShard(n shard.Count) float64 {
	ids, cross := w.Shards(n), 0
	for _, p := range w.Payments {
		if ids[p.From] != ids[p.To] {
			cross++
		}
	}
	return float64(cross) / float64(max(len(w.Payments), 1))
}

func inParallel(ctx context.Context, n int, do func(i int) error) error {
	const chunk = 500
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for first := 0; first < n; first += chunk {
		workers.Go(func() error {
			err := ctx.Err()
			for i := first; i < min(first+chunk, n) && err == nil; i++ {
				err = do(i)
			}
			return err
		})
	}
	return workers.Wait()
}
