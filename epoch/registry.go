package epoch

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
)

const (
	// MaxValidators bounds the validators with stake, and so every table.
	MaxValidators = 10_000
	// MaxQueuedPayouts is the length of protocol 1's payout queue at which the beacon takes no more operations.
	MaxQueuedPayouts = 4096
)

// Registry is the staking part of the beacon state. Its methods change it in place,
// so whoever shares one works on a [Registry.Clone].
type Registry struct {
	Validators []Validator // in ascending order of address
	Pool       Pool
	Payouts    []Payout // waiting to be sent as relays, oldest first
	// Protocol is the one whose rules the registry follows, from [Registry.Enter]. It is 0 in protocol 1.
	Protocol uint64 `rlp:"optional"`
}

// Payout is coins on their way from the beacon to an account.
type Payout struct {
	To     common.Address
	Amount coin.Amount
	Cause  common.Hash // the operation that it answers, or zero for a withdrawal that fell due
}

// Moment is where on the hash chain a change to the registry happens.
type Moment struct {
	Rules   *Rules
	Genesis common.Hash
	Epoch   *Epoch
	// Freezing is the rules of the table that a close freezes, if they may differ from Rules.
	Freezing *Rules
}

// Clone returns a copy that shares nothing.
func (r *Registry) Clone() *Registry {
	clone := &Registry{slices.Clone(r.Validators), r.Pool, slices.Clone(r.Payouts), r.Protocol}
	for i := range clone.Validators {
		v := &clone.Validators[i]
		v.Keys, v.Unbonding = slices.Clone(v.Keys), slices.Clone(v.Unbonding)
	}
	return clone
}

// Enter moves the registry on to a protocol, between two epochs. What has been earned stays as it is.
func (r *Registry) Enter(protocol uint64) {
	if protocol <= max(r.Protocol, 1) {
		return
	}
	for i := range r.Validators {
		r.change(&r.Validators[i], func() {})
	}
	r.Protocol = protocol
}

func (r *Registry) legacy() legacy.Rules { return legacy.Of(r.Protocol) }

// Find returns the validator with the address, or nil.
func (r *Registry) Find(address common.Address) *Validator {
	if i, found := r.search(address); found {
		return &r.Validators[i]
	}
	return nil
}

// Run returns the validator that the node with this network key runs, or nil.
func (r *Registry) Run(peer link.Peer) *Validator {
	for i := range r.Validators {
		if r.Validators[i].Peer == peer {
			return &r.Validators[i]
		}
	}
	return nil
}

func (r *Registry) search(address common.Address) (int, bool) {
	return slices.BinarySearchFunc(r.Validators, address, func(v Validator, a common.Address) int { return v.Address.Cmp(a) })
}

// Holdings returns all the coins in the registry: stake, unbonding stake, the pool and queued payouts.
func (r *Registry) Holdings() coin.Amount {
	sum := r.Pool.Reserve.Plus(r.Pool.Unshared).Plus(r.Pool.Owed)
	for _, v := range r.Validators {
		sum = sum.Plus(v.Stake)
		for _, w := range v.Unbonding {
			sum = sum.Plus(w.Amount)
		}
	}
	for _, p := range r.Payouts {
		sum = sum.Plus(p.Amount)
	}
	return sum
}

func (r *Registry) pay(to common.Address, amount coin.Amount, cause common.Hash) {
	if !amount.IsZero() {
		r.Payouts = append(r.Payouts, Payout{to, amount, cause})
	}
}

// TakePayouts removes the oldest payouts, up to a limit, among those to accounts that can take one now.
func (r *Registry) TakePayouts(limit int, reachable func(common.Address) bool) []Payout {
	var taken []Payout
	r.Payouts = slices.DeleteFunc(r.Payouts, func(p Payout) bool {
		take := len(taken) < limit && reachable(p.To)
		if take {
			taken = append(taken, p)
		}
		return take
	})
	return taken
}
