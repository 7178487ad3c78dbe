package consensus

import (
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/consensus/credits"
	"github.com/dbscp/dbscp/internal/bench/consensus/cyclical"
	"github.com/dbscp/dbscp/internal/bench/consensus/rpos"
)

const creditsStage = 112 * time.Millisecond

// A rule that only a script reaches would count for nothing in the comparison. The timers are about the tuned ones.
func TestTheScenariosReachTheRivalsRarerRules(t *testing.T) {
	for engine, c := range map[string]struct {
		timers Timers
		watch  watcher
		want   map[string][]string
	}{
		RPoS: {Timers{180, 0}, watchRPoS, map[string][]string{
			Silent: {"backup", "empty block"}, Partition: {"BAX", "giving up"}, Equivocate: {"backup"},
		}},
		Credits: {Timers{int(creditsStage.Milliseconds()), 0}, watchCredits, map[string][]string{
			Calm: {"new trusted nodes"}, Partition: {"second attempt", "fallback writer"},
		}},
		Cyclical: {Timers{100, 1}, watchCyclical(), map[string][]string{
			Partition: {"key fork", "source moved back"}, Equivocate: {"key fork", "source moved back"},
		}},
	} {
		for name, rules := range c.want {
			seen := map[string]bool{}
			_, err := arena.Run(t.Context(), scenario(name, 16, time.Minute, 1), func(seat arena.Seat) arena.Machine {
				m := machines(engine, c.timers)(seat)
				sequence, ok := m.(*arena.Sequence)
				if !ok {
					return watched{m, c.watch(seat, seat.Genesis, seen)}
				}
				open := sequence.Open
				sequence.Open = func(now time.Duration, parent *arena.Block) arena.Machine {
					return watched{open(now, parent), c.watch(seat, parent, seen)}
				}
				return sequence
			})
			if missed := slices.DeleteFunc(rules, func(rule string) bool { return seen[rule] }); err != nil || len(missed) > 0 {
				t.Errorf("%s, %s: never reached %q, %v", engine, name, missed, err)
			}
		}
	}
}

// A watcher returns what looks at each effect of the machine that follows a block, and notes the rules that it sees.
type watcher func(seat arena.Seat, parent *arena.Block, seen map[string]bool) func(now time.Duration, e arena.Effect)

type watched struct {
	arena.Machine
	look func(time.Duration, arena.Effect)
}

func (w watched) Receive(now time.Duration, from arena.ID, m arena.Message, out *arena.Effects) {
	defer w.show(now, out, len(*out))
	w.Machine.Receive(now, from, m, out)
}

func (w watched) Tick(now time.Duration, out *arena.Effects) {
	defer w.show(now, out, len(*out))
	w.Machine.Tick(now, out)
}

func (w watched) show(now time.Duration, out *arena.Effects, from int) {
	for _, e := range (*out)[from:] {
		w.look(now, e)
	}
}

func note(seen map[string]bool, rule string, reached bool) { seen[rule] = seen[rule] || reached }

func watchRPoS(seat arena.Seat, parent *arena.Block, seen map[string]bool) func(time.Duration, arena.Effect) {
	var own *arena.Block
	return func(_ time.Duration, e arena.Effect) {
		switch m := e.Message.(type) {
		case rpos.Proposal:
			own = m.Block
		case rpos.Echo:
			note(seen, "BAX", m.Phase > 1)
			note(seen, "giving up", m.Phase >= 20)
		}
		if e.Final != nil {
			note(seen, "backup", e.Final == own && rpos.Proposers(seat.Size(), parent)[1] == seat.ID)
			note(seen, "empty block", e.Final.Empty)
		}
	}
}

func watchCredits(_ arena.Seat, parent *arena.Block, seen map[string]bool) func(time.Duration, arena.Effect) {
	var signed time.Duration
	return func(now time.Duration, e arena.Effect) {
		switch m := e.Message.(type) {
		case *credits.Package:
			note(seen, "second attempt", m.Attempt > 0)
		case credits.Signature:
			signed = now
		case credits.Meta:
			note(seen, "fallback writer", now-signed >= creditsStage) // a first writer would have given up by then
			note(seen, "new trusted nodes", !slices.Equal(m.Block.Annex.(credits.Table).Trusted, parent.Annex.(credits.Table).Trusted))
		}
	}
}

func watchCyclical() watcher {
	parents := map[uint64]uint64{}
	return func(_ arena.Seat, _ *arena.Block, seen map[string]bool) func(time.Duration, arena.Effect) {
		var last uint64 // target
		return func(_ time.Duration, e arena.Effect) {
			switch m := e.Message.(type) {
			case cyclical.Branch:
				b := m[len(m)-1]
				parents[b.Hash] = b.Parent
				note(seen, "key fork", b.Annex.(cyclical.Annex).Retracement < b.Height)
			case *cyclical.Vote:
				for b := parents[last]; b != 0; b = parents[b] {
					note(seen, "source moved back", b == m.Source)
				}
				last = m.Target
			}
		}
	}
}
