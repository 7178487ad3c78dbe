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

func TestBenchLoadRefusesBadInput(t *testing.T) {
	for flags, cause := range map[string]string{
		"--rate 0":                     "--rate is 0",
		"--rate NaN":                   "--rate is NaN",
		"--duration 0s":                "--duration is 0s",
		"--rate 100000 --duration 1h":  "at most 100000000",
		"--accounts 1":                 "--accounts is 1",
		"--rpc=":                       "--rpc is empty",
		"--rpc ftp://127.0.0.1":        "it must be a URL",
		"--dev-account 1 --keystore k": "exactly one",
	} {
		enter(t, "bench load", flags).refuses(exitUsage, cause)
	}
}
