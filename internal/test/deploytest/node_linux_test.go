package deploytest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"
)

// node is the URL of a node's HTTP port.
type node string

func (n node) call(result any, method string, args ...any) error {
	client, err := rpc.DialOptions(context.Background(), string(n), rpc.WithHTTPClient(web))
	if err != nil {
		return err
	}
	defer client.Close()
	return client.Call(result, method, args...)
}

type status struct {
	Height, Epoch, Shards       uint64
	Genesis, Multiaddr, Address string
	Votes                       bool
}

func (n node) status(t *testing.T) (s status) {
	t.Helper()
	await(t, "", func() error { return n.call(&s, "dbscp_status") })
	return s
}

// awaitBlock waits until the node has a block that it has not now.
func (n node) awaitBlock(t *testing.T) {
	t.Helper()
	was := n.status(t).Height
	await(t, "", func() error {
		if n.status(t).Height <= was {
			return fmt.Errorf("%s stays at height %d", n, was)
		}
		return nil
	})
}

// balances are by address.
type balances map[string]string

// receivers returns the balance of each account that was ever sent anything.
func (n node) receivers(t *testing.T) (all balances) {
	await(t, "", func() error {
		var head hexutil.Uint64
		if err := n.call(&head, "eth_blockNumber"); err != nil {
			return err
		}
		all = balances{}
		for height := range head + 1 {
			var block struct{ Transactions []struct{ To string } }
			if err := n.call(&block, "eth_getBlockByNumber", height, true); err != nil {
				return err
			}
			for _, tx := range block.Transactions {
				all[tx.To] = ""
			}
		}
		return n.fill(all)
	})
	return all
}

func (n node) fill(b balances) error {
	for address := range b {
		var balance string
		if err := n.call(&balance, "eth_getBalance", address, "latest"); err != nil {
			return err
		}
		b[address] = balance
	}
	return nil
}

// awaitBalances waits, as a node may be a block behind the one that told them.
func (n node) awaitBalances(t *testing.T, want balances) {
	t.Helper()
	await(t, fmt.Sprint(len(want), " balances"), func() error {
		got := maps.Clone(want)
		err := n.fill(got)
		for address, balance := range want {
			if got[address] != balance {
				err = errors.Join(err, fmt.Errorf("at %s, %s has %s and not %s", n, address, got[address], balance))
			}
		}
		return err
	})
}
