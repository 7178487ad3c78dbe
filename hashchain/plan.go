package hashchain

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/legacy"
)

// maxPlanBytes bounds a plan's parameters, whatever its protocol.
const maxPlanBytes = 1024

// Plan is a whole set of rules, proposed in place of the latest. Its parameters stay encoded, so that a
// program can read a plan for a protocol that it lacks.
type Plan struct {
	// Replaces stands for the genesis and every upgrade so far, so a plan can be adopted only once.
	Replaces common.Hash
	Protocol uint64
	Params   []byte
}

// Upgrade is an adopted plan.
type Upgrade struct {
	Epoch epoch.Number // the first under its rules
	Plan  Plan
}

// UnknownProtocol is the error of a plan whose protocol is newer than this program.
type UnknownProtocol struct {
	Protocol uint64
	Epoch    epoch.Number // from which it holds, if it has been adopted
}

func (e *UnknownProtocol) Error() string {
	from := ""
	if e.Epoch > 0 {
		from = fmt.Sprintf(" from epoch %d", e.Epoch)
	}
	return fmt.Sprintf("the network is to speak protocol %d%s, and this dbscp speaks up to %d: install a newer dbscp", e.Protocol, from, legacy.Latest)
}

// Hash identifies the plan.
func (p *Plan) Hash() common.Hash { return codec.Hash("plan", p) }

// Rules returns the plan's rules, or [*UnknownProtocol].
func (p *Plan) Rules() (*Params, error) {
	if p.Protocol > legacy.Latest {
		return nil, &UnknownProtocol{Protocol: p.Protocol}
	}
	params, err := codec.Decode[Params](p.Params)
	if err != nil || p.Protocol == 0 || !bytes.Equal(p.Params, codec.Encode(params.Under(p.Protocol))) {
		return nil, errors.New("the plan's parameters are malformed")
	}
	return params, params.Check()
}

// Plan returns the plan that puts some rules in place of the last that the chain has adopted, or says why there is none.
func (c *Chain) Plan(next Params) (*Plan, error) {
	p := &Plan{c.upgradesHash(), next.Version(), codec.Encode(next.Under(next.Version()))}
	return p, c.CheckPlan(p)
}

// CheckPlan reports why a plan could not follow the last rules that the chain has adopted.
func (c *Chain) CheckPlan(p *Plan) error {
	if p.Replaces != c.upgradesHash() || len(p.Params) > maxPlanBytes {
		return errors.New("the plan replaces other rules than the network's latest")
	}
	next, err := p.Rules()
	switch old := c.last(); {
	case err != nil:
		return err
	case next.Version() < old.Version():
		return fmt.Errorf("a plan cannot lower the protocol, which is %d", old.Version())
	case next.EpochTime < old.EpochTime:
		return fmt.Errorf("a plan cannot lower epoch_time, which is %v: light clients count on it", old.EpochTime.Duration())
	case next.Shards != old.Shards || next.ChainID != old.ChainID || next.WithdrawalEpochs != old.WithdrawalEpochs:
		return errors.New("a plan cannot change shards, chain_id or withdrawal_epochs")
	case *next == old.Params:
		return errors.New("the plan changes nothing")
	}
	return next.checkIdleEpoch()
}

func (c *Chain) upgradesHash() common.Hash { return hashUpgrades(c.Genesis, c.upgrades) }

func hashUpgrades(genesis common.Hash, upgrades []Upgrade) common.Hash {
	return codec.Hash("upgrades", []any{genesis, upgrades})
}

// commitment returns what a closing header says of some upgrades. With none it is as the first release has it.
func (c *Chain) commitment(upgrades []Upgrade) *common.Hash {
	if len(upgrades) == 0 {
		return nil
	}
	return new(hashUpgrades(c.Genesis, upgrades))
}

// After returns the chain as it is after a closing header, given the upgrades that the header must commit to.
// The caller need only know that the header is final.
func (c *Chain) After(closing *Header, upgrades []Upgrade) (*Chain, error) {
	want := c.commitment(upgrades)
	if closing.Opens == nil || (want == nil) != (closing.Upgrades == nil) || want != nil && *want != *closing.Upgrades {
		return nil, errors.New("the block does not commit to those upgrades")
	}
	next, err := c.With(upgrades)
	if err != nil || closing.Height == 0 {
		return next, err
	}
	return next.In(closing.Epoch + 1), nil
}
