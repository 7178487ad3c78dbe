package client_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"math/big"
	"os"
	"path/filepath"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/ethclient"

	"github.com/dbscp/dbscp/client"
	fullnode "github.com/dbscp/dbscp/node"
)

// A merchant who trusts only the genesis file proves a payment, and the balance that it leaves.
func Example() {
	dir := must(os.MkdirTemp("", "dbscp-example-"))
	defer func() { _ = os.RemoveAll(dir) }()
	anyPorts := map[string]string{"listen": "127.0.0.1:0", "rpc": "127.0.0.1:0"}
	n := must(fullnode.Start(must(fullnode.Init(dir, 1))[0], fullnode.Options{Settings: anyPorts, Log: io.Discard}))
	defer func() { _ = n.Close() }()
	ctx, merchant := context.Background(), common.Address{2}
	payment := payWithEthclient(ctx, n.URL(), merchant, 5)

	genesis := must(os.ReadFile(filepath.Join(dir, "genesis.json")))
	c := must(client.Dial(ctx, n.URL(), client.Config{Genesis: genesis}))
	defer c.Close()

	transfer := must(c.Transfer(ctx, payment))
	fmt.Println(transfer.Value, "wei from shard", transfer.FromShard, "to shard", transfer.ToShard)
	fmt.Println("balance:", must(c.Account(ctx, merchant)).Balance)
	// Output:
	// 5 wei from shard 1 to shard 0
	// balance: 5
}

// payWithEthclient pays from the first account of a development network, whose key everybody has.
func payWithEthclient(ctx context.Context, url string, to common.Address, wei int64) common.Hash {
	wallet := must(ethclient.DialContext(ctx, url))
	defer wallet.Close()
	key := must(crypto.HexToECDSA("ac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80"))
	tx := types.MustSignNewTx(key, types.LatestSignerForChainID(must(wallet.ChainID(ctx))), &types.LegacyTx{
		To: &to, Value: big.NewInt(wei), Gas: 21000, GasPrice: must(wallet.SuggestGasPrice(ctx)),
	})
	return must(wallet.SendTransactionSync(ctx, tx, nil)).TxHash
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
