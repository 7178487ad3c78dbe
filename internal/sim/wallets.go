package sim

import (
	"crypto/ecdsa"
	"math/big"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	hotAccounts = 2
	// maxBaseFee bounds every plan's, so that a wallet can set aside what a transfer may come to cost.
	maxBaseFee = 4e9
)

// wallets is the network's users.
type wallets struct {
	byAddress map[common.Address]*account
	users     []*account // the hot ones first
	spare     []*account // for the operators of newcomers
	squatters []*account
	signed    []*transfer.Tx
	pending   []*payment
	settled   int
}

type account struct {
	key     *ecdsa.PrivateKey
	address common.Address
	nonce   uint64
	budget  coin.Amount // what is final, less all that its transfers could cost
}

// payment is a transaction that is not final. Once a node has accepted it, its wallet leaves it
// to that node, unless the node says that it has dropped it or loses part of its disk.
type payment struct {
	tx           *transfer.Tx
	replaced     []common.Hash // by tx, since they offered less than a new base fee
	taker        *member       // or nil
	life, losses int           // the taker's, when it was asked
	accepted     bool
}

func (r *run) newAccount(coins uint64) *account {
	seed := r.newSeed()
	seed[0] &= 0x7f // below the order of the curve
	key, err := crypto.ToECDSA(seed[:])
	r.must(err)
	a := &account{key: key, address: crypto.PubkeyToAddress(key.PublicKey), budget: coin.Coins(coins)}
	if r.wallets.byAddress == nil {
		r.wallets.byAddress = map[common.Address]*account{}
	}
	r.wallets.byAddress[a.address] = a
	return a
}

// planTransfers spreads transfers over some time, in small bursts.
func (r *run) planTransfers(count int, over time.Duration) {
	for count > 0 {
		burst := min(count, 1+r.Rand.IntN(5))
		count -= burst
		r.After(r.Between(0, over-time.Millisecond), func() {
			for range burst {
				r.payAtRandom()
			}
		})
	}
}

func (r *run) payAtRandom() {
	to := r.anyUser().address
	if r.Chance(10) {
		to = common.BytesToAddress(new(r.newSeed())[:])
	}
	var memo []byte
	if r.shape.memos > 0 && r.Chance(r.shape.memos) {
		memo = make([]byte, transfer.MaxMemoBytes-r.Rand.IntN(100))
		_, _ = r.Read(memo) // never fails
	}
	from := r.anyUser()
	r.pay(from, to, from.budget.Percent(uint64(r.Rand.IntN(60))), memo)
}

// takeUser gives up a user of a shard who has coins and has never sent any, or returns nil.
func (w *wallets) takeUser(n shard.Count, id shard.ID) *account {
	for i := len(w.users) - 1; i > hotAccounts; i-- {
		if a := w.users[i]; n.Of(a.address) == id && a.nonce == 0 && a.budget.Cmp(coin.Coins(accountCoins)) == 0 {
			w.users = slices.Delete(w.users, i, i+1)
			return a
		}
	}
	return nil
}

func (r *run) anyUser() *account {
	if r.Chance(40) {
		return pick(r, r.wallets.users[:hotAccounts])
	}
	return pick(r, r.wallets.users)
}

// pay signs a transfer and gives it to some node, if the account can afford it.
func (r *run) pay(from *account, to common.Address, value coin.Amount, data []byte) {
	if p := r.sign(from, to, value, data); p != nil {
		r.submit(pick(r, r.members), p)
	}
}

// sign returns a payment, or nil if the account cannot afford it.
func (r *run) sign(from *account, to common.Address, value coin.Amount, data []byte) *payment {
	const spareGas = 15_000
	rest, affordable := from.budget.Sub(value.Plus(coin.Wei((transfer.IntrinsicGas(data, nil) + spareGas) * 2 * maxBaseFee)))
	if !affordable {
		return nil
	}
	p := &payment{tx: r.signAt(from.nonce, from, to, value, data)}
	from.budget, from.nonce, r.wallets.pending = rest, from.nonce+1, append(r.wallets.pending, p)
	return p
}

