package hashchain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/shard"
)

// maxSupplyCoins bounds the genesis supply, so that no sum of stakes or balances can overflow.
const maxSupplyCoins = 1 << 56

// Genesis defines a network.
type Genesis struct {
	Time       epoch.Time         `json:"time"`
	Params     Params             `json:"params"`
	Pool       coin.Amount        `json:"pool"` // pays the subsidy
	Validators []GenesisValidator `json:"validators"`
	Accounts   []GenesisAccount   `json:"accounts"`
}

// GenesisValidator is a member of the first senate.
type GenesisValidator struct {
	Address common.Address `json:"address"`
	Name    string         `json:"name"`
	Stake   coin.Amount    `json:"stake"`
	Peer    link.Peer      `json:"peer"`
	Keys    keyevolve.Root `json:"keys"`
}

// GenesisAccount is an account that starts with a balance.
type GenesisAccount struct {
	Address common.Address `json:"address"`
	Balance coin.Amount    `json:"balance"`
}

// Check names the first thing that keeps a network from starting with this genesis.
func (g *Genesis) Check() error {
	if err := g.Params.Check(); err != nil {
		return err
	}
	if g.Time > maxTime {
		return errors.New("time is too far in the future")
	}
	if n := len(g.Validators); n == 0 || n > epoch.MaxValidators {
		return fmt.Errorf("validators has %d entries: it must have from 1 to %d", n, epoch.MaxValidators)
	}
	operators, peers := map[common.Address]bool{}, map[link.Peer]bool{}
	for _, v := range g.Validators {
		switch {
		case operators[v.Address]:
			return fmt.Errorf("validator %v: its address is listed twice", v.Address)
		case peers[v.Peer]:
			return fmt.Errorf("validator %v: its peer is listed twice", v.Address)
		}
		operators[v.Address], peers[v.Peer] = true, true
		if err := v.check(&g.Params); err != nil {
			return fmt.Errorf("validator %v: %w", v.Address, err)
		}
	}
	funded := map[common.Address]bool{}
	for _, a := range g.Accounts {
		switch {
		case a.Address == epoch.StakingAddress:
			return fmt.Errorf("account %v: the staking address is no account, and cannot be funded", a.Address)
		case funded[a.Address]:
			return fmt.Errorf("account %v: it is listed twice", a.Address)
		case a.Balance.IsZero():
			return fmt.Errorf("account %v: it has no balance", a.Address)
		}
		funded[a.Address] = true
	}
	_, err := g.Supply()
	return err
}

func (v *GenesisValidator) check(p *Params) error {
	if v.Address == epoch.StakingAddress {
		return errors.New("the staking address is no account, and cannot be an operator")
	}
	if v.Stake.Cmp(p.MinStake) < 0 {
		return fmt.Errorf("stake is %v wei: it must be at least min_stake, %v wei", v.Stake, p.MinStake)
	}
	if v.Keys.First != 0 {
		return fmt.Errorf("keys must start with epoch 0, not %d", v.Keys.First)
	}
	if v.Keys.Epochs < 8 || v.Keys.Epochs > keyevolve.MaxEpochs {
		return fmt.Errorf("keys cover %d epochs: they must cover from 8 to %d", v.Keys.Epochs, keyevolve.MaxEpochs)
	}
	return epoch.CheckName(v.Name)
}

// Supply returns all the coins that there will ever be.
func (g *Genesis) Supply() (coin.Amount, error) {
	supply, inRange := g.Pool, true
	add := func(a coin.Amount) {
		var ok bool
		supply, ok = supply.Add(a)
		inRange = inRange && ok
	}
	for _, v := range g.Validators {
		add(v.Stake)
	}
	for _, a := range g.Accounts {
		add(a.Balance)
	}
	if !inRange || supply.Cmp(coin.Coins(maxSupplyCoins)) > 0 {
		return coin.Amount{}, fmt.Errorf("pool, stakes and balances add up to more than %d coins", uint64(maxSupplyCoins))
	}
	return supply, nil
}

// Hash identifies the network. It does not depend on the order of validators or accounts.
func (g *Genesis) Hash() common.Hash {
	sorted := *g
	sorted.Params = g.Params.Under(g.Params.Version())
	sorted.Validators, sorted.Accounts = g.sortedValidators(), slices.Clone(g.Accounts)
	slices.SortFunc(sorted.Accounts, func(a, b GenesisAccount) int { return a.Address.Cmp(b.Address) })
	return codec.Hash("genesis", &sorted)
}

func (g *Genesis) sortedValidators() []GenesisValidator {
	return slices.SortedFunc(slices.Values(g.Validators), func(a, b GenesisValidator) int { return a.Address.Cmp(b.Address) })
}

// Tree returns the first state of a creation shard.
func (g *Genesis) Tree(id shard.ID) statetree.Tree {
	var entries []statetree.Entry
	for _, a := range g.Accounts {
		if g.Params.Shards.Of(a.Address) == id {
			entries = append(entries, statetree.Entry{Address: a.Address, Account: statetree.Account{Balance: a.Balance}})
		}
	}
	tree, _ := statetree.Tree{}.Update(entries) // only a partial tree refuses an update
	return tree
}

// Start returns the state at height 0 of the chain's genesis.
func (c *Chain) Start(g *Genesis) *State {
	c, _ = c.With(nil) // the state learns of each upgrade from its block
	registry := &epoch.Registry{Pool: epoch.Pool{Reserve: g.Pool}}
	for _, v := range g.sortedValidators() {
		registry.Validators = append(registry.Validators, epoch.Validator{
			Address: v.Address, Name: v.Name, Peer: v.Peer, Keys: []keyevolve.Root{v.Keys}, Stake: v.Stake,
		})
	}
	registry.Enter(c.Version())
	first := &epoch.Epoch{Seed: c.Genesis, Table: registry.Freeze(&c.Rules, 0, nil)}
	s := &State{
		Seed:     c.Genesis,
		Previous: &epoch.Epoch{},
		Current:  first,
		Coming:   registry.Freeze(&c.Rules, 1, first.Table),
		Began:    Began{Time: g.Time},
		Present:  cert.NewBitmap(len(first.Table)),
		Tips:     make([]Tip, c.Shards),
		Registry: registry,
		chain:    c,
	}
	for id := range c.Shards.Creation() {
		s.Tips[id].StateRoot = g.Tree(shard.ID(id)).Root()
	}
	s.startArchive()
	s.restartRounds(&Header{Time: g.Time})
	s.setHead(&Header{Time: g.Time, BaseFee: c.BaseFee, BodyHash: c.Genesis, StateRoot: s.root(), Opens: new(s.Current.Hash())})
	return s
}
