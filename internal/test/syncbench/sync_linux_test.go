package syncbench

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/txchain"
)

// BenchmarkStateSync fetches a shard in proved chunks. None of its accounts is in the genesis, so
// the joiner must receive and store them all. They are put in the state without transfers, which the
// joiner cannot tell, as it executes no old block.
func BenchmarkStateSync(b *testing.B) {
	const epochs = 4 // enough for a joiner to leap
	for _, count := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("accounts=", count), func(b *testing.B) {
			c := newChain(b)
			accounts := make([]statetree.Entry, count)
			for i := range accounts {
				accounts[i] = statetree.Entry{Address: c.freshAddress(), Account: statetree.Account{Nonce: uint64(i % 100), Balance: coin.Coins(uint64(i + 1))}}
			}
			c.Trees[0] = must(c.Trees[0].Update(accounts))
			for range epochs {
				c.Commit(c.pay(c.freshAddress()))
				c.CloseEpoch()
			}
			c.save()
			for part := range slices.Chunk(accounts, disk.MaxBatchEntries/2) {
				check(c.store.Fill(0, must(c.store.ShardHead(0)), part))
			}
			c.finish()
			report(b, c.join("leap"))
		})
	}
}

// BenchmarkBlockSync checks and executes full blocks, in which each transfer makes a new account.
func BenchmarkBlockSync(b *testing.B) {
	const blocks = 30
	c := newChain(b)
	for range blocks {
		txs := make([]*transfer.Tx, txchain.MaxTransactions)
		for i := range txs {
			txs[i] = c.pay(c.freshAddress())
		}
		c.Commit(txs...)
		c.save()
	}
	c.finish()
	b.ReportMetric(blocks*txchain.MaxTransactions/report(b, c.join("blocks")).Seconds(), "transfers/s")
}

// BenchmarkRestart starts a node on chains of one and of ten epochs, with the same accounts, until it
// can answer for its shard. To save signing a million transfers, the stored blocks are padded with
// random ones of a real one's size, and indexed as usual.
func BenchmarkRestart(b *testing.B) {
	const blocksPerEpoch = 50
	for _, epochs := range []int{1, 10} {
		b.Run(fmt.Sprint("epochs=", epochs), func(b *testing.B) {
			c := newChain(b)
			accounts := make([]common.Address, txchain.MaxTransactions)
			for i := range accounts {
				accounts[i] = c.freshAddress()
			}
			for i := range epochs * blocksPerEpoch {
				if i > 0 && i%blocksPerEpoch == 0 {
					c.CloseEpoch()
				}
				c.pad(c.Commit(c.pay(accounts[i%blocksPerEpoch])).Shards[0].Result, accounts)
				c.save()
			}
			c.finish()
			var runs []cost
			for b.Loop() {
				runs = append(runs, c.reach(c.home, nil).measure(b))
			}
			report(b, runs)
			b.ReportMetric(float64(c.home.Usage()[home.ChainsDir])/1e6, "disk-MB")
		})
	}
}

func (c *chain) pad(r *txchain.Result, accounts []common.Address) {
	for i := 1; i < len(accounts); i++ {
		tx := &transfer.Tx{Parsed: &transfer.Parsed{Raw: make([]byte, len(r.Transactions[0].Raw)), To: accounts[i-1]}, From: accounts[i]}
		must(c.random.Read(tx.Raw))
		must(c.random.Read(tx.Hash[:]))
		r.Transactions = append(r.Transactions, tx)
	}
}