// signAt returns a transaction of any type, which offers up to twice the present base fee.
func (r *run) signAt(nonce uint64, from *account, to common.Address, value coin.Amount, data []byte) *transfer.Tx {
	chainID, gas := new(big.Int).SetUint64(r.chain.ChainID), transfer.IntrinsicGas(data, nil)+uint64(r.Rand.IntN(3))*5000
	price := new(big.Int).SetUint64(r.chain.BaseFee + r.Rand.Uint64N(r.chain.BaseFee))
	tip := new(big.Int).SetUint64(r.Rand.Uint64N(r.chain.BaseFee))
	signed, err := types.SignNewTx(from.key, types.NewLondonSigner(chainID), pick(r, []types.TxData{
		&types.LegacyTx{Nonce: nonce, To: &to, Value: value.Big(), Data: data, Gas: gas, GasPrice: price},
		&types.AccessListTx{
			ChainID: chainID, Nonce: nonce, To: &to, Value: value.Big(), Data: data, Gas: gas + 5000, GasPrice: price,
			AccessList: types.AccessList{{Address: to, StorageKeys: []common.Hash{{}}}},
		},
		&types.DynamicFeeTx{ChainID: chainID, Nonce: nonce, To: &to, Value: value.Big(), Data: data, Gas: gas, GasFeeCap: price, GasTipCap: tip},
	}))
	r.must(err)
	raw, err := signed.MarshalBinary()
	r.must(err)
	parsed, err := txchain.Rules(&r.chain.Params).Parse(raw)
	r.must(err)
	tx, err := parsed.Recover()
	r.must(err)
	r.wallets.signed = append(r.wallets.signed, tx)
	return tx
}

func (r *run) submit(m *member, payments ...*payment) {
	if !m.honest() || !m.Up() {
		return
	}
	var txs []*transfer.Tx
	for _, p := range payments {
		*p, txs = payment{tx: p.tx, replaced: p.replaced, taker: m, life: m.Life(), losses: m.losses}, append(txs, p.tx)
	}
	m.Do(func(e *engine.Engine) {
		e.Submit(txs, func(refusals []error) {
			for i, p := range payments {
				if p.accepted = m.Up() && refusals[i] == nil; !p.accepted {
					p.taker = nil
				}
			}
		})
	})
}

// followPayments asks again for those that no node answers for, and offers more if the base fee has risen.
func (r *run) followPayments() {
	var orphans []*payment
	for _, p := range r.wallets.pending {
		switch m := p.taker; {
		case m == nil, m.losses != p.losses, !p.accepted && m.Life() != p.life:
			p.taker, orphans = nil, append(orphans, p)
			if tx := p.tx; tx.FeeCap.Cmp(coin.Wei(r.chain.BaseFee)) < 0 {
				p.tx, p.replaced = r.signAt(tx.Nonce, r.wallets.byAddress[tx.From], tx.To, tx.Value, tx.Data), append(p.replaced, tx.Hash)
			}
		case p.accepted && m.Up():
			if tx, reason := m.Engine().Pending(p.tx.Hash); reason != "" {
				r.note("%v has dropped transaction %.4x: %s", m, p.tx.Hash[:], reason)
				p.taker = nil
			} else if tx == nil && r.captive(r.chain.Shards.Of(p.tx.From)) {
				r.note("%v was told that transaction %.4x is final", m, p.tx.Hash[:])
				p.taker = nil
			} else if tx == nil {
				r.fail(checkTaken, "%v accepted transaction %.4x, which is not final, and has forgotten it", m, p.tx.Hash[:])
			}
		}
	}
	if len(orphans) > 0 && r.Chance(50) {
		r.submit(pick(r, r.members), orphans...)
	}
}

// final lets the receiver of a final transaction spend it at once, as a wallet with a receipt would.
func (w *wallets) final(hash common.Hash) {
	i := slices.IndexFunc(w.pending, func(p *payment) bool { return p.tx.Hash == hash || slices.Contains(p.replaced, hash) })
	if i < 0 {
		return
	}
	if tx := w.pending[i].tx; w.byAddress[tx.To] != nil {
		w.byAddress[tx.To].budget = w.byAddress[tx.To].budget.Plus(tx.Value)
	}
	w.pending = slices.Delete(w.pending, i, i+1)
	w.settled++
}
