package devnet

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/dbscp/dbscp/hashchain"
)

const (
	testKeyEpochs = 64 // quick to make, and renewed like any others
	testStartTime = 2 * time.Minute
)

// Test is the part of testing.TB that [ForTest] needs.
type Test interface {
	Helper()
	Fatal(...any)
	Error(...any)
	Cleanup(func())
	TempDir() string
}

// ForTest returns a network that has made its first block, and stops it when the test ends.
func ForTest(t Test, o Options) *Network {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), testStartTime)
	defer cancel()
	edit := o.Edit
	o.Edit = func(g *hashchain.Genesis) {
		g.Params.KeyEpochs = testKeyEpochs
		if edit != nil {
			edit(g)
		}
	}
	config := Config{Dir: t.TempDir(), Log: slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))}
	if _, err := Write(ctx, config.Dir, o, config.Log); err != nil {
		t.Fatal(err)
	}
	n, err := Start(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := n.Close(); err != nil {
			t.Error(err)
		}
	})
	if err := n.Ready(ctx); err != nil {
		t.Fatal(err)
	}
	return n
}
