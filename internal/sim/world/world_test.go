package world

import (
	"crypto/ed25519"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/internal/base/sig"
)

func TestEventsRunInOrderOfTimeAndThenOfScheduling(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w, delays := New(1), rapid.SliceOf(rapid.IntRange(0, 20)).Draw(t, "delays")
		var ran, want []int
		for i, d := range delays {
			want = append(want, i)
			w.After(time.Duration(d), func() { ran = append(ran, i) })
		}
		for w.Step(time.Second) {
		}
		if slices.SortStableFunc(want, func(a, b int) int { return delays[a] - delays[b] }); !slices.Equal(ran, want) {
			t.Fatalf("they ran as %v, not %v", ran, want)
		}
	})
}

func TestChargedTimeQueuesJobsBehindWorkersAndEventsBehindTheLoop(t *testing.T) {
	w := New(1)
	n := w.Add(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	n.Workers = 2
	var ended []time.Duration
	for range 3 {
		n.Work(func() { n.Spend(10) }, func() {
			n.Spend(3)
			ended = append(ended, n.Now().Sub(Start))
		})
	}
	for w.Step(time.Second) {
	}
	if want := []time.Duration{13, 16, 23}; !slices.Equal(ended, want) {
		t.Errorf("they ended at %v, not %v", ended, want)
	}
}

func TestTheStandInAcceptsOnlyWhatItsSignersMade(t *testing.T) {
	scheme, message := StandIn(), []byte("message")
	a, b := scheme.Derive([32]byte{1}), scheme.Derive([32]byte{2})
	keys, err := scheme.Admit([]sig.Pair{a.Public(), b.Public()}, []sig.Signature{a.Possession(), b.Possession()})
	if err != nil {
		t.Fatal(err)
	}
	sum := func(signatures ...sig.Signature) sig.Signature {
		aggregate, err := scheme.Aggregate(signatures)
		if err != nil {
			t.Fatal(err)
		}
		return aggregate
	}
	both := sum(b.Sign(message), a.Sign(message))
	proof, output := a.Prove(message)
	proved, proofHolds := keys[0].VerifyProof(message, proof)
	if !keys[0].Verify(message, a.Sign(message)) || !scheme.VerifyAggregate(keys, message, both) || !proofHolds || proved != output {
		t.Error("a genuine signature, aggregate or proof is refused")
	}
	_, othersProof := keys[1].VerifyProof(message, proof)
	_, stolen := scheme.Admit([]sig.Pair{a.Public()}, []sig.Signature{b.Possession()})
	_, foreign := StandIn().Admit([]sig.Pair{a.Public()}, []sig.Signature{a.Possession()})
	for forgery, accepted := range map[string]bool{
		"another's signature":      keys[1].Verify(message, a.Sign(message)),
		"another message":          keys[0].Verify([]byte("other"), a.Sign(message)),
		"a signer too few":         scheme.VerifyAggregate(keys, message, sum(a.Sign(message))),
		"a signer too many":        scheme.VerifyAggregate(keys[:1], message, both),
		"one signer twice":         scheme.VerifyAggregate(keys, message, sum(a.Sign(message), a.Sign(message))),
		"no signer":                scheme.VerifyAggregate(nil, message, sig.Signature{}),
		"another's proof":          othersProof,
		"another's possession":     stolen == nil,
		"a key of another's world": foreign == nil,
	} {
		if accepted {
			t.Errorf("%s is accepted", forgery)
		}
	}
}
