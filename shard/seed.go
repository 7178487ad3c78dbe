package shard

import (
	"crypto/sha256"
	"encoding/binary"
	"math/bits"

	"github.com/ethereum/go-ethereum/common"
)

// FirstSeed returns the seed from which a shard starts an epoch: H(epoch seed ‖ shard).
func FirstSeed(epochSeed common.Hash, id ID) common.Hash {
	return sha256.Sum256(append(epochSeed[:], byte(id)))
}

// SkippedSeed returns the seed of a round with no final block: H(last ‖ r), where last is the seed
// of the shard's last final block of the epoch, or else its [FirstSeed]. It does not pass through
// the rounds between, so a long halt costs no work.
func SkippedSeed(last common.Hash, r Round) common.Hash {
	return sha256.Sum256(binary.BigEndian.AppendUint64(last[:], uint64(r)))
}

// draw returns a number below bound. Draws for different purposes from one seed are independent.
func draw(purpose string, bound uint64, seed ...[]byte) uint64 {
	preimage := append(make([]byte, 0, 128), "dbscp/"+purpose+"\x00"...)
	for _, part := range seed {
		preimage = append(preimage, part...)
	}
	return mod(sha256.Sum256(preimage), bound)
}

// mod reduces a hash, read as a big-endian integer.
func mod(hash common.Hash, m uint64) (remainder uint64) {
	for i := 0; i < len(hash); i += 8 {
		_, remainder = bits.Div64(remainder, binary.BigEndian.Uint64(hash[i:]), m)
	}
	return remainder
}
