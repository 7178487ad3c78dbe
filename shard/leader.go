package shard

import "github.com/ethereum/go-ethereum/common"

// Leader follows the satoshi: it picks an index with a probability in proportion to its weight.
// There is no leader if every weight is zero. The weights add up to less than 2^64.
func Leader(seed common.Hash, weights []uint64) (index int, ok bool) {
	var total uint64
	for _, w := range weights {
		total += w
	}
	if total == 0 {
		return 0, false
	}
	for satoshi := draw("leader", total, seed[:]); satoshi >= weights[index]; index++ {
		satoshi -= weights[index]
	}
	return index, true
}
