// Package metrics shows one node to Prometheus. Each node has its own registry, so a process may run many.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/version"
	"github.com/dbscp/dbscp/internal/engine"
)

// maxScrapes may be under way at once. Each walks the home, and takes a turn of the event loop.
const maxScrapes = 4

// Source is what a scrape reads.
type Source struct {
	// Look returns how the node is doing and its beacon state, which is nil if it does not respond.
	Look func() (engine.Report, *hashchain.State)
	// DiskUsage returns bytes by kind.
	DiskUsage func() map[string]int64
}

// Metrics is one node's registry, and serves it.
type Metrics struct {
	http.Handler
	registry     *prometheus.Registry
	stages       *prometheus.HistogramVec
	transactions prometheus.Counter
}

// New returns the metrics of a node.
func New(source Source) *Metrics {
	m := &Metrics{
		stages: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "dbscp_stage_seconds", Help: "Time that each stage of a block's way to finality took.",
			Buckets: prometheus.ExponentialBuckets(0.001, 2, 15),
		}, []string{"stage"}),
		transactions: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "dbscp_transactions_total", Help: "Transactions of all shards in the beacon blocks stored since the start.",
		}),
	}
	for _, stage := range []engine.Stage{engine.StageShard, engine.StageCombine, engine.StageBeacon, engine.StageStore} {
		m.stages.WithLabelValues(string(stage))
	}
	build := prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "dbscp_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version.String()},
	}, func() float64 { return 1 })
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.stages, m.transactions, build, source,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.registry = registry
	m.Handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes})
	return m
}

// Observe returns an observer that feeds the metrics, and then next.
func (m *Metrics) Observe(next engine.Observer) engine.Observer {
	observer := next
	observer.Stage = func(stage engine.Stage, took time.Duration) {
		m.stages.WithLabelValues(string(stage)).Observe(took.Seconds())
		if next.Stage != nil {
			next.Stage(stage, took)
		}
	}
	observer.Final = func(t *hashchain.Transition) {
		m.transactions.Add(float64(t.Block.TxCount))
		if next.Final != nil {
			next.Final(t)
		}
	}
	return observer
}
