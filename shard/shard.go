package shard

import (
	"crypto/sha256"

	"github.com/ethereum/go-ethereum/common"
)

// ID names a shard.
type ID uint8

// Round numbers a shard's attempts to make a block. Each has its own leader and committee.
type Round uint64

// Height is a position in a shard's own chain.
type Height uint64

// Count is the number of shards, the combining shard included, from [MinCount] to [MaxCount].
type Count uint16

// The limits of a [Count]. The least is the unsharded baseline: one shard holds every account.
const (
	MinCount Count = 2
	MaxCount Count = 256
)

// Combining returns the combining shard, which is the last.
func (n Count) Combining() ID { return ID(n - 1) }

// Creation returns the number of creation shards.
func (n Count) Creation() int { return int(n) - 1 }

// Has reports whether the shard exists.
func (n Count) Has(id ID) bool { return Count(id) < n }

// Of returns the creation shard in which an account lives.
func (n Count) Of(address common.Address) ID {
	return ID(mod(sha256.Sum256(address[:]), uint64(n.Creation())))
}

// Holder is a validator, as far as its duties depend on it. A list of holders is sorted by
// address, and its stakes add up to less than 2^63.
type Holder struct {
	Address common.Address
	Stake   uint64 // in whole coins
	Stores  Set
}

func totalStake(holders []Holder) (total uint64) {
	for _, h := range holders {
		total += h.Stake
	}
	return total
}
