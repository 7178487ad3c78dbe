package wallet

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/config/home"
)

// Roles names the roles, in the order of their numbers.
var Roles = []string{epoch.Senate: "senate", epoch.House: "house"}

// Validator is an entry of the registry.
type Validator struct {
	Address   common.Address `json:"address"`
	Name      string         `json:"name"`
	Role      string         `json:"role"`
	Status    string         `json:"status"`
	Stake     coin.Amount    `json:"stake"`
	Rewards   coin.Amount    `json:"rewards"`
	Unbonding coin.Amount    `json:"unbonding"`
	Peer      link.Peer      `json:"peer"`

	Withdrawals []Withdrawal `json:"withdrawals"` // the parts of Unbonding
}

// Withdrawal is stake that is paid when an epoch closes.
type Withdrawal struct {
	Due    epoch.Number `json:"due"`
	Amount coin.Amount  `json:"amount"`
}

// Operated returns the validator whose operator is an account, or nil.
func (n Node) Operated(ctx context.Context, operator common.Address) (*Validator, error) {
	var registry []Validator
	err := n(ctx, &registry, "dbscp_getValidators")
	return find(registry, operator), err
}

func find(registry []Validator, operator common.Address) *Validator {
	if i := slices.IndexFunc(registry, func(v Validator) bool { return v.Address == operator }); i >= 0 {
		return &registry[i]
	}
	return nil
}

// Change is the parts of a profile that an operator gives. The others are nil.
type Change struct {
	Role *epoch.Role
	Name *string
}

func (c Change) applyTo(p epoch.Profile) epoch.Profile {
	p.Role, p.Name = *cmp.Or(c.Role, &p.Role), *cmp.Or(c.Name, &p.Name)
	return p
}

// Operator carries out the operations of a sender's validator. Each checks what it can before it signs,
// and waits until the beacon has applied it.
type Operator struct {
	sender   *Sender
	net      *network
	registry []Validator
}

// Operator reads the registry that the sender's next operation is checked against.
func (s *Sender) Operator(ctx context.Context) (*Operator, error) {
	net, err := s.Node.currentNetwork(ctx)
	if err != nil {
		return nil, err
	}
	o := &Operator{sender: s, net: net}
	return o, o.readRegistry(ctx)
}

func (o *Operator) readRegistry(ctx context.Context) error {
	o.registry = nil
	return o.sender.Node(ctx, &o.registry, "dbscp_getValidators")
}

// own returns the sender's validator, or nil.
func (o *Operator) own() *Validator { return find(o.registry, addressOf(o.sender.Key)) }

// operable returns the sender's validator, if the beacon takes operations for it.
func (o *Operator) operable() (*Validator, error) {
	switch v := o.own(); {
	case v == nil:
		return nil, fmt.Errorf("%v has no validator: sign with its operator's key, or make one with dbscp stake create", addressOf(o.sender.Key))
	case v.Status == "expelled":
		return nil, fmt.Errorf("validator %v was expelled for signing twice, and takes no more operations", v.Address)
	default:
		return v, nil
	}
}

// Create registers the node in a home.
func (o *Operator) Create(ctx context.Context, h home.Home, stake coin.Amount, change Change) (*Outcome, error) {
	if v := o.own(); v != nil {
		return nil, fmt.Errorf("%v already has a validator: use dbscp stake deposit or update, or sign with another key", v.Address)
	}
	profile := change.applyTo(epoch.Profile{Role: epoch.Senate})
	if err := o.checkStake(stake); err != nil {
		return nil, err
	}
	if err := o.consent(&profile, h); err != nil {
		return nil, err
	}
	return o.operate(ctx, (*epoch.Create)(&profile), stake)
}

// Update changes the validator's profile. Given a home, it also moves the validator to that node.
func (o *Operator) Update(ctx context.Context, h home.Home, change Change) (*Outcome, error) {
	v, err := o.operable()
	if err != nil {
		return nil, err
	}
	role := slices.Index(Roles, v.Role)
	if role < 0 {
		return nil, fmt.Errorf("the validator has the role %.40q, which this dbscp does not know", v.Role)
	}
	profile := change.applyTo(epoch.Profile{Name: v.Name, Role: epoch.Role(role), Peer: v.Peer})
	if h != "" {
		if err := o.consent(&profile, h); err != nil {
			return nil, err
		}
	}
	return o.operate(ctx, (*epoch.Update)(&profile), coin.Amount{})
}

