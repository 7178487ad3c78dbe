package daemon

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/shard"
)

const (
	maxNamed = 8 // validators in one sentence
	// In a large network somebody is always away. That is trouble from 1/worryingShare of the stake.
	worryingShare = 5
)

// well is the absence of a trouble.
var well condition

func warning(format string, args ...any) condition {
	return condition{slog.LevelWarn, fmt.Sprintf(format, args...)}
}

// troubles returns what an operator should see to, each with its cause and the way out.
func troubles(r engine.Report, state *hashchain.State) (texts []string) {
	v := &view{r, state}
	for _, c := range []condition{v.hindrance(), v.condition(time.Now()), v.absences(), v.margins(), v.unsealedPast()} {
		if c.level > slog.LevelInfo {
			texts = append(texts, c.text)
		}
	}
	return texts
}

// hindrance says why the node does not sign although it has a seat.
func (v *view) hindrance() condition {
	if v.state == nil || v.Syncing { // it is going over epochs whose keys it rightly lacks
		return well
	}
	const startAgain = "Put the old chains/ back, or connect to a node that has the chain. " +
		"To start a network again, make a new genesis and new keys with dbscp init in an empty folder"
	switch h, now := v.Hindrance, v.state.Current.Number; {
	case h.ErasedUntil > 0:
		return warning("cannot vote: its keys for the epochs before %d are erased for good, and its chain is back in epoch %d. %s", h.ErasedUntil, now, startAgain)
	case h.SignedAt > v.state.Head.Height+1:
		return warning("cannot vote: it has already signed at height %d, and its chain is back at height %d. %s", h.SignedAt, v.state.Head.Height, startAgain)
	case h.SignedAt > 0 && !v.Live: // or else that height is soon over
		return warning("cannot vote at height %d: its peers have a vote of its own that keys/signing.* lacks. "+
			"Stop the node and put back the newest keys/signing.*, or wait until the others decide the height", h.SignedAt)
	case h.KeysMissing && v.Live:
		return warning("cannot vote: keys/validator.key lacks the keys of this epoch. The node registers new ones, and votes again within a few epochs. " +
			"Until then, stop or restore no other validator")
	case h.KeysMissing:
		return warning("cannot vote: keys/validator.key lacks the keys of epoch %d, and new ones cannot take effect while no block is made. "+
			"Stop the node and put back the validator.key that it last voted with, or a backup made since its last renewal", now)
	}
	return well
}

// stall says why there is no recent block.
func (v *view) stall() condition {
	chain, quorum := v.state.Chain(), shard.Quorum(v.state.Current.Stakes().Total)
	silent := v.members(func(_ *epoch.Member, m engine.MemberReport) bool { return m.Reachable && !m.Voted })
	switch {
	case v.ReachableStake < quorum && v.Peers == 0:
		return warning("cut off: no peer is connected; check peers in config.toml, and the firewall. Unreachable: %s", v.names(v.unreachable()))
	case v.ReachableStake < quorum:
		return warning("stalled: %s, and blocks need more than two thirds. Start these validators, or mend the way to them: %s", v.reach(), v.names(v.unreachable()))
	case v.ReachableStake-stakeOf(silent) >= quorum:
	// With a wrong clock, blocks still come, and nobody has voted between them.
	case v.Undecided > (chain.Heartbeat+4*chain.Lambda).Duration() || v.hindrance() != well:
		text := fmt.Sprintf("stalled: %s, but too little of it votes. Not voting: %s; dbscp status at each says why, such as missing keys", v.reach(), v.names(silent))
		if away := v.unreachable(); len(away) > 0 {
			text += ". Unreachable: " + v.names(away)
		}
		return warning("%s", text)
	}
	if v.Live && v.state.Head.Height == 0 { // an idle network's first block takes a heartbeat
		return starting
	}
	return warning("stalled: no block is recent, though %s. Check that the clocks of this machine and of the validators are right", v.reach())
}

// absences says what the unreachable validators of a live network put at risk.
func (v *view) absences() condition {
	if v.condition(time.Now()) != inStep {
		return well
	}
	away, total := v.unreachable(), v.state.Current.Stakes().Total
	if len(away) == 0 {
		return well
	}
	var served shard.Set
	var largest uint64
	for _, m := range v.members(func(_ *epoch.Member, m engine.MemberReport) bool { return m.Reachable }) {
		for id := range shard.ID(v.state.Chain().Shards.Creation()) {
			if m.Holds(id) {
				served = served.With(id)
			}
		}
		for _, term := range m.Drawn {
			served = served.With(term.Shard)
		}
		largest = max(largest, m.Stake)
	}
	for id := range shard.ID(v.state.Chain().Shards.Creation()) {
		if !served.Has(id) {
			storers := v.members(func(m *epoch.Member, _ engine.MemberReport) bool { return m.Holds(id) })
			return warning("no storer of shard %d is reachable, so its accounts cannot send. Start one of these validators: %s", id, v.names(storers))
		}
	}
	if v.ReachableStake-largest < shard.Quorum(total) || stakeOf(away) >= total/worryingShare {
		return warning("at risk: %s, and blocks need more than two thirds. Stop no other validator until these are back: %s", v.reach(), v.names(away))
	}
	return well
}

// reach rounds down, so that 67% is always enough.
func (v *view) reach() string {
	return fmt.Sprintf("%d%% of the stake is reachable", int(100*float64(v.ReachableStake)/float64(v.state.Current.Stakes().Total)))
}

func (v *view) unreachable() []*epoch.Member {
	return v.members(func(_ *epoch.Member, m engine.MemberReport) bool { return !m.Reachable })
}

// members returns those of the table that pass a test.
func (v *view) members(test func(*epoch.Member, engine.MemberReport) bool) (found []*epoch.Member) {
	for i, seen := range v.Members {
		if m := &v.state.Current.Table[i]; test(m, seen) {
			found = append(found, m)
		}
	}
	return found
}

func stakeOf(members []*epoch.Member) (stake uint64) {
	for _, m := range members {
		stake += m.Stake
	}
	return stake
}

// names lists the members with the most stake. Anyone may take any name, so each has its address.
func (v *view) names(members []*epoch.Member) string {
	slices.SortStableFunc(members, func(a, b *epoch.Member) int { return cmp.Compare(b.Stake, a.Stake) })
	var names []string
	for _, m := range members[:min(len(members), maxNamed)] {
		name := m.Address.Hex()
		if registered := v.state.Registry.Find(m.Address); registered != nil && registered.Name != "" {
			name = fmt.Sprintf("%s (%s)", strings.Map(graphic, registered.Name), name)
		}
		names = append(names, name)
	}
	if more := len(members) - maxNamed; more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(names, ", ")
}

// graphic keeps a name from breaking a line or controlling a terminal.
func graphic(r rune) rune {
	if !unicode.IsGraphic(r) {
		return unicode.ReplacementChar
	}
	return r
}
