package beacon

import (
	"crypto/rand"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/signer"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
)

func TestAPastHeightKeepsNoVotesForItsTimers(t *testing.T) {
	r := rig.New(t, chaintest.Genesis(4, 2))
	ps := peers.New(r.Host, r.Head, r, peers.Events{})
	sg, err := signer.Open(r.Host, r.Head, ps, signer.Config{Random: rand.Reader, Secret: r.Disk.Secret, Record: r.Disk.Signing, Cleared: func() {}})
	r.Must(err)
	bc := New(r.Host, r.Head, ps, sg, Sources{}, nil)
	bc.Begin()
	past, from := bc.height, &peers.Packet{Packet: link.Packet{Origin: r.Head.State().Current.Table[1].Peer}}
	vote := &wire.BeaconVote{Ballot: hashchain.Ballot{Height: 1, Index: 1, Step: hashchain.Prevote, Block: [32]byte{1}}, Vote: cert.Vote{Member: 1}}
	if !bc.takesBallot(past, from, vote) || !bc.HasVoted(1) {
		t.Fatal("the vote was not taken")
	}
	f := r.Chain.Commit()
	r.Head.Append(f.Transition, f.Decision)
	bc.Begin()
	bc.wake(past)
	if len(past.seen) > 0 || bc.HasVoted(1) {
		t.Error("the vote is still there")
	}
}
