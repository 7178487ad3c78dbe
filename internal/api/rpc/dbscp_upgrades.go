package rpc

import (
	"context"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/upgrades"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/storage/store"
)

type upgradeStatus struct {
	Epoch          epoch.Number      `json:"epoch"`
	Protocol       uint64            `json:"protocol"`
	Params         *hashchain.Params `json:"params"`
	LatestProtocol uint64            `json:"latestProtocol"`
	NeededPercent  uint64            `json:"neededPercent"`
	Plans          []upgrades.Plan   `json:"plans"`
	Troubles       []string          `json:"troubles"`
}

// GetUpgrades returns the rules in effect, and every plan that is adopted or proposed.
func (a *dbscpAPI) GetUpgrades(ctx context.Context) (*upgradeStatus, error) {
	var (
		report    engine.Report
		state     *hashchain.State
		proposals []*engine.Proposal
		chains    *store.Store
	)
	if err := a.Loop.Do(ctx, func(e *engine.Engine) {
		report, state, proposals, chains = e.Report(), e.State(), e.Proposals(), e.Store()
	}); err != nil {
		return nil, err
	}
	rules := &state.Chain().Params
	s := &upgradeStatus{state.Current.Number, rules.Version(), rules, legacy.Latest, hashchain.ApprovalPercent, upgrades.Plans(state, proposals), []string{}}
	upgrades.Recall(s.Plans, chains)
	if a.Troubles != nil {
		s.Troubles = append(s.Troubles, a.Troubles(report, state)...)
	}
	return s, nil
}
