package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/bench/resharding"
	"github.com/dbscp/dbscp/internal/bench/scaling"
	"github.com/dbscp/dbscp/internal/bench/storage"
	"github.com/dbscp/dbscp/internal/bench/throughput"
)

// benched runs a benchmark, wants its record and some files, and returns its result and its page.
func benched[R any](t *testing.T, line, name string, files ...string) (result R, page string) {
	t.Helper()
	out := filepath.Join(t.TempDir(), "results")
	ran := enter(t, "bench", line, "--json --out", out)
	for _, field := range []string{"parameters", "seed", "version", "commit", "hardware"} {
		if ran.fields()[field] == nil {
			t.Errorf("the result has no %s", field)
		}
	}
	if err := json.Unmarshal([]byte(ran.stdout), &result); err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		if textOf(t, filepath.Join(out, name+"-"+file)) == "" {
			t.Errorf("%s is empty", file)
		}
	}
	return result, textOf(t, filepath.Join(out, name+".html"))
}

func TestBenchThroughputReportsEveryFigureAndItsLimit(t *testing.T) {
	profile := filepath.Join(t.TempDir(), "cpu.prof")
	r, page := benched[throughput.Result](t, "throughput --validators 2 --transfers 300 --accounts 40 --probes 2 --cpuprofile "+profile,
		"throughput", "summary.csv", "stages.csv", "final.svg", "latency.svg")
	if r.Transfers != 300 || r.Validators != 2 || len(r.Stages) != 4 || r.P99 < r.P50 || r.PerBlock < r.PerTxBlock ||
		r.Checkers != 2 || min(r.PerSecond, r.CPU, r.P50, r.PerTxBlock, float64(r.Disk), float64(r.RSS)) <= 0 {
		t.Errorf("got %+v", r)
	}
	if !strings.Contains(page, "a third of the stake, or a lead of 40") || textOf(t, profile) == "" {
		t.Error("the reminder or the profile is missing")
	}
}

func TestBenchStorageAccountsForEveryByte(t *testing.T) {
	r, _ := benched[storage.Result](t, "storage --shards 4 --transfers 1500 --accounts 100 --load 1 --load-shards 4 --load-steps 2",
		"storage", "runs.csv", "split.csv", "load.csv", "saving.svg", "split.svg", "load.svg")
	if len(r.Runs) != 2 || len(r.Sweep) != 2 {
		t.Fatalf("got %+v", r)
	}
	for i, run := range r.Runs {
		const signatureBytes = 64
		s := run.Split
		if run.Shards != 2+2*i || run.Validators != run.Shards-1 || run.Transfers != 1500 || run.Max < run.Mean || s.Held != 0 ||
			min(s.HashChain, s.State, s.Indexes, s.Genesis, s.Other) <= 0 || s.Transactions*int64(run.Validators) < 1500*signatureBytes ||
			s.HashChain+s.Transactions+s.State+s.Indexes+s.Genesis+s.Other != run.Mean {
			t.Errorf("got %+v", run)
		}
	}
	if sharded := r.Runs[1]; r.Runs[0].Saving != 0 || sharded.Saving <= 0 || sharded.Saving >= sharded.DatabaseSaving || sharded.PaperSaving != 0.5 {
		t.Errorf("got %+v", sharded)
	}
	if light := r.Sweep[1]; light.PerBlock != 1 || light.Saving >= 0 {
		t.Errorf("with one transfer a block: %+v", light)
	}
}

func TestBenchStorageRepeatsAShortTrace(t *testing.T) {
	t.Chdir(t.TempDir())
	saveText(t, "<b>.csv", "from,to,value\n0x"+strings.Repeat("a", 40)+",0x"+strings.Repeat("b", 40)+",5\n")
	enter(t, "bench storage --shards 2 --no-sweep --transfers 7 --trace <b>.csv").succeeds("storers/shard", "2 1 1 7 0.0%", `"trace":"<b>.csv"`)
}

func TestBenchStorageScalesAnIdleEpochToADay(t *testing.T) {
	r, page := benched[storage.Idle](t, "storage --idle --idle-validators 1 --idle-epoch-time 10m", "idle", "day.csv", "day.svg")
	if r.BlocksPerEpoch != 20 || r.BlocksPerDay != 2880 || r.Blocks < 20 || r.Grown <= 0 || r.Parts["snapshots"] <= 0 || !strings.Contains(page, "scaled") {
		t.Errorf("got %+v", r)
	}
}

