package storage

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/protocol/odds"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
)

// Layout is who keeps a shard's history.
type Layout string

// The layouts.
const (
	Storers Layout = "storers" // its storers alone, on protocol 1, as in the released experiment
	Archive Layout = "archive" // they and the coded archive
	Pruned  Layout = "pruned"  // the archive, as the storers keep only recent blocks
)

// Layouts lists the layouts.
var Layouts = []Layout{Storers, Archive, Pruned}

func (l Layout) protocol() uint64 {
	if l == Storers {
		return 1
	}
	return legacy.Latest
}

const (
	// fewestKeepers is the fewest validators that a run with an archive has unless asked. Far fewer cannot prune.
	fewestKeepers = 8
	// An epoch of a run that settles has so many rounds, and so many heartbeats.
	epochRounds, epochHeartbeats = 8, 4
)

// shape is the network of one run.
type shape struct {
	layout                      Layout
	shards, validators, storers int
}

func (s shape) String() string {
	return fmt.Sprintf("%s, %d shards, %d validators", s.layout, s.shards, s.validators)
}

// plain returns the network in which each validator stores one shard.
func (c *Config) plain(l Layout, shards int) shape {
	return shape{l, shards, shard.Count(shards).Creation() * c.Storers, c.Storers}
}

// shapes returns the baseline, and then for each layout every number of shards with the most validators,
// and the other numbers of validators with the most shards.
func (c *Config) shapes() []shape {
	shapes := []shape{c.plain(Storers, unsharded)}
	add := func(l Layout, shards, validators int) {
		s := c.plain(l, shards)
		if l != Storers {
			s.validators, s.storers = max(2*shards, fewestKeepers), c.ArchiveStorers
		}
		if s.validators = cmp.Or(validators, s.validators); !slices.Contains(shapes, s) {
			shapes = append(shapes, s)
		}
	}
	for _, l := range Layouts {
		if !slices.Contains(c.Layouts, l) {
			continue
		}
		for _, shards := range slices.Sorted(slices.Values(c.Shards)) {
			add(l, shards, most(c.Validators))
		}
		for _, validators := range slices.Sorted(slices.Values(c.Validators)) {
			add(l, max(most(c.Shards), unsharded), validators)
		}
	}
	return shapes
}

// sweptShapes returns the baseline, and then the same networks under each layout's protocol.
func (c *Config) sweptShapes() []shape {
	shapes := []shape{c.plain(Storers, unsharded)}
	for _, l := range slices.SortedFunc(slices.Values(c.Layouts), func(a, b Layout) int { return cmp.Compare(a.protocol(), b.protocol()) }) {
		if l == Pruned { // a sweep ends before anything is sealed
			l = Archive
		}
		for _, shards := range slices.Sorted(slices.Values(c.LoadShards)) {
			if s := c.plain(l, shards); !slices.Contains(shapes, s) {
				shapes = append(shapes, s)
			}
		}
	}
	return shapes
}

func most(numbers []int) int { return slices.Max(append([]int{0}, numbers...)) }

// options returns a network that meets neither a heartbeat nor the end of an epoch, unless it is to settle.
// Rounds are long enough for all the nodes to take their turns on a few cores, which keeps the machine's speed out of the bytes.
func (s shape) options(settles bool, epochTime time.Duration) devnet.Options {
	const perCheck = 12 * time.Millisecond // for one node to vote on one shard's block
	o := devnet.Options{Protocol: s.layout.protocol(), Shards: s.shards, Validators: s.validators, MinStorers: s.storers}
	if s.layout == Pruned {
		o.History = home.RecentHistory
	}
	o.Edit = func(g *hashchain.Genesis) {
		p := &g.Params
		p.RoundTime = min(max(p.RoundTime/2, epoch.SpanOf(perCheck)*epoch.Span(s.validators*s.shards)), epoch.SpanOf(time.Minute))
		p.EpochTime, p.Heartbeat = epoch.SpanOf(24*time.Hour), epoch.SpanOf(time.Hour)
		p.RoundTime = cmp.Or(epoch.SpanOf(epochTime)/epochRounds, p.RoundTime)
		if settles {
			p.EpochTime = cmp.Or(epoch.SpanOf(epochTime), epochRounds*p.RoundTime)
			p.Heartbeat = p.EpochTime / epochHeartbeats
		}
		p.CollectTime, p.Lambda, p.MaxClockSkew = p.RoundTime/4, p.RoundTime/8, p.RoundTime/2
	}
	return o
}

// lossOdds returns the chance that a given shard's history goes with a quarter of the stake. Without an archive
// it is that of the shard with the fewest storers.
func (l Layout) lossOdds(g *hashchain.Genesis) float64 {
	quarter := big.NewRat(1, 4)
	chance := odds.ArchiveLost(quarter)
	if l == Storers {
		table := hashchain.NewChain(g, sig.Real).Start(g).Current.Table
		fewest := len(table)
		for id := range shard.ID(g.Params.Shards.Creation()) {
			fewest = min(fewest, len(table.Storers(id)))
		}
		chance = odds.StorersLost(fewest, quarter)
	}
	f, _ := chance.Float64()
	return f
}
