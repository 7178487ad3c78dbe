package nettest

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/shard"
)

func TestTheWANPresetMakesTransfersFinalOverLongRoundTrips(t *testing.T) {
	const validators, transfers = 4, 4
	t.Parallel()
	in := newInternet(t, 100*time.Millisecond)
	n := newNetwork(t, devnet.Options{Preset: preset.WAN, Validators: validators})
	var seed string
	var nodes []*node
	for i := range validators {
		h := in.host()
		if i == 0 {
			seed = n.address(0, h)
		}
		nodes = append(nodes, n.start(i, h, seed))
	}
	for _, node := range nodes {
		node.await("all have met", func(s status) bool { return s.Peers == validators-1 })
	}
	for i := range transfers {
		t.Logf("a cross-shard transfer was final after %v", n.pay(nodes[i], shard.ID(i%2)).Round(time.Millisecond))
	}
	for _, node := range nodes {
		node.await("every node has the blocks", func(s status) bool { return s.Height >= transfers })
	}
}
