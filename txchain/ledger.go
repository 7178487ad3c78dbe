package txchain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

var (
	errNoRoom       = errors.New("the block has no room for it")
	errForeign      = errors.New("its sender lives in another shard")
	errNonce        = errors.New("its nonce is not the sender's next")
	errCannotPay    = errors.New("its sender cannot pay for it")
	errOperationBig = fmt.Errorf("a staking operation has at most %d bytes", epoch.MaxOperationBytes)
)

// ledger is a block in the making.
type ledger struct {
	parent   Parent
	accounts map[common.Address]*account
	room     []account // from which they are cut, to spare the allocator
	outbox   relaytx.Outbox
	leaves   []common.Hash
	bytes    int
	result   Result
}

type account struct {
	statetree.Account
	before statetree.Account
}

// newLedger makes room for what a block usually touches: its senders, and the receivers of its relays.
func newLedger(parent Parent, bundles []*relaytx.Bundle, txs []*transfer.Tx) *ledger {
	touched := relaytx.Count(bundles) + len(txs)
	return &ledger{
		parent: parent, accounts: make(map[common.Address]*account, touched), room: make([]account, touched),
		outbox: relaytx.Outbox{}, leaves: make([]common.Hash, 0, len(txs)),
		result: Result{Transactions: slices.Grow([]*transfer.Tx(nil), len(txs)), touched: make([]common.Address, 0, touched)},
	}
}

func (l *ledger) account(address common.Address) (*account, error) {
	if a, ok := l.accounts[address]; ok {
		return a, nil
	}
	stored, err := l.parent.Tree.Get(address)
	if err != nil {
		return nil, fmt.Errorf("account %v: %w", address, err)
	}
	if len(l.room) == 0 {
		l.room = make([]account, 1+len(l.accounts)/8)
	}
	a := &l.room[0]
	*a, l.room = account{stored, stored}, l.room[1:]
	l.accounts[address] = a
	l.result.touched = append(l.result.touched, address)
	return a, nil
}

func (l *ledger) credit(to common.Address, amount coin.Amount) error {
	receiver, err := l.account(to)
	if err == nil {
		receiver.Balance = receiver.Balance.Plus(amount)
	}
	return err
}

func (l *ledger) creditAll(bundles []*relaytx.Bundle) (err error) {
	if room := l.parent.Size.Relays(); relaytx.Count(bundles) > room {
		return fmt.Errorf("the block credits more than %d relays", room)
	}
	l.result.Bundles = bundles
	if l.result.Contents.Credit, err = relaytx.CreditOf(l.parent.Shard, l.parent.Cursor, bundles); err != nil {
		return err
	}
	for _, b := range bundles {
		for i := range b.Relays {
			if err := l.credit(b.Relays[i].To, b.Relays[i].Amount); err != nil {
				return err
			}
		}
	}
	return nil
}

// run applies a transaction, or fails and changes no account.
func (l *ledger) run(tx *transfer.Tx) error {
	n := l.parent.Shards
	destination := Destination(n, tx.To)
	staking := destination == n.Combining()
	switch {
	case len(l.leaves) == l.parent.Size.Transactions(), l.bytes+len(tx.Raw) > MaxTransactionBytes,
		staking && len(l.outbox[destination]) == MaxOperations:
		return errNoRoom
	case staking && len(tx.Data) > epoch.MaxOperationBytes:
		return errOperationBig
	case n.Of(tx.From) != l.parent.Shard:
		return errForeign
	}
	sender, err := l.account(tx.From)
	switch {
	case err != nil:
		return err
	case tx.Nonce != sender.Nonce:
		return errNonce
	case sender.Balance.Cmp(tx.MaxCost) < 0:
		return errCannotPay
	}
	return l.move(tx, destination)
}

func (l *ledger) move(tx *transfer.Tx, destination shard.ID) error {
	sender, err := l.account(tx.From)
	if err != nil {
		return err
	}
	if destination != l.parent.Shard {
		l.outbox[destination] = append(l.outbox[destination], relayOf(tx))
	} else if err := l.credit(tx.To, tx.Value); err != nil {
		return err
	}
	sender.Nonce++
	sender.Balance, _ = sender.Balance.Sub(tx.Value.Plus(tx.Fee)) // MaxCost is no less

	contents := &l.result.Contents
	contents.TxCount++
	contents.Gas += tx.Gas
	contents.Fees = contents.Fees.Plus(tx.Fee)
	l.leaves = append(l.leaves, Leaf(tx.Hash, contents.Gas))
	l.bytes += len(tx.Raw)
	l.result.Transactions = append(l.result.Transactions, tx)
	return nil
}

func relayOf(tx *transfer.Tx) relaytx.Relay {
	relay := relaytx.Relay{Tx: tx.Hash, From: tx.From, To: tx.To, Amount: tx.Value}
	if tx.To == epoch.StakingAddress {
		relay.Data = tx.Data
	}
	return relay
}

func (l *ledger) finish() (*Result, error) {
	r := l.result
	r.Changes = make([]statetree.Entry, 0, len(r.touched))
	for _, address := range r.touched {
		if a := l.accounts[address]; a.Account != a.before {
			r.Changes = append(r.Changes, statetree.Entry{Address: address, Account: a.Account})
		}
	}
	var err error
	if r.Tree, err = l.parent.Tree.Update(r.Changes); err != nil {
		return nil, err
	}
	sealed := l.outbox.Seal(l.parent.Shard, l.parent.Height+1)
	r.Outgoing = sealed.Bundles
	r.Contents.TxRoot, r.Contents.StateRoot = merkle.Root(l.leaves), r.Tree.Root()
	r.Contents.RelayRoot, r.Contents.Destinations = sealed.Root, sealed.Destinations
	return &r, nil
}
