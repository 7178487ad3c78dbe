package shard_test

import (
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/shard"
)

func Example() {
	const n = shard.Count(3)
	holders := []shard.Holder{
		{Address: common.Address{1}, Stake: 500},
		{Address: common.Address{2}, Stake: 300},
		{Address: common.Address{3}, Stake: 200},
	}
	for i, stores := range shard.AssignStorers(n, 2, holders) {
		fmt.Printf("holder %d stores %d\n", i, slices.Collect(stores.All()))
	}

	epochSeed := common.Hash{42}
	shares := shard.DealShares(n, 600, epochSeed, holders)[n.Combining()]
	leader, _ := shard.Leader(shard.FirstSeed(epochSeed, n.Combining()), shares)
	fmt.Println("combining shares", shares, "led by holder", leader)

	vrfOutput := common.Hash{0x80}
	seats := shard.Seats(vrfOutput, shares[0], 150, shares[0]+shares[1]+shares[2])
	fmt.Println("holder 0 wins", seats, "seats; a quorum is", shard.Quorum(150))
	// Output:
	// holder 0 stores [0 1]
	// holder 1 stores [1]
	// holder 2 stores [0]
	// combining shares [306 202 130] led by holder 0
	// holder 0 wins 72 seats; a quorum is 101
}
