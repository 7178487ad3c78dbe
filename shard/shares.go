package shard

import (
	"crypto/sha256"
	"encoding/binary"
	"math/bits"

	"github.com/ethereum/go-ethereum/common"
)

// DealShares cuts the stake into about n*sharesPerShard equal shares and deals them to the shards.
// The result is indexed by shard, then by holder.
func DealShares(n Count, sharesPerShard uint64, seed common.Hash, holders []Holder) [][]uint64 {
	dealt := make([][]uint64, n)
	for id := range dealt {
		dealt[id] = make([]uint64, len(holders))
	}
	total := totalStake(holders)
	if total == 0 {
		return dealt
	}
	for i, h := range holders {
		for j := range h.shares(uint64(n)*sharesPerShard, total, seed) {
			dealt[n.shardOfShare(seed, h.Address, j)][i]++
		}
	}
	return dealt
}

// shares returns h's part of all the shares, rounded up with the probability of the remainder.
func (h Holder) shares(all, totalStake uint64, seed common.Hash) uint64 {
	hi, lo := bits.Mul64(h.Stake, all)
	shares, remainder := bits.Div64(hi, lo, totalStake)
	if draw("remainder", totalStake, seed[:], h.Address[:]) < remainder {
		shares++
	}
	return shares
}

func (n Count) shardOfShare(seed common.Hash, owner common.Address, j uint64) ID {
	var preimage [common.HashLength + common.AddressLength + 8]byte
	copy(preimage[:], seed[:])
	copy(preimage[common.HashLength:], owner[:])
	binary.BigEndian.PutUint64(preimage[common.HashLength+common.AddressLength:], j)
	return ID(mod(sha256.Sum256(preimage[:]), uint64(n)))
}
