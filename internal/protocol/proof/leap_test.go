package proof_test

import (
	"testing"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestLeapsLeadFromGenesisToTheCurrentEpochInOrderOnly(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(4, 2))
	first := n.State.Current
	trusted := first
	for i := range 3 {
		l := n.CloseEpoch().Leap()
		if _, err := l.Verify(n.Chain, trusted); err != nil {
			t.Fatal(err)
		}
		if _, err := l.Verify(n.Chain, first); i > 0 && err == nil {
			t.Error("a leap skipped an epoch")
		}
		trusted = l.Opens
	}
}

func TestAnAlteredLeapIsRefused(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(4, 2))
	trusted, ordinary := n.State.Current, n.Commit()
	n.Now = n.Now.Add(n.Chain.EpochTime)
	built, err := n.State.Build(n.Body(), n.Now, 0, n.Signer(0))
	if err != nil {
		t.Fatal(err)
	}
	weak, genuine := n.Decide(&built.Block.Header, 0, 1), codec.Encode(n.Commit().Leap())
	for name, alter := range map[string]func(*proof.Leap){
		"another table":     func(l *proof.Leap) { l.Opens.Table[0].Stake++ },
		"another seed":      func(l *proof.Leap) { l.Opens.Seed[0]++ },
		"a matching header": func(l *proof.Leap) { l.Opens.Table = l.Opens.Table[:1]; *l.Closing.Header.Opens = l.Opens.Hash() },
		"an ordinary block": func(l *proof.Leap) { l.Closing = *ordinary.Decided() },
		"half the stake":    func(l *proof.Leap) { l.Closing.Decision = *weak },
		"a key missing":     func(l *proof.Leap) { l.Closing.Keys = l.Closing.Keys[1:] },
		"another's key":     func(l *proof.Leap) { l.Closing.Keys[0].Proof = l.Closing.Keys[1].Proof },
	} {
		l, err := codec.Decode[proof.Leap](genuine)
		if err != nil {
			t.Fatal(err)
		}
		alter(l)
		if _, err := l.Verify(n.Chain, trusted); err == nil {
			t.Errorf("a leap with %s was accepted", name)
		}
	}
}
