package rpc

import (
	"context"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// duties are what an epoch gives a validator to do.
type duties struct {
	Stores []int    `json:"stores"`
	Drawn  []int    `json:"drawn"` // the shards that it stores for a term
	Shares []uint64 `json:"shares"`
}

func dutiesOf(rules *epoch.Rules, e *epoch.Epoch, m cert.Member) duties {
	d := duties{numbers(e.Table[m].Stores), []int{}, make([]uint64, rules.Shards)}
	for _, term := range e.Table[m].Drawn {
		d.Drawn = append(d.Drawn, int(term.Shard))
	}
	for id := range d.Shares {
		d.Shares[id] = e.Shares(rules, shard.ID(id)).Each[m]
	}
	return d
}

type validator struct {
	Address       common.Address `json:"address"`
	Name          string         `json:"name"`
	Role          string         `json:"role"`
	Status        string         `json:"status"`
	Reachable     *bool          `json:"reachable"` // nil if it has no seat, so that the node need not hear from it
	Stake         coin.Amount    `json:"stake"`
	Rewards       coin.Amount    `json:"rewards"`
	Unbonding     coin.Amount    `json:"unbonding"`
	Withdrawals   []withdrawal   `json:"withdrawals"`
	Peer          link.Peer      `json:"peer"`
	KeyEpochsLeft uint64         `json:"keyEpochsLeft"`
	duties
}

type withdrawal struct {
	Due    epoch.Number `json:"due"`
	Amount coin.Amount  `json:"amount"`
}

func withdrawalsOf(v *epoch.Validator) []withdrawal {
	withdrawals := make([]withdrawal, len(v.Unbonding))
	for i, w := range v.Unbonding {
		withdrawals[i] = withdrawal(w)
	}
	return withdrawals
}

func (a *dbscpAPI) GetValidators(ctx context.Context) ([]validator, error) {
	r, state, err := a.report(ctx)
	if err != nil {
		return nil, err
	}
	registered := state.Registry.Validators
	result := make([]validator, len(registered))
	for i := range registered {
		result[i] = validatorOf(state, &registered[i], r.Members)
	}
	return result, nil
}

func validatorOf(state *hashchain.State, v *epoch.Validator, members []engine.MemberReport) validator {
	rules := &state.Chain().Rules
	m, seated := state.Current.Table.Find(v.Address)
	result := validator{
		Address: v.Address, Name: v.Name, Role: "senate", Status: statusOf(v, seated), Stake: v.Stake, Rewards: state.Registry.Earned(v),
		Withdrawals: withdrawalsOf(v), Peer: v.Peer, duties: duties{[]int{}, []int{}, make([]uint64, rules.Shards)},
	}
	if v.Role == epoch.House {
		result.Role = "house"
	}
	if seated {
		result.duties, result.Reachable = dutiesOf(rules, state.Current, m), &members[m].Reachable
	}
	for _, w := range v.Unbonding {
		result.Unbonding = result.Unbonding.Plus(w.Amount)
	}
	if len(v.Keys) > 0 {
		latest, now := v.Keys[len(v.Keys)-1], uint64(state.Current.Number)
		result.KeyEpochsLeft = max(uint64(latest.First)+latest.Epochs, now) - now
	}
	return result
}

func statusOf(v *epoch.Validator, seated bool) string {
	switch {
	case v.Expelled():
		return "expelled"
	case v.Status == epoch.Absent && len(v.Keys) == 0 && !v.Stake.IsZero(): // its node has yet to register its first keys
		return "pending"
	case v.Status != epoch.Online, v.Stake.IsZero() && !seated: // it has withdrawn all, and will get no seat
		return "offline"
	case seated || v.Role == epoch.House:
		return "active"
	}
	return "pending"
}

type epochTable struct {
	Number epoch.Number      `json:"number"`
	Began  began             `json:"began"`
	Seed   common.Hash       `json:"seed"`
	Params *hashchain.Params `json:"params"`
	Table  []member          `json:"table"`
}

type began struct {
	Height epoch.Height `json:"height"`
	Time   epoch.Time   `json:"time"`
}

type member struct {
	Address common.Address `json:"address"`
	Stake   coin.Amount    `json:"stake"`
	Peer    link.Peer      `json:"peer"`
	duties
}

func (a *dbscpAPI) GetEpoch(ctx context.Context, which *ordinal) (*epochTable, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	number := which.or(uint64(v.State.Current.Number))
	if number > uint64(v.State.Current.Number) {
		return nil, nil
	}
	state, err := stateIn(v, epoch.Number(number))
	if err != nil {
		return nil, err
	}
	e := state.Current
	result := &epochTable{Number: e.Number, Began: began(state.Began), Seed: e.Seed, Params: &state.Chain().Params}
	for i, m := range e.Table {
		result.Table = append(result.Table, member{m.Address, coin.Coins(m.Stake), m.Peer, dutiesOf(&state.Chain().Rules, e, cert.Member(i))})
	}
	return result, nil
}

// stateIn returns a beacon state whose current epoch is the one given, which has begun.
func stateIn(v *query.View, e epoch.Number) (*hashchain.State, error) {
	if e == v.State.Current.Number {
		return v.State, nil
	}
	state, err := v.Store.Snapshot(e)
	return state, filling(err, e)
}

// filling explains the absence from the store of something about an epoch that has begun.
func filling(err error, e epoch.Number) error {
	if errors.Is(err, disk.ErrNotFound) {
		return fmt.Errorf("%w, and lacks epoch %d: try again later, or ask another node", query.ErrFilling, e)
	}
	return err
}
