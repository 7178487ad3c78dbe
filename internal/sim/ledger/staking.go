package ledger

import (
	"crypto/ed25519"
	"fmt"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/rlp"
)

// Status is whether a validator takes part.
type Status uint8

// The statuses.
const (
	Online Status = iota
	Absent
	Paused
	Expelled
)

// Keys is the epochs that a key root covers.
type Keys struct{ First, Epochs uint64 }

// Validator is a staked node.
type Validator struct {
	Peer    [32]byte
	House   bool
	Status  Status
	Keys    []Keys
	Stake   *big.Int
	Rewards *big.Int

	unbonding []withdrawal
}

const maxUnbonding = 16

type withdrawal struct {
	due    uint64
	amount *big.Int
}

// Request is a validator's word that it is present, perhaps with new keys.
type Request struct {
	Validator common.Address
	Renewal   *Keys
}

// Offence is a validator's signing twice in some epoch.
type Offence struct {
	Validator common.Address
	Epoch     uint64
}

// Unbonding returns the stake that the validator has withdrawn and not yet been paid.
func (v *Validator) Unbonding() *big.Int {
	total := zero
	for _, w := range v.unbonding {
		total = plus(total, w.amount)
	}
	return total
}

func (v *Validator) coins() uint64 { return over(v.Stake, 1e18).Uint64() }

func (v *Validator) earns() bool { return v.Status == Online && v.Stake.Sign() > 0 }

func (v *Validator) votesIn(epoch uint64) bool { return !v.House && v.earns() && v.hasKeysFor(epoch) }

func (v *Validator) hasKeysFor(epoch uint64) bool {
	for _, k := range slices.Backward(v.Keys) {
		if k.First <= epoch {
			return epoch < k.First+k.Epochs
		}
	}
	return false
}

// The codes of the operations.
const (
	create = iota + 1
	update
	deposit
	withdraw
	changeStatus
	settle
)

type profile struct {
	Name    string
	Role    uint8
	Peer    [32]byte
	Consent [ed25519.SignatureSize]byte
}

// operate carries out a staking operation, and reports whether it was accepted.
func (l *Ledger) operate(op sent) bool {
	var call struct {
		Tag     string
		Code    uint64
		Message rlp.RawValue
	}
	v := l.Validators[op.From]
	if rlp.DecodeBytes(op.data, &call) != nil || call.Tag != "staking" || (v == nil) != (call.Code == create) ||
		v != nil && v.Status == Expelled || call.Code != create && call.Code != deposit && op.Amount.Sign() > 0 {
		return false
	}
	read := func(message any) bool { return rlp.DecodeBytes(call.Message, message) == nil }
	enough := func(stake *big.Int) bool { return stake.Cmp(l.rules.MinStake) >= 0 }
	var (
		p      profile
		part   struct{ Amount *big.Int }
		status struct{ Online bool }
	)
	switch {
	case call.Code == create && read(&p) && l.consents(op.From, &p) && enough(op.Amount):
		l.Validators[op.From] = &Validator{Peer: p.Peer, House: p.Role == 1, Stake: op.Amount, Rewards: zero}
	case call.Code == update && read(&p) && l.consents(op.From, &p) && (p.Role == 0 || l.mayLeave(v)):
		v.Peer, v.House = p.Peer, p.Role == 1
	case call.Code == deposit && enough(plus(v.Stake, op.Amount)):
		v.Stake = plus(v.Stake, op.Amount)
	case call.Code == withdraw && read(&part) && part.Amount.Sign() > 0 &&
		(enough(minus(v.Stake, part.Amount)) || part.Amount.Cmp(v.Stake) == 0 && l.mayLeave(v)):
		l.unbond(v, part.Amount)
	case call.Code == changeStatus && read(&status) && status.Online:
		v.Status = Online
	case call.Code == changeStatus && read(&status) && l.mayLeave(v):
		v.Status = Paused
	case call.Code == settle:
		l.owe(op.From, v.Rewards, op.Tx)
		v.Rewards = zero
	default:
		return false
	}
	return true
}

// consents reports whether the profile's node runs no other validator, and has agreed to run this one.
func (l *Ledger) consents(operator common.Address, p *profile) bool {
	for address, other := range l.Validators {
		if other.Peer == p.Peer && address != operator {
			return false
		}
	}
	if v := l.Validators[operator]; v != nil && v.Peer == p.Peer && p.Consent == (profile{}).Consent {
		return p.Role <= 1 // it agreed before
	}
	encoded, _ := rlp.EncodeToBytes(operator)
	return p.Role <= 1 && ed25519.Verify(p.Peer[:], slices.Concat([]byte("dbscp/consent\x00"), l.rules.Genesis[:], encoded), p.Consent[:])
}

// mayLeave reports whether the senate would have a voter without this validator.
func (l *Ledger) mayLeave(v *Validator) bool {
	for _, other := range l.Validators {
		if other != v && other.votesIn(l.epoch+2) {
			return true
		}
	}
	return v.House || !v.earns()
}

func (l *Ledger) unbond(v *Validator, amount *big.Int) {
	v.Stake = minus(v.Stake, amount)
	due := l.epoch + l.rules.WithdrawalEpochs
	if last := len(v.unbonding) - 1; len(v.unbonding) == maxUnbonding || last >= 0 && v.unbonding[last].due == due {
		v.unbonding[last] = withdrawal{due, plus(v.unbonding[last].amount, amount)}
	} else {
		v.unbonding = append(v.unbonding, withdrawal{due, amount})
	}
}

// slash fines by the rules of the offence's epoch.
func (l *Ledger) slash(o Offence) error {
	v := l.Validators[o.Validator]
	if v == nil || v.Status == Expelled || o.Epoch > l.epoch {
		return fmt.Errorf("%v is slashed again, is no validator, or has yet to offend", o.Validator)
	}
	l.unbond(v, v.Stake)
	l.income, v.Rewards, v.Status = plus(l.income, v.Rewards), zero, Expelled
	for i, w := range v.unbonding {
		fine := over(times(w.amount, l.byEpoch[o.Epoch].SlashPercent), 100)
		l.income, v.unbonding[i].amount = plus(l.income, fine), minus(w.amount, fine)
	}
	return nil
}

func (l *Ledger) grant(q Request) error {
	v := l.Validators[q.Validator]
	if v == nil || v.Status == Expelled {
		return fmt.Errorf("%v has a request granted, and is no validator", q.Validator)
	}
	if q.Renewal != nil {
		v.Keys = append(v.Keys, *q.Renewal)
	}
	if v.Status == Absent {
		v.Status = Online
	}
	l.present[q.Validator] = true
	return nil
}
