package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
)

// maxUnreachable validators get a series each, so that a node that is cut off from thousands does not flood Prometheus.
const maxUnreachable = 100

var unreachable = prometheus.NewDesc("dbscp_unreachable_stake_coins",
	"Stake of each validator of this epoch's table that the node does not hear from.", []string{"validator", "name"}, nil)

func (s scrape) attendance(r *engine.Report, state *hashchain.State) {
	away := 0
	for i, seen := range r.Members {
		if seen.Reachable {
			continue
		}
		if away++; away <= maxUnreachable {
			m, name := &state.Current.Table[i], ""
			if v := state.Registry.Find(m.Address); v != nil {
				name = v.Name
			}
			s <- prometheus.MustNewConstMetric(unreachable, prometheus.GaugeValue, float64(m.Stake), m.Address.Hex(), name)
		}
	}
	s.gauge("validators_unreachable", "Validators of this epoch's table that the node does not hear from.", float64(away))
	s.gauge("reachable_stake_ratio", "Part of this epoch's stake that the node hears from, its own included. Blocks need more than two thirds.",
		float64(r.ReachableStake)/float64(state.Current.Stakes().Total))
}
