package devnet

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/shard"
)

func fewKeys(g *hashchain.Genesis) { g.Params.KeyEpochs = 8 }

func TestValidatorsAreSpreadEvenlyOverTheShards(t *testing.T) {
	dir := t.TempDir()
	g, err := Write(t.Context(), dir, Options{Shards: 4, Validators: 6, FullNodes: 1, Edit: fewKeys}, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	for i, v := range g.Validators {
		if got := g.Params.Shards.Of(v.Address); got != shard.ID(i%3) {
			t.Errorf("validator %d lives in shard %d", i, got)
		}
	}
	if s, err := HomeOf(dir, 6).Settings(nil); err != nil || s.Listen.Port() != 26612 || s.RPC.Port() != 26613 || len(s.Peers) != 6 {
		t.Errorf("the full node has %+v, %v", s, err)
	}
}

func TestAnInterruptedWriteLeavesNothingBehind(t *testing.T) {
	dir := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Write(ctx, dir, Options{Edit: fewKeys}, slog.New(slog.DiscardHandler))
	if left, _ := os.ReadDir(dir); !errors.Is(err, context.Canceled) || len(left) > 0 {
		t.Errorf("got %v, and %v is left", err, left)
	}
}

func TestAStoppedNetworkCarriesOn(t *testing.T) {
	n := ForTest(t, Options{Shards: 2, Validators: 2, Edit: func(g *hashchain.Genesis) { g.Params.Heartbeat, g.Params.Lambda = 100, 50 }})
	ctx, cancel := context.WithTimeout(t.Context(), testStartTime)
	defer cancel()
	if err := n.Close(); err != nil {
		t.Fatal(err)
	}
	again, err := Start(n.config)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(again.Ready(ctx), again.Close()); err != nil {
		t.Fatal(err)
	}
}
