package daemon

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
)

// lookTimeout is how long the event loop has to answer before it counts as not responding.
const lookTimeout = 2 * time.Second

// view is a node at one moment. Its state is nil if the node did not respond.
type view struct {
	engine.Report
	state *hashchain.State
}

// look returns in good time even if the loop is held up by a write to a full disk.
func (d *Daemon) look(ctx context.Context) view {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	views := make(chan view, 1)
	go func() { _ = d.Loop.Do(ctx, func(e *engine.Engine) { views <- view{e.Report(), e.State()} }) }()
	select {
	case v := <-views:
		return v
	case <-ctx.Done():
		return view{}
	}
}

// condition is how a node stands with its network, or with its stake, in the words of the log.
type condition struct {
	level slog.Level
	text  string
}

var (
	inStep       = condition{slog.LevelInfo, "in step"}
	syncing      = condition{slog.LevelInfo, "syncing"}
	early        = condition{slog.LevelInfo, "waiting for the genesis time"}
	cutOff       = condition{slog.LevelWarn, "cut off: no peer is connected; check peers in config.toml, and the firewall"}
	stalled      = condition{slog.LevelWarn, "stalled: no recent block; too few validators are reachable, or this machine's clock is wrong"}
	unresponsive = condition{slog.LevelWarn, "not responding: the disk is full, or the machine is overloaded"}
)

func (v *view) condition(now time.Time) condition {
	switch {
	case v.state == nil:
		return unresponsive
	case v.state.Head.Height == 0 && now.Before(v.state.Head.Time.Clock()):
		return early
	case v.Live && !v.Syncing && v.state.Head.Height > 0:
		return inStep
	case v.Peers == 0:
		return cutOff
	case v.Syncing:
		return syncing
	}
	return stalled
}

// health answers 200 only while the node is in step with a live network.
func (d *Daemon) health(w http.ResponseWriter, r *http.Request) {
	v := d.look(r.Context())
	switch c := v.condition(time.Now()); {
	case v.Silenced:
		http.Error(w, "another node is signing with this validator's keys", http.StatusServiceUnavailable)
	case c != inStep:
		http.Error(w, c.text, http.StatusServiceUnavailable)
	default:
		_, _ = io.WriteString(w, "ok\n") // the client may have gone
	}
}
