package sim

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
)

// traceLines is how much of the past a failure shows.
const traceLines = 60

// trace is the story of a run. It keeps the things of note, and can also write out every message.
type trace struct {
	out     io.Writer
	heading string
	lines   []string
	stack   string
}

func (t *trace) String() string {
	lines := t.lines[max(len(t.lines)-traceLines, 0):]
	return t.heading + "\n" + strings.Join(lines, "") + t.stack
}

func (r *run) stamp(format string, args ...any) string {
	ms := r.Now().Milliseconds()
	line := fmt.Sprintf("%4d.%03ds  %s\n", ms/1000, ms%1000, fmt.Sprintf(format, args...))
	if r.trace.out != nil {
		_, _ = io.WriteString(r.trace.out, line) // a trace that cannot be written must not change the run
	}
	return line
}

func (r *run) note(format string, args ...any) {
	r.trace.lines = append(r.trace.lines, r.stamp(format, args...))
}

func (r *run) traceMessage(from *member, m *world.Message) {
	if r.trace.out == nil {
		return
	}
	to := "all"
	if !m.Gossip {
		to = r.nameOf(m.To)
	}
	r.stamp("  %v to %s: %s", from, to, describe(m.Decoded()))
}

func describe(message wire.Message) string {
	kind := strings.TrimPrefix(fmt.Sprintf("%T", message), "*wire.")
	item := func(i wire.Item) string {
		return fmt.Sprintf("%s kind %d, shard %d, number %d, %.4x", kind, i.Kind, i.Shard, i.Number, i.Hash[:])
	}
	switch m := message.(type) {
	case nil:
		return "malformed bytes"
	case *wire.Status:
		return fmt.Sprintf("Status height %d, tail %d, stores %v", m.Height, m.Tail, m.Stores)
	case *wire.BeaconVote:
		return describeBallot(m.Ballot)
	case *wire.BeaconProposal:
		return describeBallot(m.Ballot)
	case *wire.Quorum:
		return "Quorum of " + describeBallot(m.Ballot)
	case *wire.Proposal:
		return kind + describeHashBlock(&m.Block)
	case *wire.Ask:
		return fmt.Sprintf("%s%s; for a vote: %t", kind, describeHashBlock(&m.Block), m.Vote)
	case *wire.Prepared:
		return kind + describeHashBlock(&m.Block)
	case *wire.Certified:
		return kind + describeHashBlock(&m.HashBlock)
	case *wire.SubChain:
		return kind + describeHashBlock(&m.HashBlock)
	case *wire.PhaseVote:
		return fmt.Sprintf("PhaseVote %d for %.4x", m.Phase, m.Block[:])
	case *wire.Get:
		return item(m.Item)
	case *wire.Lacks:
		return item(m.Item)
	case *wire.Body:
		return item(m.Item)
	case *wire.Verdicts:
		return fmt.Sprint("Verdicts ", m.Each)
	}
	return kind
}

func describeBallot(b hashchain.Ballot) string {
	step := [...]string{"Propose", "Prevote", "Precommit", "NextIndex", "no step"}[min(b.Step, hashchain.NextIndex+1)]
	return fmt.Sprintf("%s %.4x at height %d, index %d", step, b.Block[:], b.Height, b.Index)
}

func describeHashBlock(b *hashchain.HashBlock) string {
	return fmt.Sprintf(" %.4x of shard %d, height %d, round %d", b.Hash().Bytes(), b.Shard, b.Height, b.Round)
}

// journal is a node's log, as part of the trace. An honest node has no cause to log an error.
type journal struct {
	run    *run
	member *member
}

func (journal) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }
func (j journal) WithAttrs([]slog.Attr) slog.Handler             { return j }
func (j journal) WithGroup(string) slog.Handler                  { return j }

func (j journal) Handle(_ context.Context, record slog.Record) error {
	line := record.Message
	record.Attrs(func(a slog.Attr) bool {
		line += " " + a.String()
		return true
	})
	j.run.note("%v logs: %s", j.member, line)
	if record.Level >= slog.LevelError && j.member.honest() && j.member.Up() {
		j.run.fail(checkHalt, "%v logs an error: %s", j.member, line)
	}
	return nil
}
