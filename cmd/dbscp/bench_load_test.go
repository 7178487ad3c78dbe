package main

import (
	"testing"

	"github.com/dbscp/dbscp/internal/tools/devnet"
)

func TestBenchLoadPaysFromADevAccountAndReportsEachNode(t *testing.T) {
	url := devnet.ForTest(t, devnet.Options{Validators: 1, Shards: 3, MinStorers: 1}).Nodes[0].URL()
	r, _ := benched[map[string]any](t, "load --rate 40 --duration 250ms --rpc "+url+","+url, "load", "summary.csv", "nodes.csv", "latency.svg", "disk.svg")
	nodes, _ := r["nodes"].([]any)
	if r["transfers"] != 10.0 || r["mismatches"] != 0.0 || len(nodes) != 1 {
		t.Fatalf("got %v", r)
	}
	node, _ := nodes[0].(map[string]any)
	for i, value := range []any{r["transfers_per_second"], r["latency_ms_p50"], r["latency_ms_p99"], node["disk_bytes"]} {
		if figure, _ := value.(float64); figure <= 0 || node["cpu_seconds"] == nil {
			t.Errorf("figure %d is missing from %v", i, r)
		}
	}
}
