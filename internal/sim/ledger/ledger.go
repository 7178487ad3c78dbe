// Package ledger is the chain's money as one plain ledger, to check nodes against.
//
// It imports nothing of the node. It has no trees, bundles, cursors or reward levels: there is one
// map of accounts, one queue of relays for each shard, and rewards are credited as they are shared.
package ledger

import (
	"crypto/sha256"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common"
)

// Rules are the parameters of an epoch that bear on money.
type Rules struct {
	Genesis                        common.Hash
	Protocol, ChainID, BaseFee     uint64
	Shards                         int
	EpochTime, MinEpochBlocks      uint64 // the time in milliseconds
	WithdrawalEpochs, SlashPercent uint64
	MinStake, Subsidy              *big.Int
}

// Account is a balance and a nonce. No amount in this package is ever changed in place.
type Account struct {
	Nonce   uint64
	Balance *big.Int
}

// Ledger is all the money after some block.
type Ledger struct {
	Accounts   map[common.Address]Account
	Validators map[common.Address]*Validator
	// Table and Coming are the voters of this epoch and the next.
	Table, Coming Table

	rules    *Rules   // of this epoch
	byEpoch  []*Rules // up to the next
	inFlight [][]sent // by destination; the last is the beacon
	payouts  []Relay  // that the beacon has yet to send

	reserve, income *big.Int // of the reward pool

	height, epoch        uint64
	beganHeight, beganAt uint64
	present              map[common.Address]bool
}

// Block is what a beacon block says happened. The ledger works out what follows from it.
type Block struct {
	Time       uint64
	Offences   []Offence
	Requests   []Request
	Deciders   []common.Address // of the parent
	Shards     []ShardBlock     // in ascending order of shard
	Operations []Relay
	Payouts    []Relay
	Adoption   *Adoption // or nil
}

// New returns the ledger of a genesis.
func New(rules Rules, at uint64, pool *big.Int, balances map[common.Address]*big.Int, senate map[common.Address]*Validator) *Ledger {
	l := &Ledger{
		Accounts: map[common.Address]Account{}, Validators: senate, rules: &rules, byEpoch: []*Rules{&rules, &rules}, inFlight: make([][]sent, rules.Shards),
		reserve: pool, income: zero, beganAt: at, present: map[common.Address]bool{},
	}
	for address, balance := range balances {
		l.Accounts[address] = Account{Balance: balance}
	}
	for _, v := range senate {
		v.Rewards = zero
	}
	l.Table, l.Coming = l.voters(0), l.voters(1)
	return l
}

// Apply takes the next block, or says which rule it breaks.
func (l *Ledger) Apply(b *Block) error {
	if l.height > l.beganHeight {
		for _, address := range b.Deciders {
			l.present[address] = true
		}
	}
	l.height++
	for _, o := range b.Offences {
		if err := l.slash(o); err != nil {
			return err
		}
	}
	for _, q := range b.Requests {
		if err := l.grant(q); err != nil {
			return err
		}
	}
	for _, s := range b.Shards {
		if err := l.applyShard(s); err != nil {
			return fmt.Errorf("shard %d: %w", s.Shard, err)
		}
	}
	operations, err := l.deliver(l.beacon(), b.Operations)
	if err != nil {
		return fmt.Errorf("the beacon: %w", err)
	}
	for _, op := range operations {
		if !l.operate(op) {
			l.owe(op.From, op.Amount, op.Tx)
		}
	}
	closes := b.Time >= l.beganAt+l.rules.EpochTime && l.height-l.beganHeight >= l.rules.MinEpochBlocks
	if err := l.schedule(b.Adoption, closes); err != nil {
		return err
	}
	if closes {
		l.closeEpoch(b.Time)
	}
	return l.payOut(b.Payouts)
}

// CheckQuorum reports whether some voters of this epoch hold more than two thirds of its stake.
func (l *Ledger) CheckQuorum(signers []common.Address) error {
	var signed, total uint64
	for _, address := range signers {
		signed += l.Table[address].Coins
	}
	for _, v := range l.Table {
		total += v.Coins
	}
	if 3*signed <= 2*total {
		return fmt.Errorf("its signers hold %d coins of %d, which is not more than two thirds", signed, total)
	}
	return nil
}

// Epoch returns the epoch of the next block.
func (l *Ledger) Epoch() uint64 { return l.epoch }

// ShardOf returns the shard in which an account lives.
func (l *Ledger) ShardOf(address common.Address) int {
	hash := sha256.Sum256(address[:])
	return int(new(big.Int).Mod(new(big.Int).SetBytes(hash[:]), big.NewInt(int64(l.beacon()))).Int64())
}

func (l *Ledger) beacon() int { return l.rules.Shards - 1 }

// Balances returns the sum of all accounts.
func (l *Ledger) Balances() *big.Int {
	total := new(big.Int)
	for _, a := range l.Accounts {
		total.Add(total, a.Balance)
	}
	return total
}

var zero = new(big.Int)

func plus(a, b *big.Int) *big.Int  { return new(big.Int).Add(a, b) }
func minus(a, b *big.Int) *big.Int { return new(big.Int).Sub(a, b) }

func times(a *big.Int, n uint64) *big.Int { return new(big.Int).Mul(a, new(big.Int).SetUint64(n)) }
func over(a *big.Int, n uint64) *big.Int  { return new(big.Int).Div(a, new(big.Int).SetUint64(n)) }
