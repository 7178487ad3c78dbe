package node_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/dbscp/dbscp/node"
)

// A validator founds a network. A full node joins it, and comes to the same first block.
func Example() {
	dir := must(os.MkdirTemp("", "dbscp-example-"))
	defer func() { _ = os.RemoveAll(dir) }()
	options := node.Options{
		Settings: map[string]string{"listen": "127.0.0.1:0", "rpc": "127.0.0.1:0"}, // any free ports
		Log:      io.Discard,
	}

	homes := must(node.Init(dir, 1))
	validator := must(node.Start(homes[0], options))

	home, genesis := filepath.Join(dir, "newcomer"), must(os.ReadFile(filepath.Join(dir, "genesis.json")))
	if err := node.Join(home, genesis, validator.Multiaddr()); err != nil {
		log.Fatal(err)
	}
	newcomer := must(node.Start(home, options))

	ctx := context.Background()
	made, received := must(validator.Final(ctx, 1)), must(newcomer.Final(ctx, 1))
	fmt.Println("the same block:", made.Block.Hash() == received.Block.Hash())
	fmt.Println(newcomer.Close(), validator.Close())
	// Output:
	// the same block: true
	// <nil> <nil>
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
