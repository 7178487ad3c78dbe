package node_test

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/node"
)

func initHome(dir string) string {
	options := devnet.Options{Validators: 1, Edit: func(g *hashchain.Genesis) { g.Params.KeyEpochs, g.Params.Heartbeat = 16, 100 }}
	if _, err := devnet.Write(context.Background(), dir, options, slog.Default()); err != nil {
		panic(err)
	}
	return string(devnet.HomeOf(dir, 0))
}

func start(t *testing.T, home string, log io.Writer) (*node.Node, error) {
	n, err := node.Start(home, node.Options{Settings: map[string]string{"listen": "127.0.0.1:0", "rpc": "127.0.0.1:0", "log_format": "json"}, Log: log})
	if err == nil {
		t.Cleanup(func() { _ = n.Close() })
	}
	return n, err
}

func get(t *testing.T, url string) (int, string) {
	response, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(body)
}

func TestAHealthyNodeServesItsMetricsAndLogsNoWarning(t *testing.T) {
	var log strings.Builder
	n, err := start(t, initHome(t.TempDir()), &log)
	if err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if code, body := get(t, n.URL()+"/healthz"); code == http.StatusOK {
			break
		} else if time.Now().After(deadline) {
			t.Fatal(body)
		}
	}
	_, metrics := get(t, n.URL()+"/metrics")
	if !strings.Contains(metrics, "\ndbscp_voting 1\n") || strings.Contains(metrics, `dbscp_stage_seconds_count{stage="store"} 0`) {
		t.Errorf("the metrics are\n%s", metrics)
	}
	if err := n.Close(); err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(log.String()) {
		var record struct{ Level string }
		if err := json.Unmarshal([]byte(line), &record); err != nil || record.Level != "INFO" {
			t.Errorf("it logged %s", line)
		}
	}
}

func TestAHomeRunsOneNodeAtATime(t *testing.T) {
	home := initHome(t.TempDir())
	first, err := start(t, home, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := start(t, home, io.Discard); err == nil || !strings.Contains(err.Error(), "locked") {
		t.Errorf("a second node gives %v", err)
	}
	if err := first.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := start(t, home, io.Discard); err != nil {
		t.Errorf("after the first has closed: %v", err)
	}
}
