package cluster

import (
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/tools/devnet"
)

func TestTheAuditFindsAWrongBalanceAndAMissingTransfer(t *testing.T) {
	ctx := t.Context()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	accounts, err := workload.NewAccounts(ctx, 10)
	check(err)
	payments, err := workload.Generator{Seed: 1}.Draw(accounts, 31)
	check(err)
	load, err := accounts.Sign(ctx, Rules(), payments)
	check(err)
	options := devnet.Options{Shards: 3, Validators: 2, MinStorers: 1, Edit: func(g *hashchain.Genesis) { g.Params.KeyEpochs = 16 }}
	c, err := Start(ctx, options, load, slog.New(slog.DiscardHandler))
	check(err)
	defer func() { check(c.Remove()) }()
	check(c.Send(ctx, 0, 30, 20, nil))
	check(c.Finish(ctx, 30))
	check(c.Audit(ctx, load.First(30)))

	if err := c.Audit(ctx, load.First(29)); err == nil || !strings.Contains(err.Error(), "should have") {
		t.Errorf("with one transfer too many on disk: %v", err)
	}
	swapped := load.First(30)
	swapped.Raw = append(slices.Clone(load.Raw[:29]), load.Raw[30])
	if err := c.Audit(ctx, swapped); err == nil || !strings.Contains(err.Error(), "transfer 29") {
		t.Errorf("with one that was never sent: %v", err)
	}
}
