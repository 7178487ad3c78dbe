package engine_test

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/daemon"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

const (
	pastEpochs = 8
	pastTick   = 100 // ms
	// lastExpired is the newest block of shard 0 that a node which keeps the fewest epochs may prune.
	lastExpired = pastEpochs - engine.MinPruneEpochs
)

// past is a finished chain, in which block e+1 of shard 0 is of epoch e and holds one transfer.
type past struct {
	*chaintest.Network
	t    *testing.T
	sent []common.Hash
}

// newPast lets shard 1 apply no bundle from block stuck on.
func newPast(t *testing.T, epochTime epoch.Span, stuck shard.Height) *past {
	return newPastUnder(t, 1, epochTime, stuck)
}

func newPastUnder(t *testing.T, protocol uint64, epochTime epoch.Span, stuck shard.Height) *past {
	t.Parallel()
	g := chaintest.Genesis(1, 3)
	g.Params = g.Params.Under(protocol)
	g.Params.EpochTime, g.Params.RoundTime, g.Params.MaxClockSkew = epochTime, pastTick, pastTick
	p := &past{Network: chaintest.New(g), t: t}
	for h := shard.Height(1); h <= pastEpochs; h++ {
		tx := p.Transfer(chaintest.Account(3, 0, 0), chaintest.Address(chaintest.Account(3, 1, 0)), coin.Coins(1), nil)
		p.sent = append(p.sent, tx.Hash)
		block := p.Propose(0, tx)
		p.Finalise(p.Body(block), block)
		if h < stuck {
			p.Commit()
		}
		for p.Now = p.Now.Add(epochTime); p.Finalise(p.Body()).Block.Opens == nil; {
		}
	}
	return p
}

func (p *past) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// home returns a full node's home, which may have the whole chain.
func (p *past) home(whole bool) home.Home {
	h := home.Home(p.t.TempDir())
	_, err := h.MakeKeys()
	p.must(errors.Join(err, h.Configure(p.Genesis, home.Defaults(home.DefaultBasePort))))
	if !whole {
		return h
	}
	storage, err := h.Open(p.t.Context(), slog.Default())
	p.must(err)
	s, err := store.Open(storage.Chains, p.Chain, p.Genesis)
	p.must(err)
	for _, f := range p.Finals {
		p.must(s.Append(f.Transition, f.Decision, []store.Keys{{Epoch: f.Block.Epoch, Reveals: f.Keys}}))
		for _, b := range f.Shards {
			head := &store.ShardHead{Height: b.Header.Height, Final: f.Block.Height, Cursor: b.Header.Credit.Cursor, StateRoot: b.Header.StateRoot}
			p.must(s.AppendTxBlock(b.Header, head, b.Result))
		}
	}
	p.must(storage.Close())
	return h
}

// pruner is a real node that follows both shards.
type pruner struct {
	*daemon.Daemon
	past   *past
	warned atomic.Bool
}

func (n *pruner) Write(line []byte) (int, error) {
	if strings.Contains(string(line), "no peer claims to keep all") {
		n.warned.Store(true)
	}
	return len(line), nil
}

func (p *past) start(h home.Home, settings map[string]string) *pruner {
	s, err := h.Settings(settings)
	p.must(err)
	anyPort := netip.MustParseAddrPort("127.0.0.1:0")
	s.Listen, s.RPC, s.Follow = anyPort, anyPort, []string{"all"}
	n := &pruner{past: p}
	n.Daemon, err = daemon.Start(daemon.Config{Home: h, Settings: s, Log: slog.New(slog.NewTextHandler(n, nil)), Transient: true})
	p.must(err)
	p.t.Cleanup(func() { p.must(n.Close()) })
	return n
}

func (n *pruner) await(what string, holds func(*engine.Engine) bool) {
	n.past.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	for held := false; !held; time.Sleep(10 * time.Millisecond) {
		if err := errors.Join(n.Loop.Do(ctx, func(e *engine.Engine) { held = holds(e) }), ctx.Err()); err != nil {
			n.past.t.Fatalf("waiting until %s: %v", what, err)
		}
	}
}

