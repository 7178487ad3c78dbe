package client_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/internal/genesisfile"
)

func Example() {
	url, genesis, payment, clock, stop := exampleNetwork()
	defer stop()
	ctx := context.Background()

	c, err := client.Dial(ctx, url, client.Config{Genesis: genesis, Now: clock})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	transfer, err := c.Transfer(ctx, payment)
	if err != nil {
		log.Fatal(err)
	}
	account, err := c.Account(ctx, transfer.To)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("from shard", transfer.FromShard, "to shard", transfer.ToShard, "delivered:", transfer.Delivered)
	fmt.Println("balance", account.Balance, "in flight", account.InFlight)
	// Output:
	// from shard 0 to shard 1 delivered: false
	// balance 5000000000000000000 in flight 5000000000000000000
}

// exampleNetwork starts a node whose last block has a payment between two shards.
func exampleNetwork() (url string, genesis []byte, payment common.Hash, clock func() time.Time, stop func()) {
	n, stop := newNode()
	n.CloseEpoch()
	return n.url, genesisfile.Encode(n.Genesis), n.pay(5, bob), n.now, stop
}
