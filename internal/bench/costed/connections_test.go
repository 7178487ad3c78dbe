package costed

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/bench/costs"
	"github.com/dbscp/dbscp/internal/sim/world"
)

const latency = 10 * time.Millisecond

func ring(machines int, megabit float64) *run {
	r := &run{world: world.New(1)}
	r.Hardware, r.Costs = Hardware{Megabit: megabit, Latency: latency}, &costs.Costs{GossipVerify: 100 * time.Microsecond}
	for range machines {
		r.machines = append(r.machines, &machine{run: r, cpu: newProcessor(r.world, 1)})
	}
	r.connect()
	return r
}

// voteTakes returns a small message's time from one machine to another, in whole milliseconds.
func (r *run) voteTakes(from, to int) (took time.Duration) {
	began := r.world.Now()
	r.carry(r.machines[from], r.machines[to], link.Consensus, 0, func() { took = r.world.Now() - began })
	for took == 0 && r.world.Step(began+time.Hour) {
	}
	return took.Truncate(time.Millisecond)
}

func TestAMessageBeyondTheNeighboursPaysForADialUnlessBothEndsKeptTheLast(t *testing.T) {
	r := ring(1000, 1000)
	dialled := (1+2*dialRoundTrips)*latency + 2*dialChecks*r.Costs.GossipVerify
	check := func(from, to int, want time.Duration) {
		t.Helper()
		if took := r.voteTakes(from, to); took != want {
			t.Errorf("from %d to %d it took %v, not %v", from, to, took, want)
		}
	}
	check(0, 64, latency)
	check(0, 1000-64, latency)
	check(0, 65, dialled)
	check(65, 0, latency)
	for i := range link.SpareConnections {
		check(500+i, 65, dialled)
	}
	check(0, 65, dialled)
}

func TestAVoteWaitsALittleBehindABodyForTheSamePeerOnly(t *testing.T) {
	r := ring(3, 10)
	r.carry(r.machines[0], r.machines[1], link.Data, 10<<20, func() {})
	if other, same := r.voteTakes(0, 2), r.voteTakes(0, 1); other != latency || same != latency+link.LaneWait {
		t.Errorf("it took %v to another peer, and %v to the same", other, same)
	}
}

func TestBulkWaitsForTheVotesOnItsLinks(t *testing.T) {
	const bytes = 125_000 - envelopeBytes // 100 ms
	for name, vote := range map[string][2]int{"sender": {0, 2}, "receiver": {2, 1}} {
		r := ring(3, 10)
		var arrived time.Duration
		r.carry(r.machines[vote[0]], r.machines[vote[1]], link.Consensus, bytes, func() {})
		r.carry(r.machines[0], r.machines[1], link.Data, bytes, func() { arrived = r.world.Now() })
		for r.world.Step(time.Hour) {
		}
		if arrived < 200*time.Millisecond {
			t.Errorf("with votes on the %s's link it took %v", name, arrived)
		}
	}
}

func TestGossipHasDuplicatesOnlyBeyondAClique(t *testing.T) {
	for validators, copies := range map[int]int{link.Neighbours + 1: 1, link.Neighbours + 2: 1 + meshDegree} {
		r := ring(validators, 1000)
		r.Validators, r.script = validators, &script{steps: make([]step, 1)}
		for _, m := range r.machines {
			m.busy = true // so it needs no engine
		}
		data := make([]byte, 125_000-envelopeBytes) // a millisecond
		r.machines[0].Gossip(link.Beacon, data)
		r.machines[0].play(r.script.steps, func() {})
		for r.world.Step(time.Hour) {
		}
		for _, m := range r.machines[1:] {
			if got := m.down.Truncate(time.Millisecond); got != time.Duration(copies)*time.Millisecond || len(m.waiting[firstLane]) != 1 {
				t.Fatalf("of %d validators, one's link was busy for %v", validators, got)
			}
		}
	}
}
