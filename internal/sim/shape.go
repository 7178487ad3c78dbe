package sim

import (
	"fmt"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

const (
	evenStake = 120_000 // coins
	minStake  = 1000
	// safeLead gives a quarter of the stake a certificate of its own once in 10^14 rounds.
	safeLead = 30
)

// shape is a network, and how much is to happen to it.
type shape struct {
	params    hashchain.Params
	stakes    []uint64 // of the genesis validators, in coins
	fullNodes int
	pruners   int // percent of the nodes, which leave old blocks to the archive
	realKeys  bool
	latency   time.Duration // the most that a hop takes in good weather
	ownUpload int           // as in the engine's configuration

	storm                         time.Duration // how long the faults last
	accounts, transfers           int
	memos                         int // percent of the transfers have a long one, so that keepers have pieces and not whole segments
	faults, operations, newcomers int
	motions                       int // to adopt a plan
	squatters                     int
	adversaries                   int
	sybils                        int // of the one adversary, a legion
	sybilStake                    uint64
	captured                      bool // the adversaries may be all of a shard's lasting storers
	replayer                      bool
	duel                          bool // the one adversary also schedules Caravel's messages
}

// plainShape is a small network with even stakes, to which nothing happens.
func plainShape(shards, validators int) shape {
	s := shape{accounts: 12, latency: 10 * time.Millisecond, params: hashchain.Params{
		Protocol: legacy.Latest, ChainID: 1337, BaseFee: 1e9, Seats: 150, AllVoteLimit: 4000, CaravelSeats: 2000,
		RoundTime: 500, CollectTime: 50, Lambda: 60, Heartbeat: 800, MaxClockSkew: 100, Term: 2,
		Rules: epoch.Rules{
			Shards: shard.Count(shards), MinStorers: 2, SharesPerShard: 600, EpochTime: 3000, MinEpochBlocks: 3, KeyEpochs: 16,
			MinStake: coin.Coins(minStake), WithdrawalEpochs: 2, SlashPercent: 5, Subsidy: coin.Coins(7),
		},
	}}
	for range validators {
		s.stakes = append(s.stakes, evenStake)
	}
	return s
}

// drawShape gives an upgrade to most networks that start on an old protocol, and to some of the rest.
func drawShape(w *world.World, protocol uint64) shape {
	s := drawNetwork(w)
	s.params.Protocol = protocol
	s.captured = protocol == legacy.Latest && s.sybils == 0 && w.Chance(30)
	upgrading := 25
	if protocol < legacy.Latest {
		upgrading = 70
	}
	if w.Chance(upgrading) && !s.duel && !s.realKeys && s.sybils == 0 && len(s.stakes) <= 12 {
		// An upgrade takes three epochs or more, so they are short.
		p := &s.params
		s.motions, p.EpochTime, p.MinEpochBlocks = 1+w.Rand.IntN(2), 1000+p.EpochTime/8, min(p.MinEpochBlocks, 3)
		p.Heartbeat = min(p.Heartbeat, p.EpochTime/2)
	}
	return s
}

// drawNetwork favours small ones: they cost far less, and most bugs need no more.
func drawNetwork(w *world.World) shape {
	from := func(low, high int) int { return low + w.Rand.IntN(high-low+1) }
	var s shape
	switch size := w.Rand.IntN(200); {
	case size < 24:
		return duelShape(w)
	case size < 25:
		s = plainShape(from(2, 3), 4)
		s.realKeys, s.storm = true, 3*time.Second
	case size < 30:
		return legionShape(from(2, 3), from(100, 180), w.Chance(50))
	case size < 171:
		s = plainShape(from(2, 5), from(4, 7))
		s.storm = w.Between(5*time.Second, 12*time.Second)
	case size < 195:
		s = plainShape(from(3, 8), from(8, 12))
		s.storm = w.Between(4*time.Second, 8*time.Second)
	case size < 199:
		s = plainShape(from(4, 16), from(13, 24))
		s.storm = 5 * time.Second
	default:
		s = plainShape(from(8, 16), from(25, 64))
		s.storm = 3 * time.Second
	}
	p, seconds := &s.params, int(s.storm/time.Second)
	p.MinStorers, p.KeyEpochs, p.WithdrawalEpochs = uint64(from(1, 3)), uint64(from(8, 16)), uint64(from(2, 3))
	p.EpochTime, p.MinEpochBlocks, p.Heartbeat = epoch.Span(from(1200, 3500)), uint64(from(2, 5)), epoch.Span(from(400, 1200))
	p.RoundTime, p.CollectTime, p.Lambda = epoch.Span(from(300, 700)), epoch.Span(from(0, 100)), epoch.Span(from(40, 120))
	p.MaxClockSkew, p.SlashPercent = epoch.Span(from(1, 200)), uint64(from(1, 100))
	p.Term = uint64(from(2, 4))
	if !s.realKeys && w.Chance(15) {
		p.AllVoteLimit = 0
	}
	if w.Chance(50) {
		for i := range s.stakes {
			s.stakes[i] = uint64(from(minStake, 3*evenStake/from(1, 8)))
		}
	}
	s.latency = w.Between(2*time.Millisecond, p.Lambda.Duration()/2)
	s.accounts, s.transfers = from(6, 24), from(seconds, 5*seconds)
	s.fullNodes, s.faults = from(0, 3)/2, from(0, seconds)
	if w.Chance(65) {
		s.adversaries = from(1, len(s.stakes)/4)
	}
	if s.adversaries == 0 && w.Chance(60) { // small enough to certify before a third does, and for the faulty to forge
		p.Lead = uint64(from(1, 6))
	}
	if w.Chance(30) {
		s.ownUpload = 1
	}
	if w.Chance(40) {
		s.memos = from(30, 100)
	}
	s.pruners = 50 * min(from(0, 3), 2)
	s.replayer = w.Chance(15)
	if w.Chance(45) {
		s.operations, s.newcomers = from(1, seconds), from(0, 2)
		s.squatters = max(from(-6, 3), 0)
	}
	return s
}

// drawProtocol favours the latest.
func drawProtocol(w *world.World) uint64 {
	if w.Chance(35) {
		return 1
	}
	return legacy.Latest
}

// duelShape is the network of Caravel's proof: any two honest validators make a quorum with the faulty one.
func duelShape(w *world.World) shape {
	s := plainShape(2, 4)
	s.duel, s.adversaries, s.storm, s.transfers = true, 1, 25*time.Second, 3
	s.params.Lambda, s.params.Heartbeat, s.params.RoundTime, s.latency = 30, 100, 1000, 5*time.Millisecond
	if w.Chance(10) {
		s.params.AllVoteLimit = 0
	}
	return s
}

// legionShape gives one validator and its sybils just under a quarter of the stake.
func legionShape(shards, sybils int, sampled bool) shape {
	s := plainShape(shards, 7)
	s.stakes[0], s.sybils, s.sybilStake = evenStake/3, sybils, 3*evenStake/2/uint64(sybils)
	s.adversaries, s.storm, s.transfers, s.faults = 1, 6*time.Second, 15, 1
	if sampled {
		s.params.AllVoteLimit = 0
	}
	return s
}

func (s *shape) String() string {
	p := &s.params
	return fmt.Sprintf("protocol %d, %d shards, min_storers %d, stakes %v, %d sybils, %d full nodes; epoch %v, round %v, lambda %v, heartbeat %v, skew %v; term %d, lead %d, own upload %d, %d%% prune, sampled %t, real keys %t; storm %v",
		p.Version(), p.Shards, p.MinStorers, s.stakes, s.sybils, s.fullNodes, p.EpochTime.Duration(), p.RoundTime.Duration(), p.Lambda.Duration(),
		p.Heartbeat.Duration(), p.MaxClockSkew.Duration(), p.Term, p.Lead, s.ownUpload, s.pruners, p.AllVoteLimit == 0, s.realKeys, s.storm.Round(time.Millisecond))
}
