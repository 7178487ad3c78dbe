package hashchain_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/node"
)

// A verifier that trusts only the genesis file checks a node's blocks, and catches one that was altered.
func Example() {
	dir := must(os.MkdirTemp("", "dbscp-example-"))
	defer func() { _ = os.RemoveAll(dir) }()
	anyPorts := map[string]string{"listen": "127.0.0.1:0", "rpc": "127.0.0.1:0"}
	n := must(node.Start(must(node.Init(dir, 1))[0], node.Options{Settings: anyPorts, Log: io.Discard}))
	defer func() { _ = n.Close() }()

	genesis := must(client.ParseGenesis(must(os.ReadFile(filepath.Join(dir, "genesis.json")))))
	state := hashchain.NewChain(genesis, keyevolve.Scheme()).Start(genesis)
	for state.Head.Height < 2 {
		final := must(n.Final(context.Background(), state.Head.Height+1))

		altered := *final
		altered.Block.Time++
		_, err := state.Follow(&altered)
		fmt.Println("altered, it is refused:", err != nil)

		state = must(state.Follow(final)).State
		fmt.Println("block", state.Head.Height, "is final on chain", state.Chain().ChainID)
	}
	// Output:
	// altered, it is refused: true
	// block 1 is final on chain 1337
	// altered, it is refused: true
	// block 2 is final on chain 1337
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
