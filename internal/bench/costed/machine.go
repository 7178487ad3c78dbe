package costed

import (
	"crypto/ed25519"
	"fmt"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/bench/meter"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
)

// The loop's queues, most urgent first, as on a real node: timers and finished jobs, then the lanes.
const (
	own = iota
	firstLane
	queues = firstLane + int(link.Lanes)
)

// machine is one node's hardware. It is its engine's [engine.Runtime] and [link.Network].
type machine struct {
	run    *run
	key    ed25519.PrivateKey
	peer   link.Peer
	engine *engine.Engine
	disk   *memory.Disk
	cpu    *processor
	port
	connections
	blockwork
	intakes []*intake

	busy    bool
	leave   func() // frees the loop of the event that is running
	waiting [queues][]func()
	looping time.Duration // for which the loop was busy
}

// script is what one event or job did, in order. The code runs in an instant, and its script is
// then played out against the cores and the disk, so each effect comes when it really would.
type script struct {
	steps []step
	spent time.Duration
}

// step is CPU time, then a wait, then an effect. Each may be absent.
type step struct {
	cpu, wait time.Duration
	effect    func()
}

// last returns the step to which more CPU time, or with a wait behind it an effect, can be added.
func (s *script) last(forCPU bool) *step {
	if last := s.steps[len(s.steps)-1]; last.effect != nil || forCPU && last.wait > 0 {
		s.steps = append(s.steps, step{})
	}
	return &s.steps[len(s.steps)-1]
}

// charge adds CPU time to the event or job that is running. Setting a network up is free.
func (r *run) charge(use Use, cpu time.Duration) {
	if s := r.script; s != nil {
		s.last(true).cpu += cpu
		s.spent += cpu
		r.tally.cpu[use] += cpu
	}
}

func (r *run) wait(d time.Duration) {
	if s := r.script; s != nil {
		s.last(false).wait += d
		s.spent += d
	}
}

// then adds an effect to the event or job that is running.
func (r *run) then(effect func()) { r.script.last(false).effect = effect }

func (m *machine) perform(code, done func()) {
	r, s := m.run, &script{steps: make([]step, 1)}
	r.script = s
	before := meter.ThreadCPU()
	code()
	took := meter.ThreadCPU() - before
	r.script = nil
	s.steps[0].cpu += took
	r.tally.cpu[Engine] += took
	m.play(s.steps, done)
}

func (m *machine) play(steps []step, done func()) {
	for ; len(steps) > 0; steps = steps[1:] {
		s, resume := &steps[0], func() { m.play(steps, done) }
		switch cpu, wait := s.cpu, s.wait; {
		case cpu > 0:
			s.cpu = 0
			m.cpu.burn(cpu, resume)
			return
		case wait > 0:
			s.wait = 0
			m.run.world.After(wait, resume)
			return
		case s.effect != nil:
			s.effect()
		}
	}
	done()
}

// burn spends CPU time off the loop.
func (m *machine) burn(use Use, cpu time.Duration, done func()) {
	m.run.tally.cpu[use] += cpu
	m.cpu.burn(cpu, done)
}

// grind spends CPU time on a block's worth of transfers, in its turn with other such jobs.
func (m *machine) grind(cpu time.Duration, done func()) {
	m.run.tally.cpu[Transfers] += cpu
	m.cpu.grind(cpu, done)
}

func (m *machine) post(queue int, event func()) {
	m.waiting[queue] = append(m.waiting[queue], event)
	m.turn()
}

func (m *machine) turn() {
	queue := slices.IndexFunc(m.waiting[:], func(events []func()) bool { return len(events) > 0 })
	if m.busy || queue < 0 {
		return
	}
	event, began := m.waiting[queue][0], m.run.world.Now()
	m.waiting[queue], m.busy = m.waiting[queue][1:], true
	left := false
	m.leave = func() {
		if !left {
			left, m.busy = true, false
			m.looping += m.run.world.Now() - max(began, m.run.tally.since)
			m.turn()
		}
	}
	m.perform(event, m.leave)
}

// chargeJob charges the running event for what a real node does in a job just before it. So the
// event's further effects wait for that, and the loop does not.
func (m *machine) chargeJob(cpu time.Duration) {
	m.run.then(m.leave)
	m.run.charge(Transfers, cpu)
}

// Now implements [engine.Runtime].
func (m *machine) Now() time.Time {
	now := world.Start.Add(m.run.world.Now())
	if s := m.run.script; s != nil {
		now = now.Add(s.spent)
	}
	return now
}

// After implements [engine.Runtime].
func (m *machine) After(d time.Duration, event func()) {
	m.run.world.After(m.run.script.spent+d, func() { m.post(own, event) })
}

// Work implements [engine.Runtime].
func (m *machine) Work(job, event func()) {
	m.run.then(func() { m.perform(job, func() { m.post(own, event) }) })
}

// Bulk implements [engine.Runtime]. Its job is an execution, which is charged as a full block's, or else
// the check of an offer, for which the feed has paid. So the time that it takes on the tokens is not charged.
func (m *machine) Bulk(job, event func()) {
	run := func() {
		job()
		m.post(own, event)
	}
	if cpu := m.execution; m.executes {
		m.executes = false
		m.run.then(func() { m.grind(cpu, run) })
	} else {
		m.run.then(run)
	}
}

// Halt implements [engine.Runtime].
func (m *machine) Halt(cause error) { m.run.err = fmt.Errorf("a simulated node halted: %w", cause) }
