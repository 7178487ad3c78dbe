package ledger

import (
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
)

var stakingAddress = common.HexToAddress("0x5374")

// ErrRelay marks a relay that was credited twice, out of order, altered, or never sent.
var ErrRelay = errors.New("a relay is not the next that was sent")

// Relay is coins on their way to another shard, or to or from the beacon.
type Relay struct {
	Tx     common.Hash
	To     common.Address
	Amount *big.Int
}

func (r Relay) equal(other Relay) bool {
	return r.Tx == other.Tx && r.To == other.To && r.Amount.Cmp(other.Amount) == 0
}

type sent struct {
	Relay
	From   common.Address
	data   []byte
	height uint64
}

// ShardBlock is a final block of a creation shard.
type ShardBlock struct {
	Shard        int
	Credits      []Relay
	Transactions [][]byte
}

// InFlight returns the coins that have been debited and not yet credited: all of them, and those for one account.
func (l *Ledger) InFlight(to common.Address) (all, its *big.Int) {
	all, its = new(big.Int), new(big.Int)
	for _, queue := range l.inFlight {
		for _, r := range queue {
			if all.Add(all, r.Amount); r.To == to {
				its.Add(its, r.Amount)
			}
		}
	}
	return all, its
}

// Undelivered counts the relays in flight, the payouts not yet sent, and the withdrawals not yet due.
func (l *Ledger) Undelivered() int {
	count := len(l.payouts)
	for _, queue := range l.inFlight {
		count += len(queue)
	}
	for _, v := range l.Validators {
		count += len(v.unbonding)
	}
	return count
}

func (l *Ledger) applyShard(b ShardBlock) error {
	credits, err := l.deliver(b.Shard, b.Credits)
	if err != nil {
		return err
	}
	for _, r := range credits {
		l.credit(r.To, r.Amount)
	}
	for i, raw := range b.Transactions {
		if err := l.transfer(b.Shard, raw); err != nil {
			return fmt.Errorf("transaction %d: %w", i, err)
		}
	}
	return nil
}

// deliver takes relays off the front of a destination's queue.
func (l *Ledger) deliver(destination int, relays []Relay) ([]sent, error) {
	queue := l.inFlight[destination]
	for i, r := range relays {
		if i >= len(queue) || !r.equal(queue[i].Relay) || queue[i].height == l.height {
			return nil, fmt.Errorf("%w: %v wei to %v, of transaction %v", ErrRelay, r.Amount, r.To, r.Tx)
		}
	}
	l.inFlight[destination] = queue[len(relays):]
	return queue[:len(relays)], nil
}

// Account returns an account, which is empty if it was never used.
func (l *Ledger) Account(address common.Address) Account {
	if a, used := l.Accounts[address]; used {
		return a
	}
	return Account{Balance: zero}
}

func (l *Ledger) credit(to common.Address, amount *big.Int) {
	a := l.Account(to)
	l.Accounts[to] = Account{a.Nonce, plus(a.Balance, amount)}
}

func (l *Ledger) transfer(shard int, raw []byte) error {
	tx := new(types.Transaction)
	if err := tx.UnmarshalBinary(raw); err != nil {
		return err
	}
	from, err := types.Sender(types.NewLondonSigner(new(big.Int).SetUint64(l.rules.ChainID)), tx)
	if err != nil {
		return err
	}
	sender := l.Account(from)
	if l.ShardOf(from) != shard || tx.Nonce() != sender.Nonce || sender.Balance.Cmp(tx.Cost()) < 0 {
		return fmt.Errorf("%v lives elsewhere, is not at nonce %d, or cannot pay", from, tx.Nonce())
	}
	price := plus(new(big.Int).SetUint64(l.rules.BaseFee), tx.GasTipCap())
	if price.Cmp(tx.GasFeeCap()) > 0 {
		price = tx.GasFeeCap()
	}
	fee := times(price, gas(tx))
	l.Accounts[from] = Account{sender.Nonce + 1, minus(sender.Balance, plus(tx.Value(), fee))}
	l.income = plus(l.income, fee)

	destination := l.ShardOf(*tx.To())
	if *tx.To() == stakingAddress {
		destination = l.beacon()
	}
	if destination == shard {
		l.credit(*tx.To(), tx.Value())
	} else {
		l.inFlight[destination] = append(l.inFlight[destination], sent{Relay{tx.Hash(), *tx.To(), tx.Value()}, from, tx.Data(), l.height})
	}
	return nil
}

func gas(tx *types.Transaction) uint64 {
	total := 21_000 + 2400*len(tx.AccessList()) + 1900*tx.AccessList().StorageKeys()
	for _, b := range tx.Data() {
		if total += 4; b != 0 {
			total += 12
		}
	}
	return uint64(total)
}

func (l *Ledger) owe(to common.Address, amount *big.Int, cause common.Hash) {
	if amount.Sign() > 0 {
		l.payouts = append(l.payouts, Relay{cause, to, amount})
	}
}

func (l *Ledger) payOut(payouts []Relay) error {
	for _, p := range payouts {
		i := slices.IndexFunc(l.payouts, p.equal)
		if i < 0 {
			return fmt.Errorf("the beacon pays %v wei to %v, which it does not owe", p.Amount, p.To)
		}
		l.payouts = slices.Delete(l.payouts, i, i+1)
		l.inFlight[l.ShardOf(p.To)] = append(l.inFlight[l.ShardOf(p.To)], sent{Relay: p, height: l.height})
	}
	return nil
}
