package epoch

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// Call is a transaction to [StakingAddress], as its relay brings it to the beacon.
type Call struct {
	Tx    common.Hash
	From  common.Address
	Value coin.Amount
	Data  []byte
}

type call struct {
	Call
	Moment
	validator *Validator // the sender's, unless the operation creates it
}

var (
	errExpelled   = errors.New("the validator was expelled for signing twice")
	errLastVoter  = errors.New("it would leave the senate empty")
	errPeerTaken  = errors.New("that node already runs another validator")
	errNoValue    = errors.New("only create and deposit take a value")
	errRegistered = errors.New("the sender already has a validator: use deposit or update")
)

// Operate carries out a call. If it returns a refusal, nothing has changed but that the value is refunded.
func (r *Registry) Operate(at Moment, c Call) (refusal error) {
	if refusal = r.operate(&call{c, at, r.Find(c.From)}); refusal != nil {
		r.pay(c.From, c.Value, c.Tx)
	}
	return refusal
}

func (r *Registry) operate(c *call) error {
	op, err := DecodeOperation(c.Data)
	if err != nil {
		return err
	}
	_, creates := op.(*Create)
	_, deposits := op.(*Deposit)
	switch {
	case !creates && !deposits && !c.Value.IsZero():
		return errNoValue
	case c.validator == nil && !creates:
		return errors.New("the sender has no validator: create one first")
	case c.validator != nil && c.validator.Status == Expelled:
		return errExpelled
	}
	return op.apply(r, c)
}

func (op *Create) apply(r *Registry, c *call) error {
	if c.validator != nil {
		return errRegistered
	}
	if err := c.Rules.checkStake(c.Value); err != nil {
		return err
	}
	if err := r.checkProfile(c, (*Profile)(op)); err != nil {
		return err
	}
	if err := r.makeRoom(c, c.Value); err != nil {
		return err
	}
	i, _ := r.search(c.From)
	r.Validators = slices.Insert(r.Validators, i, Validator{
		Address: c.From, Name: op.Name, Role: op.Role, Peer: op.Peer, Stake: c.Value, Level: r.level(op.Role),
	})
	return nil
}

func (op *Update) apply(r *Registry, c *call) error {
	v := c.validator
	if err := r.checkProfile(c, (*Profile)(op)); err != nil {
		return err
	}
	if op.Role != Senate && r.lastVoter(c.Moment, c.validator) {
		return errLastVoter
	}
	r.change(v, func() { v.Name, v.Role, v.Peer = op.Name, op.Role, op.Peer })
	return nil
}

func (r *Registry) checkProfile(c *call, p *Profile) error {
	if other := r.Run(p.Peer); other != nil && other != c.validator {
		return errPeerTaken
	}
	// A node that already runs the validator has consented, so an update may leave that as zeros.
	keepsNode := c.validator != nil && c.validator.Peer == p.Peer && p.Consent == Profile{}.Consent
	if keepsNode && p.Role <= House {
		return CheckName(p.Name)
	}
	return p.check(c.Genesis, c.From)
}

func (*Deposit) apply(r *Registry, c *call) error {
	v := c.validator
	stake := v.Stake.Plus(c.Value)
	if err := c.Rules.checkStake(stake); err != nil {
		return err
	}
	if v.Stake.IsZero() {
		if err := r.makeRoom(c, stake); err != nil {
			return err
		}
	}
	r.change(v, func() { v.Stake = stake })
	return nil
}

func (op *Withdraw) apply(r *Registry, c *call) error {
	rest, covered := c.validator.Stake.Sub(op.Amount)
	switch {
	case !covered || op.Amount.IsZero():
		return fmt.Errorf("the amount must be above zero and at most the stake of %v wei", c.validator.Stake)
	case rest.IsZero() && r.lastVoter(c.Moment, c.validator):
		return errLastVoter
	case !rest.IsZero() && rest.Cmp(c.Rules.MinStake) < 0:
		return fmt.Errorf("it would leave less than the minimum stake of %v wei: withdraw less, or all", c.Rules.MinStake)
	}
	r.unbond(c.Moment, c.validator, op.Amount)
	return nil
}

// maxUnbonding withdrawals of one validator can wait apart. The last takes in any more, and waits with them.
const maxUnbonding = 16

func (r *Registry) unbond(at Moment, v *Validator, amount coin.Amount) {
	r.change(v, func() { v.Stake, _ = v.Stake.Sub(amount) })
	due := at.Epoch.Number + Number(at.Rules.WithdrawalEpochs)
	if n := len(v.Unbonding); n == 0 || n < maxUnbonding && v.Unbonding[n-1].Due != due {
		v.Unbonding = append(v.Unbonding, Withdrawal{})
	}
	last := &v.Unbonding[len(v.Unbonding)-1]
	last.Due, last.Amount = due, last.Amount.Plus(amount)
}

func (op *ChangeStatus) apply(r *Registry, c *call) error {
	status := Online
	if !op.Online {
		if status = Paused; r.lastVoter(c.Moment, c.validator) {
			return errLastVoter
		}
	}
	r.change(c.validator, func() { c.validator.Status = status })
	return nil
}

func (*Settle) apply(r *Registry, c *call) error {
	r.pay(c.From, r.settle(c.validator), c.Tx)
	return nil
}

// lastVoter reports whether the next table to be frozen would be empty without a validator.
func (r *Registry) lastVoter(at Moment, v *Validator) bool {
	next := at.Epoch.Number + lead
	return v.Role == Senate && v.active() &&
		!slices.ContainsFunc(r.Validators, func(other Validator) bool { return other.Address != v.Address && other.votesIn(next) })
}

func (r *Rules) checkStake(stake coin.Amount) error {
	if stake.Cmp(r.MinStake) < 0 {
		return fmt.Errorf("the stake would be below the minimum of %v wei", r.MinStake)
	}
	return nil
}
