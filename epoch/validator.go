package epoch

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/keyevolve"
)

// Role is what a validator does for its rewards.
type Role uint8

// The roles.
const (
	Senate Role = iota // votes
	House              // serves data and does not vote
)

// Status is whether a validator takes part.
type Status uint8

// The statuses.
const (
	Online   Status = iota
	Absent          // set offline by the beacon; its node returns by itself
	Paused          // set offline by its operator
	Expelled        // signed twice
)

// Validator is an entry of the registry.
type Validator struct {
	Address common.Address // its operator's account
	Name    string
	Role    Role
	Status  Status
	Peer    link.Peer
	// Keys are its key roots in ascending order of first epoch. Each supersedes those before it.
	Keys []keyevolve.Root

	Stake     coin.Amount
	Unbonding []Withdrawal
	Rewards   coin.Amount // earned up to Level and not yet settled
	Level     coin.Amount // its role's rewards level when Rewards was last brought up to date
}

// Withdrawal is stake that is paid out at the close of an epoch, and is slashable until then.
type Withdrawal struct {
	Due    Number
	Amount coin.Amount
}

// KeysIn returns the key root in force in an epoch, and whether it covers that epoch.
func (v *Validator) KeysIn(e Number) (keyevolve.Root, bool) {
	for i := len(v.Keys) - 1; i >= 0; i-- {
		if v.Keys[i].First <= e {
			return v.Keys[i], v.Keys[i].Covers(e)
		}
	}
	return keyevolve.Root{}, false
}

// coins is the validator's weight. Genesis bounds the supply so that it fits.
func (v *Validator) coins() uint64 {
	coins, _ := v.Stake.WholeCoins()
	return coins
}

func (v *Validator) active() bool { return v.Status == Online && !v.Stake.IsZero() }

// votesIn reports whether the validator belongs in the table of an epoch not yet frozen.
func (v *Validator) votesIn(e Number) bool {
	_, covered := v.KeysIn(e)
	return v.Role == Senate && v.active() && covered
}

// Expelled reports whether the validator has been punished for signing twice.
func (v *Validator) Expelled() bool { return v.Status == Expelled }
