package metrics

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func of(report engine.Report, state *hashchain.State) *Metrics {
	return New(Source{
		Look:      func() (engine.Report, *hashchain.State) { return report, state },
		DiskUsage: func() map[string]int64 { return map[string]int64{"chains": 4096} },
	})
}

func check(t *testing.T, m *Metrics, lines ...string) string {
	t.Helper()
	response := httptest.NewRecorder()
	m.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, line := range lines {
		if !strings.Contains(response.Body.String(), "\n"+line+"\n") {
			t.Errorf("a scrape with status %d lacks %q", response.Code, line)
		}
	}
	return response.Body.String()
}

func TestAScrapeShowsTheChainTheValidatorAndTheStages(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(4, 3))
	final := n.Commit(n.Transfer(chaintest.Account(3, 0, 0), chaintest.Address(chaintest.Account(3, 1, 0)), coin.Coins(1), nil))
	m := of(engine.Report{
		Validator: &n.State.Registry.Validators[0], Votes: true, Missed: 2, KeysLeft: 15, Peers: 3,
		Shards: []engine.ShardReport{{ID: 1, Filled: 50, Pending: 9}}, Queues: engine.Queues{Parked: 4},
	}, n.State)
	heard := 0
	observer := m.Observe(engine.Observer{Stage: func(engine.Stage, time.Duration) { heard++ }, Final: func(*hashchain.Transition) { heard++ }})
	observer.Stage(engine.StageBeacon, 250*time.Millisecond)
	observer.Final(final.Transition)
	check(t, m,
		"dbscp_height 1", `dbscp_shard_height{shard="0"} 1`, `dbscp_relay_backlog{shard="0"} 0`, `dbscp_relay_backlog{shard="1"} 1`,
		"dbscp_voting 1", "dbscp_missed_votes_total 2", "dbscp_key_epochs_left 15", "dbscp_stake_coins 1000", "dbscp_peers 3",
		`dbscp_mempool_transactions{shard="1"} 9`, `dbscp_stored_state_ratio{shard="1"} 0.5`, `dbscp_queue_length{queue="parked"} 4`,
		`dbscp_stage_seconds_sum{stage="beacon"} 0.25`, "dbscp_transactions_total 1", `dbscp_disk_bytes{kind="chains"} 4096`)
	if heard != 2 {
		t.Errorf("the next observer heard %d of 2 events", heard)
	}
}

func TestANodeThatDoesNotRespondStillShowsItsDiskAndProcess(t *testing.T) {
	text := check(t, of(engine.Report{}, nil), "dbscp_responding 0", `dbscp_disk_bytes{kind="chains"} 4096`, "# TYPE go_goroutines gauge")
	if strings.Contains(text, "dbscp_height") {
		t.Error("it shows a height that it does not know")
	}
}
