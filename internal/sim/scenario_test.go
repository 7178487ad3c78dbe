package sim

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

var (
	traced = flag.Bool("sim.trace", false, "log every message of a scenario")
	seed   = flag.Uint64("sim.seed", 1, "the seed of every scenario")
)

// scenario plays a script on a network that has just started, under the whole audit, and then has it settle.
func scenario(t *testing.T, s shape, script func(r *run)) {
	t.Helper()
	t.Parallel()
	var trace io.Writer
	if *traced {
		trace = t.Output()
	}
	r := newRun(t.Context(), *seed, trace)
	r.try(func() {
		r.found(s)
		r.startAll()
		script(r)
		r.weather.schedule = nil
		r.settle()
	})
	if f := r.failure; f != nil {
		t.Fatalf("%s: %s\n%s", f.Check, f.Detail, f.Trace)
	}
}

func (r *run) expect(holds bool, format string, args ...any) {
	if !holds {
		r.fail(checkScenario, format, args...)
	}
}

func (r *run) until(what string, done func() bool) {
	r.await(settleBound, func() error {
		if !done() {
			return errors.New("still waiting until " + what)
		}
		return nil
	})
}

func (r *run) awaitBlocks(n epoch.Height) {
	goal := r.audit.height() + n
	r.until(fmt.Sprint("block ", goal), func() bool { return r.audit.height() >= goal })
}

func (r *run) awaitEpochs(n epoch.Number) {
	goal := r.audit.head().Current.Number + n
	r.until(fmt.Sprint("epoch ", goal), func() bool { return r.audit.head().Current.Number >= goal })
}

func (r *run) awaitPayments() {
	r.until("every payment is final", func() bool { return len(r.wallets.pending) == 0 })
}

// userIn returns a user with coins who lives in a shard.
func (r *run) userIn(id shard.ID) *account {
	i := slices.IndexFunc(r.wallets.users, func(a *account) bool { return r.chain.Shards.Of(a.address) == id && !a.budget.IsZero() })
	r.expect(i >= 0, "no user lives in shard %d", id)
	return r.wallets.users[i]
}

// emptyIn returns a new account of a shard.
func (r *run) emptyIn(id shard.ID) *account {
	for {
		if a := r.newAccount(0); r.chain.Shards.Of(a.address) == id {
			return a
		}
	}
}

func (r *run) expectBalance(a *account, coins uint64) {
	got := r.audit.ledger.Account(a.address).Balance
	r.expect(got.Cmp(coin.Coins(coins).Big()) == 0, "the account has %v wei, not %d coins", got, coins)
}

func (r *run) awaitDelivery() {
	r.until("every relay is credited", func() bool { return len(r.wallets.pending)+r.audit.ledger.Undelivered() == 0 })
}

// onSent calls a function with each message of one kind as it leaves its author.
func onSent[M any](r *run, watch func(from *member, m *M)) {
	r.watchers = append(r.watchers, func(from *member, message *world.Message) {
		if m, isKind := message.Decoded().(*M); isKind {
			watch(from, m)
		}
	})
}

// lose has the network lose the messages of one kind that pass a test, and no others.
func lose[M any](r *run, test func(*M) bool) {
	r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
		m, isKind := h.Decoded().(*M)
		fate.Lost = isKind && test(m)
		return fate
	}
}

func (r *run) stallShard(id shard.ID) {
	r.hinderLeaders(id, func(_ *member, fate *world.Fate) { fate.Lost = true })
}

// hinderLeaders decides the fate of each hop of a proposal for a shard.
func (r *run) hinderLeaders(id shard.ID, hinder func(leader *member, fate *world.Fate)) {
	r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
		if b := proposed(h.Decoded()); b != nil && b.Shard == id {
			hinder(r.members[h.Author.Index], &fate)
		}
		return fate
	}
}

func (r *run) loseVotes(steps ...hashchain.Step) {
	lose(r, func(m *wire.BeaconVote) bool { return slices.Contains(steps, m.Ballot.Step) })
}

// outsider adds a faulty full node, whose messages the script makes up.
func (r *run) outsider() *puppet {
	m := r.addMember(r.newKey())
	r.possess(m, passive{})
	r.start(m)
	return m.puppet
}

func (r *run) restart(m *member) { r.takeAway(world.ErrKilled, m)() }

func manyUsers(s shape) shape {
	s.accounts = 12 * int(s.params.Shards)
	return s
}

func onProtocol(protocol uint64, s shape) shape {
	s.params.Protocol = protocol
	return s
}

func shortEpochs(s shape) shape {
	s.params.EpochTime, s.params.Heartbeat = epoch.SpanOf(time.Second), 300
	return s
}
