package main

import (
	"strings"
	"testing"
)

func TestReplayReadsSeveralFilesAndStandardInputUnderItsFlags(t *testing.T) {
	t.Chdir(t.TempDir())
	pair := "0x" + strings.Repeat("a", 40) + ",0x" + strings.Repeat("b", 40)
	saveText(t, "a.csv", "from,to,value,isError\n"+pair+",1.5,0\n"+pair+",2,1\n")
	enter(t, "replay a.csv --dry-run").refuses(exitFailure, "--unit")
	enter(t, "replay a.csv --dry-run --unit finney").refuses(exitUsage, "wei, gwei or ether")
	enter(t, "replay a.csv --dry-run --unit ether --skip-reverted").succeeds("skipped 1 (reverted)", "value 1.5 coins")

	both := pipe(t, "from,to,value\n"+pair+",1e12\n", strings.Fields("replay a.csv - --dry-run --json --unit gwei --accept-rounded")...)
	if got := both.fields(); got["value"] != "1000000000003500000000" || got["reverted"] != 1.0 || got["rounded"] != 1.0 || !strings.Contains(both.stderr, "--skip-reverted") {
		t.Errorf("got %v and %q", got, both.stderr)
	}
}

func TestBenchStorageReadsATraceAsReplayDoes(t *testing.T) {
	record := `{"from":"0x` + strings.Repeat("a", 40) + `","to":"0x` + strings.Repeat("b", 40) + `","value":0.5}`
	pipe(t, record+record, strings.Fields("bench storage --shards 2 --no-sweep --trace - --unit ether")...).succeeds("2 1 1 2 0.0%", `"trace":"-","unit":"ether"`)
	enter(t, "bench storage --skip-reverted").refuses(exitUsage, "--skip-reverted has no effect without --trace")
}
