package hashchain_test

import (
	"strings"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

const shards shard.Count = 4

func newNetwork() *chaintest.Network { return chaintest.New(chaintest.Genesis(4, shards)) }

// send moves a coin from one shard to another.
func send(n *chaintest.Network, from, to shard.ID) *transfer.Tx {
	return n.Transfer(chaintest.Account(shards, from, 0), chaintest.Address(chaintest.Account(shards, to, 1)), coin.Coins(1), nil)
}

// copyOf returns what a peer would decode, which shares nothing with v.
func copyOf[T any](t *testing.T, v *T) *T {
	t.Helper()
	decoded, err := codec.Decode[T](codec.Encode(v))
	if err != nil {
		t.Fatal(err)
	}
	return decoded
}

func build(n *chaintest.Network, body hashchain.Body) (*hashchain.Transition, error) {
	return n.State.Build(body, n.Now, 0, n.Signer(0))
}

// validate is all that a node asks of the next block.
func validate(n *chaintest.Network, b *hashchain.Block) error {
	if _, err := n.State.Apply(b); err != nil {
		return err
	}
	return n.State.Verify(b, n.Ring(n.State.Current), n.Ring(n.State.HeadEpoch()))
}

// propose returns why the block that an honest proposer would make of a body is invalid.
func propose(n *chaintest.Network, body hashchain.Body) error {
	built, err := build(n, body)
	if err != nil {
		return err
	}
	return validate(n, built.Block)
}

func refused(t *testing.T, what string, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("%s: got %v, want an error that says %q", what, err, reason)
	}
}

func accepted(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
