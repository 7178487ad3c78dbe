package rpc

import (
	"context"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

type status struct {
	Version   string      `json:"version"`
	ChainID   uint64      `json:"chainId"`
	Genesis   common.Hash `json:"genesis"`
	Shards    shard.Count `json:"shards"`
	Protocol  uint64      `json:"protocol"`
	Multiaddr string      `json:"multiaddr"`

	Height epoch.Height `json:"height"`
	Hash   common.Hash  `json:"hash"`
	Time   epoch.Time   `json:"time"`
	Epoch  epoch.Number `json:"epoch"`
	Tail   epoch.Height `json:"tail"`

	Peers       int          `json:"peers"`
	PeersHeight epoch.Height `json:"peersHeight"`
	Live        bool         `json:"live"`
	Syncing     bool         `json:"syncing"`

	TotalStake     coin.Amount      `json:"totalStake"`
	ReachableStake coin.Amount      `json:"reachableStake"`
	Unreachable    []common.Address `json:"unreachable"`

	Stores   []int      `json:"stores"`
	Progress []progress `json:"progress"`

	Address  *common.Address `json:"address"`
	Votes    bool            `json:"votes"`
	Silenced bool            `json:"silenced"`
	KeysLeft uint64          `json:"keysLeft"`

	Hindrance   string       `json:"hindrance"`
	Withdrawals []withdrawal `json:"withdrawals"`
	Troubles    []string     `json:"troubles"`
}

type progress struct {
	Shard   shard.ID     `json:"shard"`
	Tail    shard.Height `json:"tail"`
	Height  shard.Height `json:"height"`
	Tip     shard.Height `json:"tip"`
	Filled  uint64       `json:"filled"`
	Pending int          `json:"pending"`
	Drawn   bool         `json:"drawn"`
}

func (a *dbscpAPI) Status(ctx context.Context) (*status, error) {
	r, state, err := a.report(ctx)
	if err != nil {
		return nil, err
	}
	chain := state.Chain()
	s := &status{
		Version: a.Version, ChainID: chain.ChainID, Genesis: chain.Genesis, Shards: chain.Shards, Protocol: chain.Version(), Multiaddr: a.Multiaddr(),
		Height: state.Head.Height, Hash: state.HeadHash(), Time: state.Head.Time, Epoch: state.Current.Number, Tail: r.Tail,
		Peers: r.Peers, PeersHeight: r.PeersHeight, Live: r.Live, Syncing: r.Syncing,
		Stores: []int{}, Progress: []progress{}, Votes: r.Votes, Silenced: r.Silenced, KeysLeft: r.KeysLeft,
		TotalStake: coin.Coins(state.Current.Stakes().Total), ReachableStake: coin.Coins(r.ReachableStake), Unreachable: []common.Address{},
		Hindrance: hindranceOf(&r), Withdrawals: []withdrawal{}, Troubles: []string{},
	}
	if r.Validator != nil {
		s.Address, s.Withdrawals = &r.Validator.Address, withdrawalsOf(r.Validator)
	}
	for i, m := range r.Members {
		if !m.Reachable {
			s.Unreachable = append(s.Unreachable, state.Current.Table[i].Address)
		}
	}
	if a.Troubles != nil {
		s.Troubles = append(s.Troubles, a.Troubles(r, state)...)
	}
	for _, stored := range r.Shards {
		s.Stores = append(s.Stores, int(stored.ID))
		s.Progress = append(s.Progress, progress{stored.ID, stored.Tail, stored.Height, state.Tips[stored.ID].Height, stored.Filled, stored.Pending, stored.Drawn})
	}
	return s, nil
}

// hindranceOf names what keeps a node that has a seat from signing.
func hindranceOf(r *engine.Report) string {
	switch h := r.Hindrance; {
	case r.Syncing:
	case h.KeysMissing:
		return "keysMissing"
	case h.ErasedUntil > 0:
		return "keysErased"
	case h.SignedAt > 0:
		return "alreadySigned"
	}
	return ""
}

// numbers lists a set as ints, since JSON would make base64 of a list of shard ids.
func numbers(set shard.Set) []int {
	list := []int{}
	for id := range set.All() {
		list = append(list, int(id))
	}
	return list
}

func (a *dbscpAPI) ShardOf(address common.Address) shard.ID {
	return a.Genesis.Params.Shards.Of(address)
}

func (a *dbscpAPI) DiskUsage() map[string]int64 { return a.Config.DiskUsage() }

type genesis struct {
	Hash   common.Hash       `json:"hash"`
	Time   epoch.Time        `json:"time"`
	Supply coin.Amount       `json:"supply"`
	Params *hashchain.Params `json:"params"`
}

func (a *dbscpAPI) GetGenesis(ctx context.Context) (*genesis, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	supply, err := a.Genesis.Supply()
	return &genesis{v.State.Chain().Genesis, a.Genesis.Time, supply, &a.Genesis.Params}, err
}

type position struct {
	Block  epoch.Height `json:"block"`
	Source shard.ID     `json:"source"`
}

func positionOf(p relaytx.Position) position { return position{p.Height, p.Source} }

type tip struct {
	Shard     shard.ID     `json:"shard"`
	Height    shard.Height `json:"height"`
	Hash      common.Hash  `json:"hash"`
	StateRoot common.Hash  `json:"stateRoot"`
	Cursor    position     `json:"cursor"`
	Inbox     []position   `json:"inbox"`
	Lags      bool         `json:"lags"`
}

type tips struct {
	Height epoch.Height `json:"height"`
	Shards []tip        `json:"shards"`
}

// GetShards returns every shard's tip and inbox at the head.
func (a *dbscpAPI) GetShards(ctx context.Context) (*tips, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	result := &tips{Height: v.Height()}
	for id, t := range v.State.Tips {
		inbox := make([]position, len(t.Inbox))
		for i, notice := range t.Inbox {
			inbox[i] = positionOf(notice.Position)
		}
		result.Shards = append(result.Shards, tip{shard.ID(id), t.Height, t.Hash, t.StateRoot, positionOf(t.Cursor), inbox, t.Inbox.Lags(a.Genesis.Params.Shards)})
	}
	return result, nil
}
