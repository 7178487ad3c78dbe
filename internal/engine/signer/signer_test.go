package signer_test

import (
	"crypto/rand"
	"testing"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/signer"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/keychain"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
	"github.com/dbscp/dbscp/keyevolve"
)

// validator is the signer of the first of four.
type validator struct {
	*signer.Signer
	*rig.Rig
	peers *peers.Peers
}

func start(t *testing.T) *validator {
	v := &validator{Rig: rig.New(t, chaintest.Genesis(4, 2))}
	v.Neighbours = []link.Peer{chaintest.Peer(1), chaintest.Peer(2), chaintest.Peer(3)}
	keys, err := keychain.Open(v.Disk.Secret, sig.Real)
	v.Must(err)
	v.Must(keys.Add(chaintest.Secret(0, 0)))
	v.restart()
	return v
}

func (v *validator) restart() {
	v.peers = peers.New(v.Host, v.Head, v.Rig, peers.Events{Status: func(link.Peer) wire.Status { return wire.Status{} }, Dispatch: func(p *peers.Packet) link.Verdict {
		switch m := p.Message.(type) {
		case *wire.Lacks:
			v.OnLacks(p, m.Item)
		case *wire.Status:
			v.OnStatus(p, m, false)
		}
		return link.Keep
	}})
	var err error
	v.Signer, err = signer.Open(v.Host, v.Head, v.peers, signer.Config{
		Key: chaintest.Node(0), Random: rand.Reader, Secret: v.Disk.Secret, Record: v.Disk.Signing, Cleared: func() {},
	})
	v.Must(err)
	v.Start()
	v.peers.MeetValidators()
	v.TakeSeat()
}

func (v *validator) hearAll(m wire.Message) {
	for _, id := range v.Neighbours {
		v.peers.Receive(rig.Direct(id, m))
	}
}

func (v *validator) challenge() wire.Item {
	v.Question()
	return v.Sent[len(v.Sent)-1].Message.(*wire.Get).Item
}

func (v *validator) clear() {
	v.hearAll(&wire.Lacks{Item: v.challenge()})
	v.hearAll(&wire.Status{})
}

var prevote = hashchain.Ballot{Height: 1, Index: 1, Step: hashchain.Prevote, Block: [32]byte{1}}

func TestOnlyAnswersToThisStartsChallengeClearTheGuard(t *testing.T) {
	v := start(t)
	old := v.challenge()
	v.restart()
	v.hearAll(&wire.Lacks{Item: old})
	v.hearAll(&wire.Status{})
	if _, signed := v.Ballot(&prevote); signed {
		t.Error("it signs after answers to an earlier start")
	}
	v.clear()
	if _, signed := v.Ballot(&prevote); !signed {
		t.Error("it does not sign after fresh answers")
	}
}

func TestNothingIsSignedBelowTheRecordsHeight(t *testing.T) {
	v := start(t)
	v.Save(&caravel.Record{Height: 5})
	v.restart()
	v.clear()
	if _, signed := v.Ballot(&prevote); signed || v.Hindrance().SignedAt != 5 {
		t.Errorf("it signs: %t, and its hindrance is %+v", signed, v.Hindrance())
	}
}

func TestASilencedSignerSignsNothingAtAll(t *testing.T) {
	v := start(t)
	v.clear()
	v.Chain.Now = v.Chain.Now.Add(3 * v.Head.Chain().MaxClockSkew)
	f := v.Chain.Commit()
	v.Head.Append(f.Transition, f.Decision)
	f = v.Chain.Commit() // which all four sign, though this node has cast nothing
	v.WatchDecision(f.Block, f.Decision)
	v.TakeSeat()

	_, ballot := v.Ballot(&prevote)
	_, phase := v.Phase(hashchain.Commit, prevote.Block)
	_, seats := v.Draw(v.Head.State().Proposers(1))
	block, _ := v.BeaconBlock(hashchain.Body{ParentDecision: f.Decision})
	if !v.Silenced() || ballot || phase || seats > 0 || block != nil ||
		v.HashBlock(0, 1, 0, hashchain.Contents{}) != nil || v.Request(chaintest.Address(chaintest.Operator(0)), nil) != nil {
		t.Error("it still signs something")
	}
}

func TestKeysThatTookLongerThanAnEpochToMakeAreNotWasted(t *testing.T) {
	v := start(t)
	var root *keyevolve.Root
	v.NextRoot(func() { root = v.NextRoot(func() {}) })
	for v.Chain.CloseEpoch(); int(v.Head.State().Head.Height) < len(v.Chain.Finals); {
		f := v.Chain.Finals[v.Head.State().Head.Height]
		v.Head.Append(f.Transition, f.Decision)
	}
	if v.Pass(0); root == nil || root.First != epoch.FirstRenewable(1) {
		t.Errorf("the root is %+v", root)
	}
}
