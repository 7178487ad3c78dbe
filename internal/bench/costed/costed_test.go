package costed

import (
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/costs"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

func TestTasksShareCoresInSlices(t *testing.T) {
	w := world.New(1)
	p := newProcessor(w, 2)
	var done []time.Duration
	for _, cpu := range []time.Duration{10 * timeSlice, 10 * timeSlice, timeSlice} {
		p.burn(cpu, func() { done = append(done, w.Now()/timeSlice) })
	}
	for w.Step(time.Hour) {
	}
	if !slices.Equal(done, []time.Duration{2, 10, 11}) {
		t.Errorf("they ended after %d slices", done)
	}
}

// One block's work in five may be done before the timing starts.
// The bounds are on simulated time, and a slower machine only makes the engine's own share larger.
func TestNoNetworkOutrunsItsHardware(t *testing.T) {
	const validators, shards, blockTransfers = 6, 3, 1000
	g, err := preset.Genesis(preset.WAN)
	if err != nil {
		t.Fatal(err)
	}
	g.Params.Shards = shards + 1
	for name, c := range map[string]struct {
		hardware Hardware
		costs    costs.Costs
		most     float64 // transfers a second
		busy     func(*Outcome) float64
	}{
		// Three validators make over a third, so two execute each block after its leader, on their state or on a witness.
		"cores": {
			Hardware{Cores: 1, Shared: true, Megabit: 1000}, costs.Costs{Execute: 50 * time.Microsecond, Witnessed: 50 * time.Microsecond},
			1.25 / 100e-6, func(o *Outcome) float64 { return o.CPUBy[Transfers] },
		},
		// A storer does these on its loop, and waits for the disk there.
		"loop": {
			Hardware{Cores: 4, Megabit: 1000}, costs.Costs{Pool: 100 * time.Microsecond, Settle: 100 * time.Microsecond, StoredBytes: 100, MegabyteWait: time.Second},
			1.25 * shards / 300e-6, func(o *Outcome) float64 { return o.Loop - 0.5 },
		},
		"link": {
			Hardware{Cores: 4, Megabit: 10}, costs.Costs{WitnessBytes: 250},
			shards * 10e6 / (8 * 250), func(o *Outcome) float64 { return o.Upload },
		},
	} {
		g.Params.MinStorers = 1
		n := Network{Params: g.Params, Validators: validators, Hardware: c.hardware, Costs: &c.costs, BlockTransfers: blockTransfers, Blocks: 4}
		o, err := n.Simulate(t.Context(), func(int, int) {})
		if err != nil {
			t.Fatal(err)
		}
		if o.PerSecond <= 0 || o.PerSecond > c.most || o.Checkers < 3 || c.busy(o) <= 0 || o.Loop > 1 {
			t.Errorf("%s: at most %.0f a second are possible, and the outcome is %+v", name, c.most, o)
		}
	}
}

func TestFullBlocksReachEveryShardAndTheirStorersShareTheUpload(t *testing.T) {
	const validators, shards, storers = 40, 8, 5
	g, err := preset.Genesis(preset.WAN)
	if err != nil {
		t.Fatal(err)
	}
	g.Params.Shards = shards + 1
	n := Network{
		Params: g.Params, Validators: validators, Hardware: Hardware{Cores: 4, Megabit: 100}, BlockTransfers: 2048, Blocks: 2,
		Costs: &costs.Costs{WitnessBytes: 500},
	}
	o, err := n.Simulate(t.Context(), func(int, int) {})
	if err != nil {
		t.Fatal(err)
	}
	const checkers = validators/3 + 2
	bodies := o.Upload * o.BlockTime / 1000 / n.Hardware.Transmit(2048*500).Seconds()
	if o.Checkers < checkers-1 || bodies < 1 || bodies > (checkers-storers)/2 {
		t.Errorf("a leader sends %.1f bodies, and the outcome is %+v", bodies, o)
	}
	for count := range 254 {
		n.Params.Shards = shard.Count(count + 2)
		if tokens := n.tokensPerBlock(); tokens-tokens/quartet < count {
			t.Errorf("%d tokens do not reach %d other shards", tokens, count)
		}
	}
}

func TestLongTasksTakeTurnsAndShortOnesDoNotWaitForThem(t *testing.T) {
	w := world.New(1)
	p := newProcessor(w, 1)
	var done []time.Duration
	ended := func() { done = append(done, w.Now()/timeSlice) }
	p.grind(10*timeSlice, ended)
	p.grind(10*timeSlice, ended)
	p.burn(timeSlice, ended)
	for w.Step(time.Hour) {
	}
	if !slices.Equal(done, []time.Duration{2, 11, 21}) {
		t.Errorf("they ended after %d slices", done)
	}
}

// Its profile shows what in the engine grows with the network.
func BenchmarkLargeNetwork(b *testing.B) {
	g, _ := preset.Genesis(preset.WAN)
	g.Params.Shards = 32
	measured, err := costs.Measure(b.Context(), 2048)
	if err != nil {
		b.Fatal(err)
	}
	n := Network{
		Params: g.Params, Validators: 300, Costs: measured, BlockTransfers: 2048, Blocks: 1,
		Hardware: Hardware{Cores: 4, Megabit: 1000, Latency: 10 * time.Millisecond},
	}
	for b.Loop() {
		o, err := n.Simulate(b.Context(), func(int, int) {})
		if err != nil {
			b.Fatal(err)
		}
		b.Logf("%+v", *o)
	}
}
