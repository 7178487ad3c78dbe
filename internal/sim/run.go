package sim

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"runtime/debug"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/sim/world"
)

const (
	// settleBound is how long everything has to settle once the faults have stopped.
	settleBound = 90 * time.Second
	// maxEventsAtOnce catches a loop in which no time passes.
	maxEventsAtOnce = 1_000_000
	glanceInterval  = 200 * time.Millisecond
)

// The checks.
const (
	checkFork        = "one block per height"
	checkQuorum      = "a decision has a quorum"
	checkCertificate = "a certificate meets the rule"
	checkLedger      = "balances, stakes and supply"
	checkRelays      = "each relay once and in order"
	checkAdoption    = "a plan is adopted by 80%"
	checkRules       = "each epoch has its rules"
	checkTwice       = "no honest node signs twice"
	checkRecord      = "a ballot is synced before it is sent"
	checkBlame       = "no honest node is blamed"
	checkHalt        = "no honest node halts"
	checkKept        = "no final block is lost"
	checkRebuild     = "every final block can be rebuilt"
	checkSeal        = "a seal is of the true blocks"
	checkTaken       = "no accepted transaction is lost"
	checkLimits      = "queues stay in their limits"
	checkSettles     = "everything settles"
	checkForeign     = "no foreign transaction stays"
	checkPanic       = "nothing panics"
	checkScenario    = "the scenario goes as planned"
)

// run is one seed.
type run struct {
	*world.World
	ctx      context.Context
	seed     uint64
	protocol uint64 // that it must start on, or 0 to draw one
	trace    trace

	shape   shape
	genesis *hashchain.Genesis
	chain   *hashchain.Chain   // under the rules of the next block, and knowing those of every epoch so far
	members []*member          // by the index of their node
	sybils  map[link.Peer]bool // validators with no machine, for which a legion speaks

	weather weather
	wallets wallets
	audit   audit
	// watchers see each message as it leaves its author.
	watchers []func(from *member, m *world.Message)
	openers  []func(*hashchain.State)
	errands  int // that are yet to be done

	calm    bool
	failure *Failure
}

// stop unwinds a run that has failed, or has been cancelled.
type stop struct{}

func newRun(ctx context.Context, seed uint64, out io.Writer) *run {
	r := &run{World: world.New(seed), ctx: ctx, seed: seed, trace: trace{out: out}}
	r.Hooks = world.Hooks{
		Open: r.open, Transit: r.transit, JobDelay: r.jobDelay,
		Sent: r.sent, Penalised: r.penalised, Stopped: r.stopped,
	}
	return r
}

// campaign is what a seed does, unless a test has a scenario of its own.
func (r *run) campaign() {
	s := drawShape(r.World, cmp.Or(r.protocol, drawProtocol(r.World)))
	r.found(s)
	r.corrupt()
	r.startAll()
	r.planTransfers(s.transfers, s.storm)
	r.planFaults()
	r.planChurn()
	r.planUpgrades()
	r.pass(s.storm)
	r.settle()
}

// try plays a script, and turns a panic into a failure.
func (r *run) try(script func()) {
	defer func() {
		if cause := recover(); cause != nil && cause != (stop{}) {
			r.trace.stack = string(debug.Stack())
			r.failure = &Failure{r.seed, r.protocol, checkPanic, fmt.Sprint(cause), r.trace.String()}
		}
	}()
	script()
}

// fail ends the run.
func (r *run) fail(check, format string, args ...any) {
	detail := fmt.Sprintf(format, args...)
	r.note("FAILED: %s", detail)
	r.failure = &Failure{r.seed, r.protocol, check, detail, r.trace.String()}
	panic(stop{})
}

// must fails on an error of the simulator's own.
func (r *run) must(err error) {
	if err != nil {
		r.fail(checkScenario, "%v", err)
	}
}

// pass lets time go by.
func (r *run) pass(d time.Duration) {
	for end := r.Now() + d; r.Now() < end; {
		if r.ctx.Err() != nil {
			panic(stop{})
		}
		events := 0
		for until := min(end, r.Now()+glanceInterval); r.Step(until); events++ {
			if events > maxEventsAtOnce {
				r.fail(checkLimits, "more than %d events in %v", maxEventsAtOnce, glanceInterval)
			}
		}
		r.followPayments()
		r.glance(pick(r, r.members))
	}
}

// await lets time go by until nothing is amiss, and fails if that takes too long.
func (r *run) await(bound time.Duration, amiss func() error) {
	for end := r.Now() + bound; ; r.pass(glanceInterval) {
		err := amiss()
		if err == nil {
			return
		}
		if r.Now() >= end {
			r.fail(checkSettles, "after %v: %v", bound, err)
		}
	}
}

// settle ends the faults, waits for all to come to rest, and then inspects every disk.
func (r *run) settle() {
	r.calm = true
	r.note("calm")
	r.calmAdversaries()
	from, deadline := r.audit.height(), r.Now()+settleBound
	r.await(settleBound, func() error { return r.unsettled(from) })
	// The money settles whatever the adversaries do. Queues can drain only once they stop filling them.
	r.muteAdversaries(100)
	r.await(deadline-r.Now(), func() error {
		if err := cmp.Or(r.unsettled(from), r.unsealed()); err != nil {
			return err
		}
		return r.unrested()
	})
	for _, m := range r.members {
		if m.honest() {
			r.inspect(m)
		}
	}
}

func (r *run) report() Report {
	one := Report{Runs: 1, Simulated: r.Now(), Blocks: uint64(max(len(r.audit.states), 1) - 1), Transfers: r.wallets.settled}
	if r.chain != nil {
		one.Upgrades = len(r.chain.Upgrades())
	}
	outcome := "passed"
	if r.failure != nil {
		one.Failures, outcome = []Failure{*r.failure}, r.failure.Check
	}
	one.Digest = sha256.Sum256(fmt.Append(nil, r.seed, r.Digest(), one.Simulated, one.Blocks, outcome))
	return one
}

func pick[T any](r *run, from []T) T { return from[r.Rand.IntN(len(from))] }
