package main

import (
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/bench/storage"
)

// With min_storers 1 a storer prunes even where one keeper has half the slots.
func TestBenchStorageMeasuresPrunedHomesOnceTheArchiveHasEveryBlock(t *testing.T) {
	r, page := benched[storage.Result](t, "storage --layout pruned --shards 2 --validators 2 --transfers 500 --storers 1 --accounts 50 --epoch-time 1s --no-sweep",
		"storage", "runs.csv", "archive.csv", "saving.svg")
	if len(r.Runs) != 2 {
		t.Fatalf("got %+v", r)
	}
	baseline, run := r.Runs[0], r.Runs[1]
	if baseline.Layout != storage.Storers || baseline.LossOdds != 0.25 || baseline.Archive != nil || baseline.Split.Archive != 0 {
		t.Errorf("the baseline is %+v", baseline)
	}
	s := run.Split
	if run.Layout != storage.Pruned || run.Validators != 2 || run.LossOdds <= 0 || run.LossOdds > 1e-17 || run.Epochs < 2 || s.Held != 0 ||
		run.Saving != 1-float64(run.Mean)/float64(baseline.Mean) || s.HashChain+s.Transactions+s.State+s.Indexes+s.Archive+s.Genesis+s.Other != run.Mean {
		t.Errorf("got %+v", run)
	}
	if whole := baseline.Split.Transactions; s.Transactions > whole/10 || run.Archive.TxBlocks < whole*9/10 || run.Archive.Ratio < 2 || 2*s.Archive > run.Archive.Bytes {
		t.Errorf("of %d bytes of tx blocks a home has %+v, and the archive is %+v", whole, s, run.Archive)
	}
	if !strings.Contains(page, "2.5e-18") {
		t.Error("the page lacks the odds")
	}
}
