package certify_test

import (
	"crypto/rand"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine/archivist"
	"github.com/dbscp/dbscp/internal/engine/certify"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/engine/signer"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
)

func TestASubChainThatTheBeaconWouldNoLongerTakeGivesWay(t *testing.T) {
	r := rig.New(t, chaintest.On(2, chaintest.Genesis(1, 2)))
	ps := peers.New(r.Host, r.Head, r, peers.Events{})
	sg, err := signer.Open(r.Host, r.Head, ps, signer.Config{Random: rand.Reader, Secret: r.Disk.Secret, Record: r.Disk.Signing})
	r.Must(err)
	sh, err := shards.Open(r.Host, r.Head, ps, shards.Config{Genesis: r.Chain.Genesis, Held: r.Disk.Held}, shards.Events{})
	r.Must(err)
	ar, err := archivist.Open(r.Host, r.Head, ps, r.Disk.Held, r.Disk.Archive, archivist.Events{})
	r.Must(err)
	cf := certify.New(r.Host, r.Head, ps, sg, ar, sh, func() {})
	cf.Renew()

	n, from := r.Chain, chaintest.Account(2, 0, 0)
	operation := n.Transfer(from, epoch.StakingAddress, coin.Coins(1), epoch.EncodeOperation(&epoch.Deposit{}))
	staking := n.Body(n.Propose(0, operation)).SubChain
	if cf.AddSubChain(staking); cf.SubChain() != staking {
		t.Fatal("it is not taken")
	}
	// As after a beacon block with no sub-chain, whose operations were refunded to a shard that takes no payouts.
	r.Head.State().Registry.Payouts = slices.Repeat([]epoch.Payout{{To: chaintest.Address(from)}}, 256)
	cf.Renew()
	if cf.AddSubChain(staking); cf.SubChain() != nil {
		t.Error("it stands in the way of any other")
	}
}
