package txchain_test

import (
	"fmt"
	"log"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/chaintest"
	"github.com/dbscp/dbscp/internal/coin"
	"github.com/dbscp/dbscp/internal/statetree"
	"github.com/dbscp/dbscp/internal/transfer"
	"github.com/dbscp/dbscp/txchain"
)

// A storer builds a block on its whole tree, and a voter checks it from the witness alone.
func Example() {
	genesis := chaintest.Genesis(1, 3)
	from, to := chaintest.Account(3, 0, 0), chaintest.Account(3, 1, 0)
	tx := chaintest.New(genesis).Transfer(from, chaintest.Address(to), coin.Wei(5), nil)

	whole := genesis.Tree(0)
	built, err := txchain.Build(txchain.Parent{Shards: 3, Tree: whole}, nil, []*transfer.Tx{tx})
	if err != nil {
		log.Fatal(err)
	}

	partial, err := statetree.FromWitness(whole.Root(), built.Witness(whole))
	if err != nil {
		log.Fatal(err)
	}
	header := &hashchain.HashBlock{Height: 1, Contents: built.Contents}
	checked, err := txchain.Execute(txchain.Parent{Shards: 3, Tree: partial}, header, nil, built.Transactions)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(checked.Outgoing[0].Relays[0].Amount, "wei to shard", checked.Outgoing[0].Destination)
	// Output: 5 wei to shard 1
}
