package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/dbscp/dbscp/internal/tools/bulk"
)

const maxMetricsBytes = 16 << 20

// Node is what one node used during the load, for whatever cause. A figure that it does not give is nil.
type Node struct {
	URL        string   `json:"url"`
	CPUSeconds *float64 `json:"cpu_seconds"`
	CPUCores   *float64 `json:"cpu_cores"`
	Memory     *int64   `json:"memory_bytes"` // resident, at the end
	Disk       *int64   `json:"disk_bytes"`   // of its home, at the end
	DiskGrowth *int64   `json:"disk_growth_bytes"`
	Audited    bool     `json:"audited"`
	Error      string   `json:"error,omitempty"` // why something is missing
}

// reading is a node's metrics at one moment, each summed over its labels.
type reading struct {
	at      time.Time
	metrics map[string]float64
	err     error
}

func (net *network) gauge(ctx context.Context) []reading {
	ctx, cancel := context.WithTimeout(ctx, net.pace.lookTimeout)
	defer cancel()
	readings := make([]reading, len(net.nodes))
	net.eachNode(func(i int, n *node) {
		metrics, err := scrape(ctx, n.url)
		readings[i] = reading{time.Now(), metrics, err}
	})
	return readings
}

func scrape(ctx context.Context, node string) (map[string]float64, error) {
	at, err := url.Parse(node)
	if err != nil {
		return nil, err
	}
	at.Scheme = strings.Replace(at.Scheme, "ws", "http", 1)
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, at.JoinPath("metrics").String(), nil)
	if err != nil {
		return nil, err
	}
	response, err := bulk.HTTP.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("/metrics answers %s", response.Status)
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(io.LimitReader(response.Body, maxMetricsBytes))
	if err != nil {
		return nil, fmt.Errorf("/metrics: %w", err)
	}
	sums := map[string]float64{}
	for name, family := range families {
		for _, m := range family.GetMetric() {
			sums[name] += m.GetGauge().GetValue() + m.GetCounter().GetValue()
		}
	}
	return sums, nil
}

func usage(net *network, before, after []reading) []Node {
	const cpu, started, memory, disk = "process_cpu_seconds_total", "process_start_time_seconds", "process_resident_memory_bytes", "dbscp_disk_bytes"
	nodes := make([]Node, len(net.nodes))
	for i := range nodes {
		n, then, now := &nodes[i], before[i].metrics, after[i].metrics
		n.URL = net.nodes[i].name
		both := func(name string) bool { return has(then, name) && has(now, name) }
		err := cmp.Or(after[i].err, before[i].err)
		if both(started) && now[started] > then[started]+1 || both(cpu) && now[cpu] < then[cpu] { // a start time may be off by a second
			err = errors.New("it restarted during the run")
		} else if both(cpu) {
			n.CPUSeconds = new(now[cpu] - then[cpu])
			n.CPUCores = new(*n.CPUSeconds / after[i].at.Sub(before[i].at).Seconds())
		}
		if has(now, memory) {
			n.Memory = new(int64(now[memory]))
		}
		if has(now, disk) {
			n.Disk = new(int64(now[disk]))
		}
		if both(disk) {
			n.DiskGrowth = new(int64(now[disk] - then[disk]))
		}
		if err != nil {
			n.Error = err.Error()
		}
	}
	return nodes
}

func has(metrics map[string]float64, name string) bool {
	_, ok := metrics[name]
	return ok
}
