package wallettest

import (
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/tools/devnet"
)

func reportMedian(b *testing.B, unit string, times []time.Duration) {
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1000, unit)
}

func timed(f func()) time.Duration {
	began := time.Now()
	f()
	return time.Since(began)
}

// BenchmarkEightShards times a wallet's calls, over HTTP, to a node that stores no shard.
func BenchmarkEightShards(b *testing.B) {
	n := &network{Network: devnet.ForTest(b, devnet.Options{Shards: 8, Validators: 7, FullNodes: 1})}
	c := n.dial(b, 7, "http")
	alice, nonce := c.funded(0), uint64(0)

	b.Run("balance", func(b *testing.B) {
		var times []time.Duration
		for b.Loop() {
			times = append(times, timed(func() { must(c.BalanceAt(c.ctx, alice.address, nil)) }))
		}
		reportMedian(b, "median-ms", times)
	})

	b.Run("receipt", func(b *testing.B) {
		var times [2][]time.Duration // by the receiver's shard
		for b.Loop() {
			for id := range times {
				tx := alice.pay(nonce, n.fresh(id).address, nil)
				times[id] = append(times[id], timed(func() { must(c.SendTransactionSync(c.ctx, tx, nil)) }))
				c.transferAt("delivered", tx) // so that each finds the network idle
				nonce++
			}
		}
		reportMedian(b, "local-median-ms", times[0])
		reportMedian(b, "cross-median-ms", times[1])
	})
}
