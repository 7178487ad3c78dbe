package metrics

import (
	"fmt"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/dbscp/dbscp/internal/api/upgrades"
)

// maxAwaited validators get a series each, and only for the plan with the most stake.
const maxAwaited = 100

var (
	planLabels     = []string{"plan", "protocol"}
	approvingStake = prometheus.NewDesc("dbscp_upgrade_approving_stake_ratio",
		"Part of the stake that approves each proposed plan. Adoption needs 0.8.", planLabels, nil)
	upgradeEpoch = prometheus.NewDesc("dbscp_upgrade_epoch",
		"Epoch in which each plan takes or took effect; for a proposed one, if its approvals stand.", append([]string{"state"}, planLabels...), nil)
	awaitedStake = prometheus.NewDesc("dbscp_upgrade_awaited_stake_coins",
		"Stake of each validator that has yet to approve the proposed plan with the most stake.", []string{"plan", "validator", "name"}, nil)
)

// Upgrades returns the network's plans, and whether the home has an approval that counts for nothing.
type Upgrades func() (plans []upgrades.Plan, void bool)

// ShowUpgrades adds the series about plans.
func (m *Metrics) ShowUpgrades(source Upgrades) { m.registry.MustRegister(source) }

// Describe implements [prometheus.Collector]. It promises nothing, as plans come and go.
func (Upgrades) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector].
func (source Upgrades) Collect(to chan<- prometheus.Metric) {
	plans, void := source()
	s, leading, unsupported := scrape(to), true, false
	for _, p := range plans {
		hash, protocol := p.Hash.Hex(), fmt.Sprint(p.Protocol)
		if p.Epoch != nil {
			s <- prometheus.MustNewConstMetric(upgradeEpoch, prometheus.GaugeValue, float64(*p.Epoch), p.State, hash, protocol)
		}
		if p.State != upgrades.Proposed {
			continue
		}
		s <- prometheus.MustNewConstMetric(approvingStake, prometheus.GaugeValue, p.Ratio(), hash, protocol)
		if leading {
			s.awaited(hash, p.Missing[:min(len(p.Missing), maxAwaited)])
		}
		leading, unsupported = false, unsupported || !p.Supported
	}
	s.flag("upgrade_unsupported", "A proposed plan has a protocol that this binary lacks.", unsupported)
	s.flag("upgrade_approval_void", "The home has an approval that is damaged, has lapsed or does not apply.", void)
}

func (s scrape) awaited(plan string, missing []upgrades.Validator) {
	for _, v := range missing {
		coins, _ := v.Stake.WholeCoins()
		s <- prometheus.MustNewConstMetric(awaitedStake, prometheus.GaugeValue, float64(coins), plan, v.Address.Hex(), v.Name)
	}
}
