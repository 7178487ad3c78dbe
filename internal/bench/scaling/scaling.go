// Package scaling shows how throughput grows with shards and validators, beyond what one machine can run.
//
// Networks are simulated, with real engines and this machine's costs, and the simulation is checked against
// real nodes. A model on the same costs is fitted to the simulations, and gives a figure only where they bear it out.
package scaling

import (
	"cmp"
	"context"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/bench/costed"
	"github.com/dbscp/dbscp/internal/bench/costs"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	validatorsPerShard = 5 // as in the paper
	// tolerance is how far the simulation may be from real nodes, and the model from the simulation.
	tolerance = 0.25
	// modelReach is how many times the validators of a simulation the model may go on to.
	modelReach = 2
)

// MinBlockTransfers is the least that a simulated block holds.
const MinBlockTransfers = 64

// Config is the networks to compare.
type Config struct {
	// Protocol is that of every design but the paper's, which has its preset's. It is 0 for the latest.
	Protocol uint64 `json:"protocol"`
	// Shards have five validators each. LargeShards are then tried with each of Validators.
	Shards      []int    `json:"shards"`
	LargeShards int      `json:"large_shards"`
	Validators  []int    `json:"validators"`
	Designs     []Design `json:"designs"`
	// Simulate is the most validators that are simulated.
	Simulate       int             `json:"simulate_up_to"`
	Hardware       costed.Hardware `json:"node"`
	BlockTransfers int             `json:"block_transfers"`
	RoundTime      time.Duration   `json:"round_time_ns"`
	// Blocks of each shard are timed, and more where lost rounds scatter the result and a run is cheap.
	Blocks int `json:"blocks"`
	// Check lists the validators of the real runs, each of CheckTransfers.
	Check          []int  `json:"check_validators"`
	CheckTransfers int    `json:"check_transfers"`
	Seed           uint64 `json:"-"`
}

// Design is one of the things compared.
type Design string

// The designs.
const (
	Safe      Design = "safe"      // the default committees
	Paper     Design = "paper"     // the paper's unsafe ones
	Unsharded Design = "unsharded" // as many validators as Safe, with one creation shard
)

// Designs is all of them.
var Designs = []Design{Safe, Paper, Unsharded}

// Result is every point, and how far to trust them.
type Result struct {
	Points []*Point `json:"points"`
	Checks []Check  `json:"checks"`
	// ModelFactor is what the time of the model's stages is multiplied by.
	ModelFactor float64      `json:"model_factor"`
	Costs       *costs.Costs `json:"costs_ns"`
	report.Record

	config Config
}

// Point is one size of network.
type Point struct {
	Shards     int `json:"shards"`
	Validators int `json:"validators"`
	// Simulated is absent where the network is too large.
	Simulated map[Design]*costed.Outcome `json:"simulated,omitempty"`
	// Modelled lacks the designs for which the model cannot be trusted here.
	Modelled    map[Design]*costed.Outcome `json:"modelled"`
	ProofOfWork float64                    `json:"proof_of_work_modelled"`

	modelError map[Design]float64 // beside the simulation
	large      bool               // it has other than five validators a shard
}

// Measure takes this machine's costs, checks the simulation, and then runs each point.
func Measure(ctx context.Context, config Config, log *slog.Logger, progress report.Progress) (_ *Result, err error) {
	r := &Result{Record: report.NewRecord(config, config.Seed), Checks: []Check{}, config: config}
	progress("measuring costs", 0, 1)
	if r.Costs, err = costs.Measure(ctx, config.BlockTransfers); err != nil {
		return nil, err
	}
	for _, validators := range config.Check {
		if err := r.check(ctx, validators, log, progress); err != nil {
			return nil, err
		}
	}
	r.Points = config.points()
	if err := r.simulate(ctx, progress); err != nil {
		return nil, err
	}
	r.fit()
	return r, nil
}

