package txchain_test

import (
	"fmt"
	"log"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/txchain"
)

// A leader builds a block with a transfer to another shard, and a voter checks it against its hash block.
func Example() {
	key := must(crypto.ToECDSA(common.Hash{1}.Bytes()))
	sender := hashchain.GenesisAccount{Address: crypto.PubkeyToAddress(key.PublicKey)}
	if err := sender.Balance.UnmarshalText([]byte("100000")); err != nil { // wei
		log.Fatal(err)
	}
	genesis := hashchain.Genesis{Params: hashchain.Params{ChainID: 1337, BaseFee: 1}, Accounts: list(sender)}
	genesis.Params.Shards = 3
	id := genesis.Params.Shards.Of(sender.Address)
	parent := txchain.Parent{Shards: genesis.Params.Shards, Shard: id, Tree: genesis.Tree(id)}

	rules := txchain.Rules(&genesis.Params)
	raw := rules.Sign(key, 0, common.Address{1}, sender.Balance.Percent(5), nil)
	built := must(txchain.Build(parent, nil, list(must(must(rules.Parse(raw)).Recover()))))
	header := &hashchain.HashBlock{Shard: id, Height: 1, Contents: built.Contents}

	txs := must(built.Block().Recover(rules, header))
	sent := must(txchain.Execute(parent, header, nil, txs)).Outgoing[0]
	fmt.Println(sent.Relays[0].Amount, "wei from shard", sent.Source, "to shard", sent.Destination)

	header.StateRoot = common.Hash{}
	_, err := txchain.Execute(parent, header, nil, txs)
	fmt.Println(err)
	// Output:
	// 5000 wei from shard 0 to shard 1
	// the block does not yield what its hash block says
}

// list makes a slice of a type that another module has no name for.
func list[T any](items ...T) []T { return items }

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
