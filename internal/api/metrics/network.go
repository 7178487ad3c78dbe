package metrics

import "github.com/prometheus/client_golang/prometheus"

// CountDrops shows the messages that the network has lost. dropped returns the same causes each time.
func (m *Metrics) CountDrops(dropped func() map[string]uint64) {
	for cause := range dropped() {
		m.registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{
			Name: "dbscp_dropped_messages_total", Help: "Messages to or from peers that were lost to a limit, or for want of a connection.",
			ConstLabels: prometheus.Labels{"cause": cause},
		}, func() float64 { return float64(dropped()[cause]) }))
	}
}
