package costed

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
)

// Use is what CPU time is spent on.
type Use int

// The uses.
const (
	Transfers  Use = iota // checking senders, executing and storing
	Signatures            // BLS and VRF
	Messages              // libp2p
	Engine                // all else
	uses
)

func (u Use) String() string { return [uses]string{"transfers", "signatures", "messages", "engine"}[u] }

// Outcome is a saturated network's steady state. Its utilisations are shares of the time.
type Outcome struct {
	PerSecond float64 `json:"transfers_per_second"`
	// BlockTime is the milliseconds from one block of a shard to its next.
	BlockTime float64 `json:"block_time_ms"`

	CPU float64 `json:"cpu"` // of the mean node's cores
	// CPUBy splits that among transfers, signatures, messages and the engine's own code.
	CPUBy  [uses]float64 `json:"cpu_by_use"`
	Loop   float64       `json:"loop,omitempty"` // of the busiest event loop
	Upload float64       `json:"upload"`         // of a leader's link, by its block's body
	// Checkers is the executions of the mean block, and Dials the connections that the mean node opens meanwhile.
	Checkers float64 `json:"checkers_per_block,omitempty"`
	Dials    float64 `json:"dials_per_block,omitempty"`
	// Waiting is the mean shard's, in whole rounds that gave it no final block.
	Waiting float64 `json:"waiting"`
	// Stages is each stage's mean milliseconds.
	Stages map[engine.Stage]float64 `json:"stages_ms,omitempty"`
}

// tally is what has happened since some time.
type tally struct {
	since       time.Duration
	finalBefore int
	cpu         [uses]time.Duration
	bodyBytes   int // that leaders sent
	dials       int
	txBlocks    []common.Hash // that are final, and have a token
	lost        time.Duration // in rounds with no final block, by all the shards
	stages      map[engine.Stage][]time.Duration
}

func (t *tally) stage(stage engine.Stage, took time.Duration) {
	if t.stages == nil {
		t.stages = map[engine.Stage][]time.Duration{}
	}
	t.stages[stage] = append(t.stages[stage], took)
}

// count notes each final block, and the whole rounds that have passed since its parent.
func (r *run) count(b *hashchain.Block) {
	for _, header := range b.HashBlocks() {
		if header.TxCount > 0 {
			r.tally.txBlocks = append(r.tally.txBlocks, header.Hash())
		}
		gap := r.world.Now() - max(r.lastFinal[header.Shard], r.tally.since)
		r.lastFinal[header.Shard] = r.world.Now()
		r.tally.lost += gap.Truncate(r.Params.RoundTime.Duration())
	}
}

func (r *run) outcome() *Outcome {
	t, shards := &r.tally, float64(r.Params.Shards.Creation())
	elapsed, tokens := (r.world.Now() - t.since).Seconds(), r.final-t.finalBefore
	o := &Outcome{
		PerSecond: float64(r.weight(tokens)) / elapsed,
		BlockTime: 1000 * elapsed * shards * float64(r.tokens) / float64(tokens),
		Upload:    r.Hardware.Transmit(t.bodyBytes).Seconds() / shards / elapsed,
		Waiting:   t.lost.Seconds() / shards / elapsed,
		Stages:    map[engine.Stage]float64{},
	}
	blocks := float64(tokens) / float64(r.tokens)
	o.Dials = float64(t.dials) * shards / blocks / float64(r.Validators)
	for _, hash := range t.txBlocks {
		o.Checkers += float64(r.checks[hash])
	}
	o.Checkers /= float64(len(t.txBlocks))
	cores := r.Hardware.Cores
	if !r.Hardware.Shared {
		cores *= r.Validators
	}
	for use, cpu := range t.cpu {
		o.CPUBy[use] = cpu.Seconds() / elapsed / float64(cores)
		o.CPU += o.CPUBy[use]
	}
	for _, m := range r.machines {
		o.Loop = max(o.Loop, m.looping.Seconds()/elapsed)
	}
	for stage, times := range t.stages {
		for _, took := range times {
			o.Stages[stage] += 1000 * took.Seconds() / float64(len(times))
		}
	}
	return o
}
