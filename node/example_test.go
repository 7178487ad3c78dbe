package node_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/node"
)

func Example() {
	dir, err := os.MkdirTemp("", "dbscp-example-")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	home := initHome(dir) // as "dbscp init --validators 1" does

	n, err := node.Start(home, node.Options{
		Settings: map[string]string{"listen": "127.0.0.1:0", "rpc": "127.0.0.1:0"},
		Log:      io.Discard,
	})
	if err != nil {
		log.Fatal(err)
	}
	client, err := rpc.DialContext(context.Background(), n.URL())
	if err != nil {
		log.Fatal(err)
	}
	var chainID string
	err = client.Call(&chainID, "eth_chainId")
	fmt.Println(chainID, err)
	fmt.Println(n.Close())
	// Output:
	// 0x539 <nil>
	// <nil>
}
