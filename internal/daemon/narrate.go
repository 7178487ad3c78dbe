package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/keyevolve"
)

const (
	watchEvery = 500 * time.Millisecond
	// Trouble is logged once it has lasted for troubleGrace, as every start and every busy moment looks like it.
	troubleGrace       = 10 * time.Second
	troubleEvery       = 5 * time.Minute
	troubleChangeEvery = 30 * time.Second // an overloaded node flips between troubles
	progressEvery      = 5 * time.Second
)

var (
	fullNode    = condition{slog.LevelInfo, "no longer staked: running as a full node"}
	voting      = condition{slog.LevelInfo, "voting"}
	staked      = condition{slog.LevelInfo, "staked: voting starts once a table lists this validator"}
	inHouse     = condition{slog.LevelInfo, "staked in the house: serving data, and not voting"}
	withdrawing = condition{slog.LevelInfo, "all stake is withdrawn: keep the node running until it is paid"}
	paused      = condition{slog.LevelInfo, "set offline by its operator: dbscp stake online brings it back"}
	absent      = condition{slog.LevelWarn, "set offline for being absent: the node asks to return by itself"}
	expelled    = condition{slog.LevelError, "this validator was slashed and expelled for signing twice"}
)

func (v *view) standing() condition {
	switch validator := v.Validator; {
	case validator == nil:
		return fullNode
	case validator.Status == epoch.Expelled:
		return expelled
	case validator.Status == epoch.Absent && len(validator.Keys) > 0: // a new one has only yet to register keys
		return absent
	case validator.Status == epoch.Paused:
		return paused
	case validator.Stake.IsZero():
		return withdrawing
	case v.Votes || v.Silenced: // the engine reports the second
		return voting
	case validator.Role == epoch.House:
		return inHouse
	}
	return staked
}

// historyLeft counts the blocks that the node leapt over and has yet to fill in.
func (v *view) historyLeft() uint64 {
	left := uint64(v.Tail)
	if v.Prunes {
		return left
	}
	for _, s := range v.Shards {
		if !s.Drawn {
			left += uint64(s.Tail)
		}
	}
	return left
}

// narrator logs the changes that an operator would want to hear of, and nothing while all is well.
type narrator struct {
	log *slog.Logger

	network, hindrance, absences, margins, past topic

	standing condition
	handover condition
	keys     keyevolve.Root // the latest that the validator has registered
	filling  bool
}

// topic is what has been told of one side of the node.
type topic struct {
	told   condition
	toldAt time.Time
	wellAt time.Time // when it was last free of trouble
}

// due reports whether to tell of a condition now, and if so counts it as told.
func (t *topic) due(now time.Time, c condition) bool {
	due := c != t.told
	switch since := now.Sub(t.toldAt); {
	case c.level > slog.LevelInfo:
		news := t.told.level <= slog.LevelInfo || due && since >= troubleChangeEvery
		due = now.Sub(t.wellAt) >= troubleGrace && (news || since >= troubleEvery)
	case c == syncing:
		t.wellAt, due = now, t.toldAt.IsZero() || since >= progressEvery
	default:
		t.wellAt = now
	}
	if due {
		t.told, t.toldAt = c, now
	}
	return due && c != well
}

func newNarrator(log *slog.Logger, now time.Time) *narrator {
	fresh := topic{wellAt: now}
	return &narrator{log: log, network: fresh, hindrance: fresh, absences: fresh, margins: fresh, past: fresh, standing: fullNode, handover: handedOver}
}

func (d *Daemon) narrate(ctx context.Context) {
	n := newNarrator(d.config.Log, time.Now())
	for ticks := time.Tick(watchEvery); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		if v := d.look(ctx); ctx.Err() == nil {
			n.observe(time.Now(), &v)
		}
	}
}

func (n *narrator) observe(now time.Time, v *view) {
	c := v.condition(now)
	tell := func(t *topic, c condition) {
		if t.due(now, c) {
			n.say(c, v.details(c)...)
		}
	}
	tell(&n.hindrance, v.hindrance())
	tell(&n.network, c)
	tell(&n.absences, v.absences())
	tell(&n.margins, v.margins())
	tell(&n.past, v.unsealedPast())
	if c == inStep { // or else the node is going over what is long past
		n.observeStanding(v)
		n.observeKeys(v)
		n.observeHistory(v)
		n.observeHandover(v)
	}
}

func (n *narrator) observeStanding(v *view) {
	c := v.standing()
	if c == n.standing || c == staked && v.Hindrance != (engine.Hindrance{}) { // it has a seat
		return
	}
	details := []any{"epoch", v.state.Current.Number}
	if v.Validator != nil {
		details = append(details, "validator", v.Validator.Address, "stake", v.Validator.Stake.InCoins())
	}
	n.standing = c
	n.say(c, details...)
}

// observeKeys tells of a renewal, as no earlier copy of the key file has the new keys.
func (n *narrator) observeKeys(v *view) {
	if v.Validator == nil || len(v.Validator.Keys) == 0 {
		return
	}
	latest := v.Validator.Keys[len(v.Validator.Keys)-1]
	if latest != n.keys && latest.First > v.state.Current.Number {
		n.log.Info("registered new keys: back up keys/validator.key again", "from_epoch", latest.First)
	}
	n.keys = latest
}

func (n *narrator) observeHistory(v *view) {
	switch left := v.historyLeft(); {
	case left > 0 && !n.filling:
		n.log.Info("filling in history", "blocks_left", left)
	case left == 0 && n.filling:
		n.log.Info("history is whole")
	}
	n.filling = v.historyLeft() > 0
}

func (n *narrator) say(c condition, details ...any) {
	n.log.Log(context.Background(), c.level, c.text, details...)
}

func (v *view) details(c condition) []any {
	switch c {
	case unresponsive:
		return nil
	case early:
		return []any{"starts", v.state.Head.Time.Clock().UTC()}
	}
	details := []any{"height", v.state.Head.Height, "epoch", v.state.Current.Number, "peers", v.Peers}
	if c != syncing {
		return details
	}
	details = append(details, "peers_height", v.PeersHeight)
	for _, s := range v.Shards {
		progress := fmt.Sprintf("block %d of %d", s.Height, v.state.Tips[s.ID].Height)
		if s.Filled < 100 {
			progress = fmt.Sprintf("%d%% of the state", s.Filled)
		}
		details = append(details, fmt.Sprint("shard", s.ID), progress)
	}
	return details
}
