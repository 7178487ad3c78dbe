package keyevolve

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/internal/base/sig"
)

// bare shows each seed as its public key, so that tests are quick and can look for the secrets.
type (
	bare       struct{ sig.Scheme }
	bareSigner struct {
		sig.Signer
		seed [32]byte
	}
)

func (bare) Derive(seed [32]byte) sig.Signer { return bareSigner{seed: seed} }
func (s bareSigner) Public() sig.Pair        { return sig.Pair{VRF: s.seed} }
func (bareSigner) Possession() sig.Signature { return sig.Signature{} }
func (bareSigner) Erase()                    {}

var seed = [32]byte{1, 2, 3}

func mustProve(t rapid.TB, s *Secret, e Epoch) *Proof {
	t.Helper()
	_, proof, err := s.Keys(e)
	if err != nil {
		t.Fatal(err)
	}
	return proof
}

func reload(t rapid.TB, s *Secret) *Secret {
	t.Helper()
	loaded, err := Decode(s.scheme, s.Encode())
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func TestRealKeysSignUnderTheirRootAcrossASubtree(t *testing.T) {
	s := Generate(sig.Real, seed, 5, subtreeLeaves+3)
	for e := Epoch(5 + subtreeLeaves - 2); s.Root().Covers(e); e++ {
		s.Advance(e)
		signer, proof, err := reload(t, s).Keys(e)
		if err != nil || !s.Root().Holds(e, proof) {
			t.Fatalf("no proof of epoch %d: %v", e, err)
		}
		keys, err := sig.Real.Admit([]sig.Pair{proof.Pair}, []sig.Signature{proof.Possession})
		if err != nil || !keys[0].Verify([]byte("vote"), signer.Sign([]byte("vote"))) {
			t.Fatalf("no signature of epoch %d: %v", e, err)
		}
	}
}

func TestASecretHasKeysForExactlyItsRemainingEpochsHoweverItAdvances(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		first, epochs := rapid.IntRange(0, 9).Draw(t, "first"), rapid.IntRange(1, 5*subtreeLeaves).Draw(t, "epochs")
		s := Generate(bare{}, seed, Epoch(first), uint64(epochs))
		root, now, end := s.Root(), first, first+epochs
		for range 8 {
			e := max(0, now+rapid.IntRange(-3, 2*subtreeLeaves).Draw(t, "ahead"))
			_, proof, err := s.Keys(Epoch(e))
			if errors.Is(err, errErased) != (e < now) || errors.Is(err, errExpired) != (e >= end) || (err == nil) != root.Holds(Epoch(e), proof) {
				t.Fatalf("keys of epoch %d in epoch %d: %v", e, now, err)
			}
			to := max(0, now+rapid.IntRange(-3, 2*subtreeLeaves).Draw(t, "step"))
			s.Advance(Epoch(to))
			if s, now = reload(t, s), min(max(now, to), end); s.Epoch() != Epoch(now) || s.Root() != root {
				t.Fatalf("in epoch %d, want %d", s.Epoch(), now)
			}
		}
	})
}

func TestAProofHoldsOnlyAtItsOwnLeaf(t *testing.T) {
	s := Generate(bare{}, seed, 3, subtreeLeaves+7)
	root := s.Root()
	for e := root.First; root.Covers(e); e++ {
		proof := mustProve(t, s, e)
		for at := range Epoch(2 * subtreeLeaves) {
			if root.Holds(at, proof) != (at == e) {
				t.Fatalf("the proof of epoch %d is misjudged at epoch %d", e, at)
			}
		}
		otherBLS, otherVRF := *proof, *proof
		otherBLS.Pair.BLS[0] ^= 1
		otherVRF.Pair.VRF[0] ^= 1
		if root.Holds(e, &otherBLS) || root.Holds(e, &otherVRF) {
			t.Fatalf("the path of epoch %d holds for another key", e)
		}
	}
}

func TestACopyYieldsNothingForAnEarlierEpoch(t *testing.T) {
	s := Generate(bare{}, seed, 0, 2*subtreeLeaves+2)
	var past [][32]byte
	for e := Epoch(1); e <= Epoch(s.Root().Epochs); e++ {
		past = append(past, s.link, mustProve(t, s, e-1).Pair.VRF)
		s.Advance(e)
		stolen := s.Encode()
		for _, secret := range past {
			if bytes.Contains(stolen, secret[:]) {
				t.Fatalf("the copy of epoch %d holds an earlier secret", e)
			}
		}
		thief := reload(t, s)
		if _, _, err := thief.Keys(e - 1); !errors.Is(err, errErased) {
			t.Fatalf("keys of epoch %d: %v", e-1, err)
		}
		if s.Root().Covers(e) {
			thief.index, thief.leaves = 0, Generate(bare{}, seed, 0, subtreeLeaves).leaves // all of it public
			if s.Root().Holds(e-1, mustProve(t, thief, e-1)) {
				t.Fatalf("turning the copy back gives the keys of epoch %d", e-1)
			}
		}
	}
	if s.link != (link{}) {
		t.Error("a link is left after the last epoch")
	}
}

func TestARootCoversNothingOutOfBounds(t *testing.T) {
	if (Root{First: math.MaxUint64, Epochs: 5}).Covers(1) || (Root{Epochs: MaxEpochs + 1}).Covers(1) || (Root{}).Covers(0) {
		t.Error("an epoch is covered by a root that wraps, is too long or is empty")
	}
}

func TestASecretOf4096EpochsStaysSmall(t *testing.T) {
	s := Generate(bare{}, seed, 0, 4096)
	for e := range Epoch(2 * subtreeLeaves) {
		if s.Advance(e); len(s.Encode()) > 6500 {
			t.Fatalf("%d bytes in epoch %d", len(s.Encode()), e)
		}
	}
}

func TestADamagedSecretIsRefused(t *testing.T) {
	s := Generate(bare{}, seed, 0, 3)
	data := s.Encode()
	for i := range data {
		damaged := slices.Clone(data)
		damaged[i] ^= 0x55
		// Only the caller knows the span to expect: it compares the root with the registered one.
		if got, err := Decode(bare{}, damaged); err == nil && got.Root() == s.Root() {
			t.Errorf("accepted with byte %d changed", i)
		}
		if _, err := Decode(bare{}, data[:i]); err == nil {
			t.Errorf("accepted the first %d bytes", i)
		}
	}
}

func FuzzADecodedSecretIsCanonicalAndProvesItsEpoch(f *testing.F) {
	s := Generate(bare{}, seed, 0, subtreeLeaves+2)
	for _, e := range []Epoch{0, subtreeLeaves - 1, subtreeLeaves + 1, 1000} {
		s.Advance(e)
		f.Add(s.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := Decode(bare{}, data)
		if err != nil {
			return
		}
		if !bytes.Equal(s.Encode(), data) {
			t.Fatal("a second encoding is accepted")
		}
		if e := s.Epoch(); s.Root().Covers(e) && !s.Root().Holds(e, mustProve(t, s, e)) {
			t.Fatal("its proof does not hold")
		}
	})
}

func BenchmarkGenerate4096(b *testing.B) {
	for b.Loop() {
		Generate(sig.Real, seed, 0, 4096)
	}
}

func BenchmarkKeysOfTheNextEpoch(b *testing.B) {
	s := Generate(sig.Real, seed, 0, 4096)
	s.Advance(subtreeLeaves - 1)
	for b.Loop() {
		mustProve(b, s, subtreeLeaves)
	}
}