func (c Config) points() (points []*Point) {
	for _, shards := range slices.Compact(slices.Sorted(slices.Values(c.Shards))) {
		points = append(points, &Point{Shards: shards, Validators: shards * validatorsPerShard})
	}
	for _, validators := range slices.Compact(slices.Sorted(slices.Values(c.Validators))) {
		points = append(points, &Point{Shards: c.LargeShards, Validators: validators, large: true})
	}
	return points
}

// series returns the points with five validators a shard, in ascending order.
func (r *Result) series() []*Point {
	return slices.DeleteFunc(slices.Clone(r.Points), func(p *Point) bool { return p.large })
}

func (c Config) rules(g *hashchain.Genesis) hashchain.Params {
	return g.Params.Under(cmp.Or(c.Protocol, g.Params.Version()))
}

// MaxBlockTransfers returns the most that real nodes of the protocol can put in a block.
func (c Config) MaxBlockTransfers() int {
	if c.Protocol == 1 {
		return txchain.MaxTransactions
	}
	return hashchain.MaxBlockTransactions
}

// network has the wan preset's timings, in proportion to the round time.
func (r *Result) network(p *Point, d Design) costed.Network {
	wan, _ := preset.Genesis(preset.WAN) // the presets exist
	paper, _ := preset.Genesis(preset.Paper)
	n := costed.Network{
		Params: r.config.rules(wan), Validators: p.Validators, Hardware: r.config.Hardware, Costs: r.Costs,
		BlockTransfers: r.config.BlockTransfers, Blocks: r.config.Blocks, Seed: r.config.Seed,
	}
	round := epoch.SpanOf(r.config.RoundTime)
	n.Params.RoundTime, n.Params.CollectTime, n.Params.MaxClockSkew = round, round/8, round/2
	switch n.Params.Shards = shard.Count(p.Shards); d {
	case Paper:
		n.Params = n.Params.Under(paper.Params.Version())
		n.Params.Seats, n.Params.SharesPerShard = paper.Params.Seats, paper.Params.SharesPerShard
		n.BlockTransfers = min(n.BlockTransfers, n.Params.BlockSize())
		n.Blocks *= max(1, 2*paperValidators/p.Validators)
	case Unsharded:
		n.Params.Shards = shard.MinCount
	}
	return n
}

// fit finds the factor that makes the model right on the geometric mean of the simulated points.
// Those with the paper's committees are left out, as chance decides how many rounds they lose.
func (r *Result) fit() {
	var logs, count float64
	for _, p := range r.Points {
		for _, d := range []Design{Safe, Unsharded} {
			if p.Simulated[d] != nil && costed.IsClique(p.Validators) {
				logs, count = logs+math.Log(p.Simulated[d].BlockTime/newModel(r.network(p, d)).outcome(1).BlockTime), count+1
			}
		}
	}
	r.ModelFactor = math.Exp(logs / max(count, 1))
	borneOut := map[Design]int{} // up to so many validators, by the largest simulation so far
	for _, p := range slices.SortedStableFunc(slices.Values(r.Points), func(a, b *Point) int { return cmp.Compare(a.Validators, b.Validators) }) {
		p.Modelled, p.modelError, p.ProofOfWork = map[Design]*costed.Outcome{}, map[Design]float64{}, proofOfWork(r.network(p, Unsharded))
		if !costed.IsClique(p.Validators) {
			continue
		}
		for _, d := range r.config.Designs {
			o := newModel(r.network(p, d)).outcome(r.ModelFactor)
			if simulated := p.Simulated[d]; simulated != nil {
				p.modelError[d], borneOut[d] = o.PerSecond/simulated.PerSecond-1, 0
				if math.Abs(p.modelError[d]) <= tolerance {
					borneOut[d] = modelReach * p.Validators
				}
			}
			if p.Validators <= borneOut[d] {
				p.Modelled[d] = o
			}
		}
	}
}
