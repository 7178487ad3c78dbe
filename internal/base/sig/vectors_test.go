//go:build cgo

package sig

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	blst "github.com/supranational/blst/bindings/go"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) error {
	*h = common.FromHex(string(text))
	return nil
}

func readJSON[T any](t *testing.T, name string) (v T) {
	data, err := os.ReadFile(vectors.Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(data, &v); err != nil {
		t.Fatal(err)
	}
	return v
}

type blsInput struct {
	Privkey, Pubkey, Message, Signature hexBytes
	Pubkeys                             []hexBytes
}

type blsCase[In, Out any] struct {
	Input  In
	Output Out
}

func blsCases[In, Out any](t *testing.T, kind string) (cases map[string]blsCase[In, Out]) {
	all := readJSON[map[string]json.RawMessage](t, "bls12-381-pop.json")
	if err := json.Unmarshal(all[kind], &cases); err != nil || len(cases) == 0 {
		t.Fatalf("no %s vectors: %v", kind, err)
	}
	return cases
}

// withoutPossession does Admit's check of BLS keys alone, since the vectors have no proofs of possession.
func withoutPossession(encoded ...hexBytes) (keys []Key, ok bool) {
	for _, e := range encoded {
		if len(e) != len(Pair{}.BLS) {
			return nil, false
		}
		point, ok := publicPoint([48]byte(e))
		if !ok {
			return nil, false
		}
		keys = append(keys, &key{bls: point})
	}
	return keys, true
}

func TestSignaturesAreThePublishedOnes(t *testing.T) {
	for name, c := range blsCases[blsInput, hexBytes](t, "sign") {
		// The one case that must fail has the secret key zero, which Derive never gives.
		var got []byte
		if secret := new(blst.SecretKey).Deserialize(c.Input.Privkey); secret != nil {
			signature := newSigner(secret, make([]byte, ed25519.PrivateKeySize)).Sign(c.Input.Message)
			got = signature[:]
		}
		if string(got) != string(c.Output) {
			t.Errorf("%s: got %x", name, got)
		}
	}
}

func TestPublishedSignaturesAreJudgedAsPublished(t *testing.T) {
	for name, c := range blsCases[blsInput, bool](t, "verify") {
		keys, ok := withoutPossession(c.Input.Pubkey)
		if got := ok && keys[0].Verify(c.Input.Message, Signature(c.Input.Signature)); got != c.Output {
			t.Errorf("%s: got %t", name, got)
		}
	}
	for name, c := range blsCases[blsInput, bool](t, "fast_aggregate_verify") {
		keys, ok := withoutPossession(c.Input.Pubkeys...)
		if got := ok && Real.VerifyAggregate(keys, c.Input.Message, Signature(c.Input.Signature)); got != c.Output {
			t.Errorf("%s: got %t", name, got)
		}
	}
}

func TestAggregatesAreThePublishedOnes(t *testing.T) {
	for name, c := range blsCases[[]hexBytes, hexBytes](t, "aggregate") {
		var signatures []Signature
		for _, s := range c.Input {
			signatures = append(signatures, Signature(s))
		}
		got, err := Real.Aggregate(signatures)
		if (err != nil) != (c.Output == nil) || err == nil && got != Signature(c.Output) {
			t.Errorf("%s: got %x, %v", name, got, err)
		}
	}
}

func TestPublishedPointsAreJudgedAsPublishedButTheIdentityIsNoKey(t *testing.T) {
	for name, c := range blsCases[blsInput, bool](t, "deserialization_G1") {
		want := c.Output && !strings.Contains(name, "infinity")
		if _, ok := withoutPossession(c.Input.Pubkey); ok != want {
			t.Errorf("%s: got %t", name, ok)
		}
	}
	for name, c := range blsCases[blsInput, bool](t, "deserialization_G2") {
		ok := len(c.Input.Signature) == len(Signature{})
		if ok {
			_, ok = Signature(c.Input.Signature).point()
		}
		if ok != c.Output {
			t.Errorf("%s: got %t", name, ok)
		}
	}
}

func TestVRFProofsAreThePublishedOnes(t *testing.T) {
	cases := readJSON[[]struct{ SK, PK, Alpha, Pi, Beta hexBytes }](t, "ecvrf-edwards25519-sha512-ell2.json")
	if len(cases) == 0 {
		t.Fatal("no vectors")
	}
	for i, c := range cases {
		s := newSigner(blst.KeyGen(c.SK), ed25519.NewKeyFromSeed(c.SK))
		proof, output := s.Prove(c.Alpha)
		if s.Public().VRF != [32]byte(c.PK) || proof != Proof(c.Pi) || output != common.Hash(c.Beta[:32]) {
			t.Errorf("case %d: got key %x, proof %x, output %x", i, s.Public().VRF, proof, output)
		}
		if got, ok := admit(t, s)[0].VerifyProof(c.Alpha, proof); !ok || got != output {
			t.Errorf("case %d: verified %x, %t", i, got, ok)
		}
	}
}
