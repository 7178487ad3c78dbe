package main

import (
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/bench/consensus"
)

func TestBenchConsensusRunsEveryScenarioAndTriesTheClaims(t *testing.T) {
	r, page := benched[struct {
		Runs   []map[string]any
		Claims []consensus.Claim
	}](t, "consensus --validators 8 --duration 15s", "consensus", "runs.csv", "timers.csv", "claims.csv", "finality-calm.svg", "recovery.svg", "bytes.svg")
	if len(r.Runs) != 16 {
		t.Fatalf("got %v", r.Runs)
	}
	for i, run := range r.Runs {
		scenario := []string{"calm", "silent", "partition", "equivocate"}[i%4]
		if run["engine"] != consensus.Engines[i/4] || run["scenario"] != scenario || run["validators"] != 8.0 || run["forks"] != 0.0 ||
			(run["recover_ms"] != nil) != (scenario == "partition") {
			t.Errorf("got %v", run)
		}
		for _, field := range []string{"blocks", "finality_ms_p50", "finality_ms_p99", "messages_per_block", "bytes_per_block"} {
			if figure, _ := run[field].(float64); figure <= 0 {
				t.Errorf("%s is %v in %v", field, run[field], run)
			}
		}
	}
	for _, c := range r.Claims {
		// With a quarter silent one height in twenty has neither proposer, and two majorities may share only a liar.
		refuted := c.Engine == consensus.RPoS && strings.HasSuffix(c.Run, "silent") || c.Engine == consensus.Credits && strings.Contains(c.Run, "equivocating")
		if c.Holds == refuted {
			t.Errorf("got %+v", c)
		}
	}
	for _, text := range []string{"no fork", "over 99.9%", "a majority of trusted nodes", "2/3 of a cycle", "patent application", "Caravel loses on messages per block"} {
		if !strings.Contains(page, text) {
			t.Errorf("the page lacks %q", text)
		}
	}
}

func TestBenchConsensusRefusesBadInput(t *testing.T) {
	for flags, cause := range map[string]string{
		"--engines caravel,pbft": `"pbft": each must be one of caravel, rpos, credits, cyclical`,
		"--engines=":             "--engines is empty",
		"--validators 16,257":    "--validators is 257: it must be from 4 to 256",
		"--engines rpos,rpos":    "--engines has rpos twice",
		"--validators 3":         "--validators is 3",
		"--duration 1h":          "--duration is 1h0m0s: it must be from 15s to 10m0s",
		"--duration 1s":          "--duration is 1s",
	} {
		enter(t, "bench consensus", flags).refuses(exitUsage, cause)
	}
}
