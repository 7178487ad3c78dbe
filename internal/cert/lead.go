package cert

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"math/bits"

	"github.com/ethereum/go-ethereum/common"
)

// A shard's certificate needs one honest signer. It has one for certain if its signers have more than a third
// of the stake. It has one almost surely if, in some first seats of a shuffle of the shard's shares, theirs
// outnumber the rest by a lead: the faulty's count is a random walk that drifts down.

// Seating is what seats a block's committee.
type Seating struct {
	Leader Member      // who must be among the signers
	Seed   common.Hash // the leader's VRF output, which shuffles the shares
	Shares []uint64    // of each member, in the shard
	Lead   uint64
}

// ByAThird returns the committee in which more than a third of the stake certifies.
func ByAThird(stakes []uint64, total uint64) *Committee {
	return &Committee{Weights: stakes, Total: total, Quorum: total/3 + 1}
}

// ByALead is [ByAThird] for one block, in which a lead also certifies.
func ByALead(stakes []uint64, total uint64, seating Seating) *Committee {
	c := ByAThird(stakes, total)
	c.seating = &seating
	return c
}

// Seats yields the owner of each seat, in order. It is a Fisher-Yates shuffle that goes only as far as it is read.
func (s *Seating) Seats() iter.Seq[Member] {
	return func(yield func(Member) bool) {
		var owners []Member
		for m, shares := range s.Shares {
			for range shares {
				owners = append(owners, Member(m))
			}
		}
		preimage := append([]byte("dbscp/shuffle\x00"), s.Seed[:]...)
		for i := range owners {
			hash := sha256.Sum256(binary.BigEndian.AppendUint64(preimage, uint64(i)))
			j := i + int(bits.Rem64(binary.BigEndian.Uint64(hash[:]), binary.BigEndian.Uint64(hash[8:]), uint64(len(owners)-i)))
			if owners[i], owners[j] = owners[j], owners[i]; !yield(owners[i]) {
				return
			}
		}
	}
}

// reach returns the owners of the shortest run of first seats in which those of some members lead by a margin.
func (s *Seating) reach(margin uint64, counts func(Member) bool) (owners []Member, reached bool) {
	var ahead int64
	for m := range s.Seats() {
		if !counts(m) {
			ahead--
			continue
		}
		if owners, ahead = append(owners, m), ahead+1; ahead >= int64(margin) {
			return owners, true
		}
	}
	return nil, false
}

// suffices reports whether some signers, with so much weight, make a certificate.
func (c *Committee) suffices(signers Bitmap, weight uint64) bool {
	switch s := c.seating; {
	case s == nil:
		return weight >= c.Quorum
	case !signers.Has(s.Leader):
		return false
	case weight >= c.Quorum:
		return true
	}
	_, leads := c.seating.reach(c.seating.Lead, signers.Has)
	return leads
}
