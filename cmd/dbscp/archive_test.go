package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/config/home"
)

func TestArchiveStatusSaysWhatItsFiguresMean(t *testing.T) {
	now := time.Date(2027, 1, 1, 0, 1, 0, 0, time.UTC)
	for answer, want := range map[string]string{
		`"protocol":1`:                                                "has no archive",
		`"shards":[{"slots":3},{"slots":4}]`:                          "keeps 7 slots.",
		`"shards":[{"slots":3,"spare":9}]`:                            "9 more pieces until other keepers have them",
		`"shards":[{"spare":9}]`:                                      "9 pieces to hand over: keep it running",
		`"shards":[{}]`:                                               "nothing to hand over",
		`"shards":[{"slots":3,"missing":6}]`:                          "fetching 6 pieces",
		`"shards":[{},{"shard":1,"past":40}]`:                         "only their storers have them: 40 of shard 1.",
		`"shards":[{"margin":0},{"shard":1,"margin":-1}]`:             "Too few pieces of shard 1 ",
		`"checkedAt":"2027-01-01T00:01:00Z","shards":[{"checked":2}]`: "verified for 2 segments.",
		`"checkedAt":"2027-01-01T00:00:00Z","shards":[{"checked":2}]`: "at 2027-01-01T00:00:00Z: the node rations",
	} {
		var s archiveStatus
		if err := json.Unmarshal([]byte("{"+answer+"}"), &s); err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(s.notes(now), "\n"); !strings.Contains(got, want) || strings.Contains(got, "shard 0") {
			t.Errorf("%s gives %q, want %q", answer, got, want)
		}
	}
}

func TestNewHomesPruneAndTheTermCanBeChosen(t *testing.T) {
	t.Chdir(t.TempDir())
	enter(t, "init --validators 1 --dir net --term 7").succeeds()
	if g, err := genesisfile.Read("net/genesis.json"); err != nil || g.Params.Term != 7 {
		t.Errorf("the term is not 7: %v", err)
	}
	enter(t, "join --home joiner --genesis net/genesis.json --peer /ip4/127.0.0.1/tcp/1/p2p/12D3KooWLzcAVNxjBufTUY2FHouQ39CAaChvtUKNXUgrNxf1TM59").succeeds()
	for _, h := range []home.Home{"net/node0", "joiner"} {
		if s, err := h.Settings(nil); err != nil || s.History != home.RecentHistory {
			t.Errorf("the history of %s is %q: %v", h, s.History, err)
		}
	}
	enter(t, "devnet --dir net --term 8").refuses(exitFailure, "made with --term 7")
	enter(t, "init --dir d --term 1").refuses(exitUsage, "term is 1")
	enter(t, "init --dir d --term 5 --protocol 1").refuses(exitUsage, "a parameter of protocol 2")
	enter(t, "node --home joiner --history some").refuses(exitUsage, "one of all, recent")
}

func TestTheArchiveIsCheckedAtARunningNodeAndVerifiedInAStoppedOne(t *testing.T) {
	dir := t.TempDir()
	d := startDevnet(t, "--validators 1 --shards 2 --epoch-time 1s --load 20 --dir "+dir)
	for ticks := time.Tick(100 * time.Millisecond); ; <-ticks {
		var s archiveStatus
		if err := json.Unmarshal([]byte(enter(t, "archive status --json --rpc", d.RPC).succeeds().stdout), &s); err != nil {
			t.Fatal(err)
		}
		if r := s.Shards[0]; r.Segments > 0 && r.Missing == 0 {
			break
		}
	}
	enter(t, "archive status --check --rpc", d.RPC).succeeds("margin", " 128 ", "verified for", "keeps 256 slots")
	d.stop()

	h := filepath.Join(dir, "node0")
	enter(t, "verify --home", h).succeeds("match their seals", "No damage found")
	if err := os.Truncate(filepath.Join(h, home.ArchiveDir, "0-0"), 20); err != nil {
		t.Fatal(err)
	}
	enter(t, "verify --home", h).succeeds("archive/0-0", "the node rebuilds")
}