// consent names the node in a home, and adds its agreement. It only reads, so the node may be running.
func (o *Operator) consent(p *epoch.Profile, h home.Home) error {
	g, err := h.Genesis()
	if err != nil {
		return err
	}
	if g.Hash() != o.net.Hash {
		return fmt.Errorf("%s is a home of another network, whose genesis is %v, not %v: check --home and --rpc", h, g.Hash(), o.net.Hash)
	}
	key, err := h.NodeKey()
	if err != nil {
		return err
	}
	operator := addressOf(o.sender.Key)
	p.Peer, p.Consent = link.Peer(key.Public().(ed25519.PublicKey)), epoch.Consent(key, o.net.Hash, operator)
	for _, v := range o.registry {
		if v.Peer == p.Peer && v.Address != operator {
			return fmt.Errorf("the node in %s already runs validator %v: make another home with dbscp join", h, v.Address)
		}
	}
	return nil
}

// Deposit adds to the stake.
func (o *Operator) Deposit(ctx context.Context, amount coin.Amount) (*Outcome, error) {
	v, err := o.operable()
	if err != nil {
		return nil, err
	}
	if stake, inRange := v.Stake.Add(amount); inRange {
		if err := o.checkStake(stake); err != nil {
			return nil, err
		}
	}
	return o.operate(ctx, &epoch.Deposit{}, amount)
}

// Withdraw unbonds stake.
func (o *Operator) Withdraw(ctx context.Context, amount coin.Amount) (*Outcome, error) {
	v, err := o.operable()
	if err != nil {
		return nil, err
	}
	rest, covered := v.Stake.Sub(amount)
	if !covered {
		return nil, fmt.Errorf("the stake is only %s coins", v.Stake.InCoins())
	}
	if err := o.checkStake(rest); err != nil && !rest.IsZero() {
		return nil, fmt.Errorf("%w: withdraw less, or all %s with --amount all", err, v.Stake.InCoins())
	}
	return o.operate(ctx, &epoch.Withdraw{Amount: amount}, coin.Amount{})
}

// WithdrawAll unbonds the whole stake.
func (o *Operator) WithdrawAll(ctx context.Context) (*Outcome, error) {
	v, err := o.operable()
	if err != nil {
		return nil, err
	}
	if v.Stake.IsZero() {
		return nil, fmt.Errorf("the validator has no stake left: %s coins are unbonding, and dbscp validators shows when they are paid", v.Unbonding.InCoins())
	}
	return o.Withdraw(ctx, v.Stake)
}

// Online brings the validator back.
func (o *Operator) Online(ctx context.Context) (*Outcome, error) {
	v, err := o.operable()
	if err != nil {
		return nil, err
	}
	if v.Stake.IsZero() {
		return nil, errors.New("the validator has no stake: use dbscp stake deposit first")
	}
	return o.operate(ctx, &epoch.ChangeStatus{Online: true}, coin.Amount{})
}

// Offline takes the validator out of the tables to come.
func (o *Operator) Offline(ctx context.Context) (*Outcome, error) {
	if _, err := o.operable(); err != nil {
		return nil, err
	}
	return o.operate(ctx, &epoch.ChangeStatus{Online: false}, coin.Amount{})
}

// Settle has the validator's rewards paid to its operator.
func (o *Operator) Settle(ctx context.Context) (*Outcome, error) {
	if _, err := o.operable(); err != nil {
		return nil, err
	}
	return o.operate(ctx, &epoch.Settle{}, coin.Amount{})
}

func (o *Operator) checkStake(stake coin.Amount) error {
	if least := o.net.Params.MinStake; stake.Cmp(least) < 0 {
		return fmt.Errorf("the stake would be %s coins, and the minimum is %s", stake.InCoins(), least.InCoins())
	}
	return nil
}
