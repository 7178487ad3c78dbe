package hashchain

import (
	"errors"
	"math"
	"sort"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/sig"
)

// Chain is what the blocks of one network are checked against: the rules of some epoch, and the upgrades that
// are known, which give those of the others. It never changes.
type Chain struct {
	Params
	Genesis common.Hash
	Scheme  sig.Scheme

	upgrades []Upgrade
	eras     []*Chain // under the genesis's rules, and then under each upgrade's; nil if there is none
}

// NewChain returns the chain of a genesis that has passed [Genesis.Check]. It knows of no upgrade:
// a later state's [State.Chain] does.
func NewChain(g *Genesis, scheme sig.Scheme) *Chain {
	return &Chain{Params: g.Params.Under(g.Params.Version()), Genesis: g.Hash(), Scheme: scheme}
}

// Upgrades returns the plans that the network has adopted, oldest first. The last may be pending.
func (c *Chain) Upgrades() []Upgrade { return c.upgrades }

// In returns the chain under the rules of an epoch, which it knows up to the one after that of its state.
// This is the one place where rules are chosen.
func (c *Chain) In(e epoch.Number) *Chain {
	if c.eras == nil {
		return c
	}
	return c.eras[sort.Search(len(c.upgrades), func(i int) bool { return c.upgrades[i].Epoch > e })]
}

// With returns the chain that knows exactly these upgrades, under the rules of the last.
// It fails with [*UnknownProtocol] if this program lacks one's protocol.
func (c *Chain) With(upgrades []Upgrade) (*Chain, error) {
	eras := []*Chain{{Params: c.first().Params, Genesis: c.Genesis, Scheme: c.Scheme}}
	for _, u := range upgrades {
		params, err := u.Plan.Rules()
		if unknown, ok := errors.AsType[*UnknownProtocol](err); ok {
			unknown.Epoch = u.Epoch
		}
		if err != nil {
			return nil, err
		}
		eras = append(eras, &Chain{Params: *params, Genesis: c.Genesis, Scheme: c.Scheme})
	}
	for i := 0; len(upgrades) > 0 && i < len(eras); i++ {
		eras[i].upgrades, eras[i].eras = upgrades, eras
	}
	return eras[len(upgrades)], nil
}

func (c *Chain) first() *Chain { return c.In(0) }

func (c *Chain) last() *Chain { return c.In(math.MaxUint64) }

func (c *Chain) legacy() legacy.Rules { return legacy.Of(c.Protocol) }

// drawers returns what each member's VRF outputs are hashed with.
func (c *Chain) drawers(e *epoch.Epoch) []common.Address {
	if c.legacy().SharedDraws {
		return nil
	}
	return e.Addresses()
}
