package node_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/node"
)

func TestInitAndJoinNameWhatIsWrongAndWriteNothing(t *testing.T) {
	dir := t.TempDir()
	used, fresh := initHome(dir), filepath.Join(dir, "fresh")
	genesis := must(os.ReadFile(filepath.Join(dir, "genesis.json")))
	key := filepath.Join(used, "keys", "node.key")
	if err := os.Remove(key); err != nil {
		t.Fatal(err)
	}
	_, noValidators := node.Init(fresh, 0)
	_, again := node.Init(dir, 1)
	for reason, err := range map[string]error{
		"at least one":     noValidators,
		"already exists":   again,
		"the genesis file": node.Join(fresh, nil),
		"peers":            node.Join(fresh, genesis, "127.0.0.1:26600"),
		"already a node's": node.Join(used, genesis),
	} {
		if err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want an error that says %q", err, reason)
		}
	}
	for _, path := range []string{fresh, key} {
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%s was written", path)
		}
	}
	if err := node.Join(fresh, genesis); err != nil {
		t.Errorf("with no peer yet: %v", err)
	}
}
