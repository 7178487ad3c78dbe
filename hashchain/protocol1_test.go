package hashchain_test

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// The digests are those that the first release gives. They must never change.
func TestProtocol1MakesTheBytesOfTheFirstRelease(t *testing.T) {
	for allVoteLimit, want := range map[uint64]string{
		4000: "014a4ed4219e69b648fc2270a26d7faec0b49cdb6f8cc68fff0cc2f20fda992c",
		1:    "ed8cb2318dad390e54c3d132c6158e7fc3b158e979cc0b38d24f246bbbf6ff96",
	} {
		g := chaintest.Genesis(8, shards)
		g.Params.AllVoteLimit = allVoteLimit
		n := chaintest.New(g)
		n.Deciders = []cert.Member{0, 1, 2, 3, 4, 5, 6}
		house := &epoch.Update{Name: "house", Role: epoch.House, Peer: chaintest.Peer(0)}
		n.Commit(send(n, 0, 1), operate(n, 0, 0, house), operate(n, 1, 50, &epoch.Deposit{}), operate(n, 2, 5, &epoch.Settle{}))
		n.Commit(send(n, 1, 2))
		n.CloseEpoch()
		n.Deciders = nil
		body := n.Body()
		body.Evidence = []*hashchain.Evidence{doubleSign(t, n, 3, hashchain.Prevote)}
		n.Finalise(body)
		for range 3 {
			n.Commit(send(n, 2, 0), operate(n, 0, 0, &epoch.Settle{}))
			n.CloseEpoch()
		}
		digest := sha256.New()
		for _, f := range n.Finals {
			digest.Write(codec.Encode([]any{f.Block, f.State, f.Decision}))
			if f.Block.Opens != nil {
				digest.Write(codec.Encode(f.Leap()))
			}
		}
		if got := fmt.Sprintf("%x", digest.Sum(nil)); got != want {
			t.Errorf("with all_vote_limit %d the digest is %s", allVoteLimit, got)
		}
	}
}
