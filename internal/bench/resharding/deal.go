// Package resharding measures what it costs to deal validators to shards anew: by shares, by plain
// proof of stake and by proof of work, and as the pause of a real network at an epoch change.
package resharding

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/bits"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/bench/meter"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/shard"
)

// validatorsPerShard is as in the paper's experiments.
const validatorsPerShard = 5

// Delay is the CPU time, in milliseconds, until a validator knows everyone's shard, by each method.
type Delay struct {
	Shards int     `json:"shards"`
	Trial  int     `json:"trial,omitempty"` // or none, in a mean
	Shares float64 `json:"shares_ms"`
	// TenShares is with the paper's experiment's ten shares for each validator.
	TenShares float64 `json:"ten_shares_ms"`
	Stake     float64 `json:"proof_of_stake_ms"`
	Work      float64 `json:"proof_of_work_ms"`
}

// deal times each method on one seed.
func deal(ctx context.Context, config Config, shards, trial int, sharesPerShard uint64) (Delay, error) {
	n, seed := shard.Count(shards), sha256.Sum256(fmt.Append(nil, config.Seed, shards, trial))
	holders := make([]shard.Holder, shards*validatorsPerShard)
	for i := range holders {
		holders[i].Stake = 1_000_000
		binary.BigEndian.PutUint64(holders[i].Address[:], uint64(i))
	}
	// Every validator works on a machine of its own, so the slowest sets the delay.
	var slowest time.Duration
	nonces := make([]uint64, len(holders))
	for i, h := range holders {
		if err := ctx.Err(); err != nil {
			return Delay{}, err
		}
		slowest = max(slowest, meter.OneThread(func() { nonces[i] = solve(seed, h.Address, config.WorkBits) }))
	}
	return Delay{
		Shards: shards, Trial: trial,
		Shares:    meanTime(func() { shard.DealShares(n, sharesPerShard, seed, holders) }),
		TenShares: meanTime(func() { shard.DealShares(n, 10*validatorsPerShard, seed, holders) }),
		Stake:     meanTime(func() { place(n, seed, holders, make([]uint64, len(holders))) }),
		Work:      report.Milliseconds(slowest) + meanTime(func() { place(n, seed, holders, nonces) }),
	}, nil
}

// meanTime repeats a function that is too quick to time once, and returns its milliseconds.
func meanTime(f func()) float64 {
	const repeats = 20
	return report.Milliseconds(meter.OneThread(func() {
		for range repeats {
			f()
		}
	})) / repeats
}

func ticket(seed common.Hash, owner common.Address, nonce uint64) [sha256.Size]byte {
	var preimage [common.HashLength + common.AddressLength + 8]byte
	copy(preimage[copy(preimage[:], seed[:]):], owner[:])
	binary.BigEndian.PutUint64(preimage[common.HashLength+common.AddressLength:], nonce)
	return sha256.Sum256(preimage[:])
}

// solve returns the first nonce whose ticket starts with so many zero bits.
func solve(seed common.Hash, owner common.Address, zeros int) (nonce uint64) {
	for ; ; nonce++ {
		if t := ticket(seed, owner, nonce); bits.LeadingZeros64(binary.BigEndian.Uint64(t[:])) >= zeros {
			return nonce
		}
	}
}

// place puts each validator, whole, in the shard that the end of its ticket names.
func place(n shard.Count, seed common.Hash, holders []shard.Holder, nonces []uint64) []shard.ID {
	ids := make([]shard.ID, len(holders))
	for i, h := range holders {
		t := ticket(seed, h.Address, nonces[i])
		ids[i] = shard.ID(binary.BigEndian.Uint64(t[len(t)-8:]) % uint64(n))
	}
	return ids
}
