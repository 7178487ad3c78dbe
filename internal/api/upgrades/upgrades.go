// Package upgrades sums up a network's plans, the same for the RPC, the metrics and the log.
package upgrades

import (
	"cmp"
	"errors"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/config/plan"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// maxProposed plans are shown, those with the most stake. Each validator may have one of its own.
const maxProposed = 16

// The states of a plan.
const (
	Proposed = "proposed" // some validators approve it in this epoch
	Pending  = "pending"  // adopted, and not yet in effect
	Active   = "active"
	Replaced = "replaced"
)

// Plan is a plan, and how far it has got.
type Plan struct {
	Hash     common.Hash `json:"hash"`
	State    string      `json:"state"`
	Protocol uint64      `json:"protocol"`
	// Supported is false if this program lacks the protocol. It then knows no other change.
	Supported bool          `json:"supported"`
	Changes   []plan.Change `json:"changes"`
	// Epoch is the first under its rules. A proposed plan has one only while its approvals are enough.
	Epoch *epoch.Number `json:"epoch"`
	// Tally is nil for an adopted plan that has not been through [Recall].
	*Tally
}

// Tally is who approves a plan, of an epoch's table and the coming one. Each must have enough.
type Tally struct {
	ApprovingStake       coin.Amount `json:"approvingStake"`
	TotalStake           coin.Amount `json:"totalStake"`
	ComingApprovingStake coin.Amount `json:"comingApprovingStake"`
	ComingTotalStake     coin.Amount `json:"comingTotalStake"`
	Approvers            []Validator `json:"approvers"`
	Missing              []Validator `json:"missing"`
}

// Validator is a member of either table.
type Validator struct {
	Address common.Address `json:"address"`
	Name    string         `json:"name"`
	Stake   coin.Amount    `json:"stake"`
}

// Ratio returns the part of the stake that approves, in the table where that is less.
func (t *Tally) Ratio() float64 {
	ratio, _ := t.part().Float64()
	return ratio
}

// Percent is [Tally.Ratio] rounded down, so that 80 is always enough.
func (t *Tally) Percent() int64 {
	part := t.part()
	return new(big.Int).Quo(new(big.Int).Mul(part.Num(), big.NewInt(100)), part.Denom()).Int64()
}

func (t *Tally) part() *big.Rat {
	of := func(part, all coin.Amount) *big.Rat {
		if all.IsZero() {
			return new(big.Rat)
		}
		return new(big.Rat).SetFrac(part.Big(), all.Big())
	}
	return slices.MinFunc([]*big.Rat{of(t.ApprovingStake, t.TotalStake), of(t.ComingApprovingStake, t.ComingTotalStake)}, (*big.Rat).Cmp)
}

// Plans returns the adopted plans, oldest first, and then the proposed ones, by their stake.
func Plans(s *hashchain.State, proposals []*engine.Proposal) []Plan {
	plans := []Plan{}
	for _, u := range s.Upgrades {
		p := describe(&u.Plan, s.Chain().In(u.Epoch-1))
		switch p.Epoch = &u.Epoch; {
		case u.Epoch > s.Current.Number:
			p.State = Pending
		case s.Chain().In(u.Epoch) == s.Chain().In(s.Current.Number):
			p.State = Active
		default:
			p.State = Replaced
		}
		plans = append(plans, p)
	}
	for _, proposal := range leading(s, proposals) {
		p := describe(proposal.Plan, s.Chain().In(s.Current.Number+1))
		p.State, p.Tally = Proposed, tally(s, proposal.Approvers)
		if s.Adopts(proposal.Approvers) {
			p.Epoch = new(s.Current.Number + delay)
			if s.Pending() != nil { // this epoch's close can adopt nothing
				*p.Epoch++
			}
		}
		plans = append(plans, p)
	}
	return plans
}

// delay is how many epochs after the one whose close adopts it a plan takes effect.
const delay = 2

// Recall adds to each adopted plan the approvals that adopted it, if the store has those epochs.
func Recall(plans []Plan, st *store.Store) {
	for i := range plans {
		if p := &plans[i]; p.Tally == nil {
			p.Tally = recall(st, *p.Epoch-delay)
		}
	}
}

func recall(st *store.Store, adopting epoch.Number) *Tally {
	during, err := st.Snapshot(adopting)
	if err != nil {
		return nil
	}
	after, err := st.Snapshot(adopting + 1)
	if err != nil {
		return nil
	}
	closing, err := st.Block(after.Began.Height)
	if err != nil || closing.Adoption == nil {
		return nil
	}
	approvers, nodes := during.Approvers(), map[link.Peer]bool{}
	for _, a := range closing.Adoption.Approvals {
		nodes[approvers[a.Approver]] = true
	}
	return tally(during, nodes)
}

func describe(p *hashchain.Plan, replaced *hashchain.Chain) Plan {
	next, err := p.Rules()
	_, unknown := errors.AsType[*hashchain.UnknownProtocol](err)
	if err != nil {
		next = new(replaced.Params)
		next.Protocol = p.Protocol
	}
	return Plan{Hash: p.Hash(), Protocol: p.Protocol, Supported: !unknown, Changes: plan.Changes(replaced.Params, *next)}
}

func leading(s *hashchain.State, proposals []*engine.Proposal) []*engine.Proposal {
	if len(proposals) < 2 {
		return proposals
	}
	staked, behind := map[link.Peer]uint64{}, map[*engine.Proposal]uint64{}
	for _, m := range s.Current.Table {
		staked[m.Peer] += m.Stake
	}
	for _, p := range proposals {
		for node := range p.Approvers {
			behind[p] += staked[node]
		}
	}
	sorted := slices.SortedStableFunc(slices.Values(proposals), func(a, b *engine.Proposal) int { return cmp.Compare(behind[b], behind[a]) })
	return sorted[:min(len(sorted), maxProposed)]
}

func tally(s *hashchain.State, nodes map[link.Peer]bool) *Tally {
	t, listed := &Tally{Approvers: []Validator{}, Missing: []Validator{}}, map[common.Address]bool{}
	count := func(table epoch.Table) (approving, all coin.Amount) {
		for _, m := range table {
			v, list := Validator{Address: m.Address, Stake: coin.Coins(m.Stake)}, &t.Missing
			if all = all.Plus(v.Stake); nodes[m.Peer] {
				approving, list = approving.Plus(v.Stake), &t.Approvers
			}
			if registered := s.Registry.Find(m.Address); registered != nil {
				v.Name = registered.Name
			}
			if !listed[m.Address] {
				*list, listed[m.Address] = append(*list, v), true
			}
		}
		return approving, all
	}
	t.ApprovingStake, t.TotalStake = count(s.Current.Table)
	t.ComingApprovingStake, t.ComingTotalStake = count(s.Coming)
	for _, list := range [][]Validator{t.Approvers, t.Missing} {
		slices.SortStableFunc(list, func(a, b Validator) int { return cmp.Or(b.Stake.Cmp(a.Stake), cmp.Compare(a.Name, b.Name)) })
	}
	return t
}