// settlesAt waits for shard 0's tail to reach a height, and checks that it stays there, with just
// the blocks above it stored and indexed.
func (n *pruner) settlesAt(tail shard.Height) {
	t := n.past.t
	t.Helper()
	atTail := func(e *engine.Engine) bool {
		r := e.Report()
		return r.Tail == 0 && r.Shards[0].Height == pastEpochs && r.Shards[0].Filled == 100 && r.Shards[0].Tail == tail
	}
	n.await("the tail is reached", atTail)
	var s *store.Store
	until := time.Now().Add(5 * pastTick * time.Millisecond)
	n.await("some ticks have passed", func(e *engine.Engine) bool {
		if s = e.Store(); !atTail(e) {
			t.Errorf("the tail has moved on to %d", e.Report().Shards[0].Tail)
		}
		return t.Failed() || time.Now().After(until)
	})
	for i, hash := range n.past.sent {
		h := shard.Height(i + 1)
		_, errBlock := s.TxBlock(0, h)
		_, errPlace := s.Place(hash)
		if errors.Is(errBlock, disk.ErrNotFound) != (h <= tail) || errors.Is(errPlace, disk.ErrNotFound) != (h <= tail) {
			t.Errorf("block %d: %v; its index: %v", h, errBlock, errPlace)
		}
	}
}

func TestPruningDeletesExpiredBlocksAndTurningItOffFillsThemIn(t *testing.T) {
	p := newPast(t, 600_000, pastEpochs)
	archive, h := p.start(p.home(true), nil), p.home(true)
	n := p.start(h, map[string]string{"prune_epochs": "4", "peers": archive.Addr()})
	n.settlesAt(lastExpired)
	p.must(n.Close())
	p.start(h, map[string]string{"peers": archive.Addr()}).settlesAt(0)
}

func TestAJoinerDoesNotFillInWhatItWouldPrune(t *testing.T) {
	p := newPast(t, 600_000, pastEpochs)
	archive := p.start(p.home(true), nil)
	p.start(p.home(false), map[string]string{"prune_epochs": "4", "peers": archive.Addr()}).settlesAt(lastExpired)
}

func TestABlockIsNotPrunedWhileAnInboxAwaitsItsBundle(t *testing.T) {
	const stuck = 3
	p := newPast(t, 600_000, stuck)
	p.start(p.home(true), map[string]string{"prune_epochs": "4"}).settlesAt(stuck - 1)
}

func TestABlockIsNotPrunedBeforeTheArchiveHasIt(t *testing.T) {
	p := newPastUnder(t, 2, 600_000, pastEpochs)
	p.start(p.home(true), map[string]string{"prune_epochs": "4"}).settlesAt(0)
	p.start(p.home(true), map[string]string{"history": "recent"}).settlesAt(0)
}

func TestRecentHistoryDropsNothingUnderProtocol1(t *testing.T) {
	p := newPast(t, 600_000, pastEpochs)
	p.start(p.home(true), map[string]string{"history": "recent"}).settlesAt(0)
}

func TestABlockIsNotPrunedWhileARecentViewMayNeedIt(t *testing.T) {
	p := newPast(t, 1000, pastEpochs) // all within the last few minutes
	archive := p.start(p.home(true), nil)
	p.start(p.home(false), map[string]string{"prune_epochs": "4", "sync": "blocks", "peers": archive.Addr()}).settlesAt(0)
}

func TestAPrunerWarnsWhenNoPeerKeepsEverything(t *testing.T) {
	p := newPast(t, 600_000, pastEpochs)
	other := p.start(p.home(true), map[string]string{"prune_epochs": "4"})
	other.settlesAt(lastExpired)
	n := p.start(p.home(true), map[string]string{"prune_epochs": "4", "peers": other.Addr()})
	n.await("it warns", func(*engine.Engine) bool { return n.warned.Load() })
}
