package node_test

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/keyevolve"
)

func TestANodesBlocksCanBeFollowedFromEpochToEpoch(t *testing.T) {
	dir := t.TempDir()
	options := devnet.Options{Validators: 1, EpochTime: time.Second, Edit: func(g *hashchain.Genesis) { g.Params.KeyEpochs = 16 }}
	g := must(devnet.Write(t.Context(), dir, options, slog.Default()))
	n := must(start(t, string(devnet.HomeOf(dir, 0)), io.Discard))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for state := hashchain.NewChain(g, keyevolve.Scheme()).Start(g); state.Head.Epoch < 1; {
		final, err := n.Final(ctx, state.Head.Height+1)
		if err != nil {
			t.Fatal(err)
		}
		next, err := state.Follow(final)
		if err != nil {
			t.Fatal(err)
		}
		state = next.State
	}

	if _, err := n.Final(ctx, 0); err == nil {
		t.Error("block 0 has a decision")
	}
	cancel()
	if _, err := n.Final(ctx, math.MaxUint64); !errors.Is(err, context.Canceled) {
		t.Errorf("a wait that is called off gives %v", err)
	}
	if err := n.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := n.Final(t.Context(), 1); err == nil {
		t.Error("a closed node gave a block")
	}
}
