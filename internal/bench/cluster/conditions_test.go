package cluster

import (
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/bench/workload"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
)

// These measure conditions that dbscp bench throughput does not. Run them with -benchtime 1x.

func succeed(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func startLoaded(b *testing.B, validators, transfers int) *Cluster {
	accounts, err := workload.NewAccounts(b.Context(), 10_000)
	succeed(b, err)
	payments, err := workload.Generator{Seed: 1, Shards: 4}.Draw(accounts, transfers)
	succeed(b, err)
	load, err := accounts.Sign(b.Context(), Rules(), payments)
	succeed(b, err)
	c, err := Start(b.Context(), devnet.Options{Shards: 4, Validators: validators}, load, slog.New(slog.DiscardHandler))
	succeed(b, err)
	b.Cleanup(func() { succeed(b, c.Remove()) })
	succeed(b, c.Reach(b.Context(), len(c.Blocks())+1, func(int) {}))
	return c
}

// finalAt returns when a transfer became final at the first node.
func (c *Cluster) finalAt(b *testing.B, transfer int) (at time.Time) {
	for _, node := range c.network.Nodes {
		succeed(b, node.Loop.Do(b.Context(), func(e *engine.Engine) {
			if place, err := e.Store().Place(crypto.Keccak256Hash(c.load.Raw[transfer])); err == nil {
				if block, err := e.Store().TxBlock(place.Shard, place.Height); err == nil {
					at = c.Blocks()[block.Final-1].At
				}
			}
		}))
	}
	return at
}

// BenchmarkFinality times transfers on the default devnet: each alone on an idle network, and 20 a second.
func BenchmarkFinality(b *testing.B) {
	for _, load := range []struct {
		name      string
		transfers int
		every     time.Duration
	}{{"lone", 25, 1130 * time.Millisecond}, {"steady", 400, time.Second / 20}} {
		b.Run(load.name, func(b *testing.B) {
			c := startLoaded(b, devnet.DefaultValidators, load.transfers)
			began := time.Now()
			sent, err := c.Trickle(b.Context(), load.every, func() bool { return false })
			succeed(b, err)
			succeed(b, c.poll(b.Context(), "settling", func(i int, e *engine.Engine) bool { return c.nodes[i].transfers() >= sent && stored(e) }))
			var latencies []time.Duration
			for i := range sent {
				latencies = append(latencies, c.finalAt(b, i).Sub(began.Add(time.Duration(i)*load.every)))
			}
			b.ReportMetric(report.Milliseconds(report.Percentile(latencies, 50)), "ms-p50")
			b.ReportMetric(report.Milliseconds(report.Percentile(latencies, 90)), "ms-p90")
		})
	}
}

// BenchmarkThroughputWithValidatorsDown stops some of 16 just before the load, leaving each shard a storer.
func BenchmarkThroughputWithValidatorsDown(b *testing.B) {
	const validators, transfers, window = 16, 40_000, 10_000
	for _, down := range []int{0, validators / 4} {
		b.Run(fmt.Sprint(down), func(b *testing.B) {
			c := startLoaded(b, validators, transfers)
			for i := 0; len(c.nodes) > validators-down; i++ {
				if !c.isLastStorer(b, i) {
					succeed(b, c.network.Stop(i))
					c.network.Nodes, c.nodes = slices.Delete(c.network.Nodes, i, i+1), slices.Delete(c.nodes, i, i+1)
				}
			}
			began := time.Now()
			succeed(b, c.Send(b.Context(), 0, transfers, window, nil))
			b.ReportMetric(transfers/time.Since(began).Seconds(), "transfers/s")
		})
	}
}

func (c *Cluster) isLastStorer(b *testing.B, node int) bool {
	storers, own := map[shard.ID]int{}, []engine.ShardReport(nil)
	for i, n := range c.network.Nodes {
		succeed(b, n.Loop.Do(b.Context(), func(e *engine.Engine) {
			shards := e.Report().Shards
			for _, s := range shards {
				storers[s.ID]++
			}
			if i == node {
				own = shards
			}
		}))
	}
	return slices.ContainsFunc(own, func(s engine.ShardReport) bool { return storers[s.ID] == 1 })
}
