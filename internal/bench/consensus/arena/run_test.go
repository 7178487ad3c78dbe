package arena

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"
)

// decree is an engine with no votes: each second validator 0 sends a block, and whoever gets it takes it as final.
type decree struct {
	seat Seat
	head *Block
	next time.Duration
}

type edict struct{ *Block }

func (edict) Bytes() int { return 800 }

func newDecree(seat Seat) Machine { return &decree{seat: seat, head: seat.Genesis} }

func (d *decree) Wake() time.Duration { return d.next }

func (d *decree) Tick(now time.Duration, out *Effects) {
	if d.next = Never; d.seat.ID == 0 {
		d.head, d.next = d.seat.Build(now, d.head, out), now+time.Second
		out.Broadcast(edict{d.head})
		out.Finalise(d.head)
	}
}

func (*decree) Receive(_ time.Duration, _ ID, m Message, out *Effects) { out.Finalise(m.(edict).Block) }

func play(t *testing.T, s Scenario, engine func(Seat) Machine) *Outcome {
	t.Helper()
	s.Validators, s.Duration = 5, CutPeriod
	o, err := Run(t.Context(), s, engine)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestEveryCopyIsCountedAndDelayed(t *testing.T) {
	o := play(t, Scenario{}, newDecree)
	if o.Blocks < 15 || o.Messages != int64(4*o.Blocks) || o.Bytes != 1000*o.Messages || o.Forks+o.Unfinished != 0 {
		t.Errorf("%d blocks took %d messages and %d bytes, with %d forks and %d unfinished", o.Blocks, o.Messages, o.Bytes, o.Forks, o.Unfinished)
	}
	if least, most := slices.Min(o.Settling), slices.Max(o.Settling); least < CheckBlock || most < Latency/5 || most > 4*Latency {
		t.Errorf("blocks settled in %v to %v", least, most)
	}
	if most := slices.Max(o.Finality); most < time.Second/2 || most > time.Second+4*Latency {
		t.Errorf("work waited up to %v for a block that comes each second", most)
	}
}

func TestWorkThatIsNeverFinalCountsUntilTheEnd(t *testing.T) {
	o := play(t, Scenario{Silent: []ID{0}, Partition: true}, newDecree)
	if o.Blocks != 0 || o.Unfinished != len(o.Finality) || slices.Min(o.Finality) < grace || o.Unrecovered != 1 || o.Recovery != nil {
		t.Errorf("got %+v", o)
	}
}

func TestTwinsForkAnEngineWithNoVotes(t *testing.T) {
	if o := play(t, Scenario{Twins: []ID{0}}, newDecree); o.Forks < 15 || o.Messages != 0 {
		t.Errorf("%d of %d heights forked, and honest validators sent %d messages", o.Forks, o.Blocks, o.Messages)
	}
}

// once is a decree for one height.
type once struct{ decree }

func (o *once) Tick(now time.Duration, out *Effects) {
	if now >= o.next {
		o.decree.Tick(now, out)
	}
}

func TestASequenceFetchesWhatAPartitionLost(t *testing.T) {
	o := play(t, Scenario{Partition: true}, func(seat Seat) Machine {
		return &Sequence{Chain: []*Block{seat.Genesis}, Open: func(now time.Duration, parent *Block) Machine {
			return &once{decree{seat, parent, now + time.Second}}
		}}
	})
	if len(o.Recovery) != 1 || o.Recovery[0] < Patience || o.Recovery[0] > 2*time.Second || o.Forks+o.Unfinished != 0 || slices.Max(o.Settling) < CutLength-time.Second {
		t.Errorf("recovered in %v, with %d forks and %d unfinished", o.Recovery, o.Forks, o.Unfinished)
	}
}

func TestARunStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, Scenario{Validators: 4, Duration: time.Hour}, newDecree); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
