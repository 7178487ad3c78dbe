//go:build cgo

package sig

import (
	"bytes"
	"testing"

	blst "github.com/supranational/blst/bindings/go"
)

var (
	message  = []byte("a vote")
	identity = Signature{0xc0}
)

func derive(n int) (signers []Signer) {
	for i := range n {
		signers = append(signers, Real.Derive([32]byte{byte(i), byte(i >> 8)}))
	}
	return signers
}

func public(signers []Signer) (pairs []Pair, possession []Signature) {
	for _, s := range signers {
		pairs, possession = append(pairs, s.Public()), append(possession, s.Possession())
	}
	return pairs, possession
}

func admit(t testing.TB, signers ...Signer) []Key {
	t.Helper()
	keys, err := Real.Admit(public(signers))
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

func TestASeedFixesItsKeys(t *testing.T) {
	a, again, b := Real.Derive([32]byte{1}).Public(), Real.Derive([32]byte{1}).Public(), Real.Derive([32]byte{2}).Public()
	if a != again || a.BLS == b.BLS || a.VRF == b.VRF {
		t.Errorf("seed 1 gives %x and %x, seed 2 gives %x", a, again, b)
	}
}

func TestAnAggregateHoldsForExactlyItsSigners(t *testing.T) {
	signers := derive(3)
	keys := admit(t, signers...)
	sum, err := Real.Aggregate([]Signature{signers[0].Sign(message), signers[1].Sign(message)})
	if err != nil || !Real.VerifyAggregate(keys[:2], message, sum) {
		t.Fatalf("a good aggregate is refused: %v", err)
	}
	for name, accepted := range map[string]bool{
		"fewer keys":      Real.VerifyAggregate(keys[:1], message, sum),
		"more keys":       Real.VerifyAggregate(keys, message, sum),
		"other keys":      Real.VerifyAggregate(keys[1:], message, sum),
		"no keys":         Real.VerifyAggregate(nil, message, identity),
		"a nil key":       Real.VerifyAggregate([]Key{keys[0], keys[1], nil}, message, sum),
		"another message": Real.VerifyAggregate(keys[:2], nil, sum),
		"the identity":    Real.VerifyAggregate(keys[:2], message, identity),
		"zero bytes":      Real.VerifyAggregate(keys[:2], message, Signature{}),
	} {
		if accepted {
			t.Errorf("accepted with %s", name)
		}
	}
	if _, err := Real.Aggregate([]Signature{sum, {}}); err == nil {
		t.Error("a malformed signature is aggregated")
	}
}

func TestKeysThatCancelSignNothing(t *testing.T) {
	s := Real.Derive([32]byte{}).(*signer)
	negated, _ := new(blst.Scalar).Sub(s.bls)
	keys := admit(t, s, newSigner(negated, s.vrf))
	if Real.VerifyAggregate(keys, message, identity) {
		t.Error("the identity passes as their aggregate")
	}
}

func TestOneBadMemberSpoilsABatch(t *testing.T) {
	signers := derive(20) // more than blst multiplies at once
	for name, spoil := range map[string]func([]Pair, []Signature){
		"another's proof":             func(_ []Pair, p []Signature) { p[19] = p[0] },
		"proofs whose errors cancel":  func(_ []Pair, p []Signature) { p[0], p[1] = p[1], p[0] },
		"a signature of the key":      func(k []Pair, p []Signature) { p[3] = signers[3].Sign(k[3].BLS[:]) },
		"the identity as a proof":     func(_ []Pair, p []Signature) { p[3] = identity },
		"a malformed proof":           func(_ []Pair, p []Signature) { p[3] = Signature{} },
		"the identity as a key":       func(k []Pair, p []Signature) { k[3].BLS, p[3] = [48]byte{0xc0}, identity },
		"a VRF key of small order":    func(k []Pair, _ []Signature) { k[3].VRF = [32]byte{1} },
		"a VRF key off the curve":     func(k []Pair, _ []Signature) { k[3].VRF = [32]byte{2} },
		"a VRF key that is unreduced": func(k []Pair, _ []Signature) { k[3].VRF = [32]byte(bytes.Repeat([]byte{0xff}, 32)) },
	} {
		pairs, possession := public(signers)
		spoil(pairs, possession)
		if _, err := Real.Admit(pairs, possession); err == nil {
			t.Errorf("admitted with %s", name)
		}
	}
	pairs, possession := public(signers)
	if _, err := Real.Admit(pairs, possession[1:]); err == nil {
		t.Error("admitted with a proof missing")
	}
	if len(admit(t, signers...)) != len(signers) || len(admit(t)) != 0 {
		t.Error("a good batch gives the wrong number of keys")
	}
}

func TestAVRFProofHoldsForOneKeyAndInput(t *testing.T) {
	signers := derive(2)
	keys := admit(t, signers...)
	proof, output := signers[0].Prove(message)
	if claimed, ok := Real.Output(proof); !ok || claimed != output {
		t.Errorf("the proof claims %s, want %s", claimed, output)
	}
	if _, ok := keys[1].VerifyProof(message, proof); ok {
		t.Error("it holds for another key")
	}
	if _, ok := keys[0].VerifyProof(nil, proof); ok {
		t.Error("it holds for another input")
	}
	for i := range proof {
		changed := proof
		changed[i] ^= 1
		if _, ok := keys[0].VerifyProof(message, changed); ok {
			t.Errorf("it holds with byte %d changed", i)
		}
	}
	if _, ok := Real.Output(Proof{2}); ok {
		t.Error("a point off the curve has an output")
	}
}

func TestEraseOverwritesBothSecrets(t *testing.T) {
	s := Real.Derive([32]byte{1}).(*signer)
	s.Erase()
	if left := bytes.Trim(append(s.bls.Serialize(), s.vrf...), "\x00"); len(left) > 0 {
		t.Errorf("%x is left", left)
	}
}

func BenchmarkAdmit1000(b *testing.B) {
	pairs, possession := public(derive(1000))
	for b.Loop() {
		if _, err := Real.Admit(pairs, possession); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkOneKey(b *testing.B) {
	s := Real.Derive([32]byte{})
	k, signature := admit(b, s)[0], s.Sign(message)
	proof, _ := s.Prove(message)
	run := func(name string, op func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				op()
			}
		})
	}
	run("Derive", func() { Real.Derive([32]byte{}) })
	run("Sign", func() { s.Sign(message) })
	run("Verify", func() { k.Verify(message, signature) })
	run("Prove", func() { s.Prove(message) })
	run("VerifyProof", func() { k.VerifyProof(message, proof) })
}