func TestBenchScalingNeverPassesAModelOffAsSimulated(t *testing.T) {
	r, page := benched[scaling.Result](t, "scaling --shards 2,64 --validators 1000 --simulate 10 --blocks 1 --block-transfers 64 --check 2 --check-transfers 200",
		"scaling", "throughput.csv", "limits.csv", "model.csv", "checks.csv", "costs.csv", "figure-11.svg", "figure-15.svg", "growth.svg")
	if len(r.Points) != 3 || len(r.Checks) != 1 || min(r.Checks[0].Measured, r.Checks[0].Simulated) <= 0 {
		t.Fatalf("got %+v", r)
	}
	for i, p := range r.Points {
		if (len(p.Simulated) == 3) != (i == 0) || i > 0 && len(p.Modelled) > 0 || p.ProofOfWork <= 0 {
			t.Errorf("got %+v", p)
		}
	}
	for _, row := range []string{"<td>10</td><td>simulated</td>", "<td>1000</td><td>none</td><td>-</td>"} {
		if !strings.Contains(page, row) {
			t.Errorf("the page lacks %s", row)
		}
	}
}

func TestBenchReshardingTimesEachMethodAndAnEpochChange(t *testing.T) {
	r, _ := benched[resharding.Result](t, "resharding --shards 2,3 --trials 2 --work-bits 4 --epochs 1 --epoch-time 3s --validators 1",
		"resharding", "means.csv", "pause.csv", "figure-12.svg", "figure-13.svg", "figure-14.svg", "pause.svg")
	if len(r.Trials) != 2 || len(r.Means) != 2 || min(r.Means[0].Shares, r.Means[0].Stake, r.Means[0].Work) <= 0 || len(r.Pause.Gaps) == 0 {
		t.Errorf("got %+v", r)
	}
}

func TestBenchRefusesBadInputBeforeItRunsAnything(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, cause := range map[string]string{
		"storag":                            `did you mean "storage"?`,
		"throughput --validators 0":         "--validators is 0: it must be from 1 to 128",
		"storage --shards 2,33":             "--shards is 33",
		"storage --storers 9":               "--storers is 9: it must be from 1 to 8",
		"storage --cross-shard NaN":         "--cross-shard is NaN",
		"storage --trace t.csv --hot":       "--hot has no effect with --trace",
		"storage --idle --shards 4":         "--shards has no effect with --idle",
		"storage --idle-validators 4":       "has no effect without --idle",
		"storage --transfers 100000000000":  "--transfers is 100000000000",
		"storage --layout pruned,coded":     "it must be storers, archive or pruned",
		"storage --validators 8,0":          "--validators is 0",
		"storage --epoch-time 0s":           "--epoch-time is 0s",
		"storage --idle --layout pruned":    "--layout has no effect with --idle",
		"scaling --designs safe,fast":       "--designs is",
		"scaling --link-mbit 0":             "--link-mbit is 0",
		"resharding --work-bits 64":         "--work-bits is 64",
		"resharding --epoch-time 10ms":      "--epoch-time is 10ms",
		"load --rate 0":                     "--rate is 0",
		"load --rate NaN":                   "--rate is NaN",
		"load --duration 0s":                "--duration is 0s",
		"load --rate 100000 --duration 1h":  "at most 100000000",
		"load --accounts 1":                 "--accounts is 1",
		"load --rpc=":                       "--rpc is empty",
		"load --rpc ftp://127.0.0.1":        "it must be a URL",
		"load --dev-account 1 --keystore k": "exactly one",
	} {
		enter(t, "bench", line).refuses(exitUsage, cause)
	}
	if entries, _ := os.ReadDir("."); len(entries) > 0 {
		t.Errorf("%s was written", entries[0].Name())
	}
	saveText(t, "empty.csv", "from,to,value\n")
	enter(t, "bench storage --trace empty.csv").refuses(exitFailure, "has no transfer")
	enter(t, "bench storage --trace missing.csv").refuses(exitFailure, "missing.csv")
	enter(t, "bench scaling --out empty.csv").refuses(exitFailure, "--out")
}
