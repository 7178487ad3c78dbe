package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/shard"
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
	starting     = condition{slog.LevelInfo, "waiting for the first block"}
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
	case v.Syncing && v.Peers > 0:
		return syncing
	}
	return v.stall()
}

// health answers 200 only while the node is in step with a live network, and can sign if it has a seat.
func (d *Daemon) health(w http.ResponseWriter, r *http.Request) {
	d.answerProbe(w, r, func(*view) string { return "" })
}

// readiness answers 200 only if the node is healthy, and is also doing its part, so that another may be stopped.
func (d *Daemon) readiness(w http.ResponseWriter, r *http.Request) {
	d.answerProbe(w, r, (*view).unready)
}

// answerProbe gives each trouble a line. objection may find fault with a healthy node.
func (d *Daemon) answerProbe(w http.ResponseWriter, r *http.Request, objection func(*view) string) {
	v := d.look(r.Context())
	c, lines := v.condition(time.Now()), d.troubles(v.Report, v.state)
	switch {
	case v.Silenced:
		lines = slices.Insert(lines, 0, "another node is signing with this validator's keys")
	case c != inStep && c.level <= slog.LevelInfo:
		lines = slices.Insert(lines, 0, c.text)
	case c != inStep || v.hindrance() != well: // the troubles say why
	case objection(&v) != "":
		lines = slices.Insert(lines, 0, objection(&v))
	default:
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = fmt.Fprintln(w, strings.Join(slices.Insert(lines, 0, "ok"), "\n")) // the client may have gone
		return
	}
	http.Error(w, strings.Join(lines, "\n"), http.StatusServiceUnavailable)
}

// unready says what a healthy node still lacks. After a quick restart its head is recent before it has met any peer.
func (v *view) unready() string {
	senator := v.Validator != nil && v.Validator.Role == epoch.Senate
	switch {
	case !v.Votes && senator:
		return "not voting: its validator has no seat in this epoch"
	case !v.Votes && v.PeersHeight == 0:
		return "waiting for a peer to tell its height"
	case v.Votes && (!v.Cleared || v.ReachableStake < shard.Quorum(v.state.Current.Stakes().Total)):
		return "not voting yet: waiting to hear from the other validators"
	}
	return ""
}
