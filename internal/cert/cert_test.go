package cert_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/keyevolve"
)

var statement = []byte("a statement")

// table is five members with real keys.
type table struct {
	secrets []*keyevolve.Secret
	signers []sig.Signer
	reveals []*cert.Reveal
}

func newTable(t *testing.T) *table {
	var tb table
	for m := range cert.Member(5) {
		secret := keyevolve.Generate(sig.Real, [32]byte{byte(m)}, 0, 2)
		signer, proof, err := secret.Keys(0)
		if err != nil {
			t.Fatal(err)
		}
		tb.secrets, tb.signers = append(tb.secrets, secret), append(tb.signers, signer)
		tb.reveals = append(tb.reveals, &cert.Reveal{Member: m, Proof: *proof})
	}
	return &tb
}

func (tb *table) ring(t *testing.T, revealed int) *cert.Keyring {
	var roots []keyevolve.Root
	for _, secret := range tb.secrets {
		roots = append(roots, secret.Root())
	}
	ring := cert.NewKeyring(sig.Real, 0, roots)
	if err := ring.Admit(tb.reveals[:revealed]); err != nil {
		t.Fatal(err)
	}
	return ring
}

func (tb *table) vote(c *cert.Committee, m cert.Member) cert.Vote {
	vote, _ := c.Join(m, tb.signers[m])
	vote.Signature = tb.signers[m].Sign(statement)
	return vote
}

func (tb *table) certificate(t *testing.T, c *cert.Committee, members ...cert.Member) *cert.Certificate {
	var votes []cert.Vote
	for _, m := range members {
		votes = append(votes, tb.vote(c, m))
	}
	certificate, err := cert.Aggregate(sig.Real, len(c.Weights), votes)
	if err != nil {
		t.Fatal(err)
	}
	return certificate
}

func byWeight() *cert.Committee {
	return &cert.Committee{Weights: []uint64{500, 200, 200, 100, 0}, Total: 1000, Quorum: 700}
}

func drawn() *cert.Committee {
	c := byWeight()
	c.Input, c.Expected, c.Quorum = []byte("a round"), 150, 101
	return c
}

func TestAQuorumIsAMatterOfWeightNotOfHeads(t *testing.T) {
	tb, c := newTable(t), byWeight()
	ring := tb.ring(t, 5)
	for subset := 1; subset < 1<<4; subset++ {
		members := slices.Collect(cert.Bitmap{byte(subset)}.All())
		var weight uint64
		for _, m := range members {
			weight += c.Weights[m]
		}
		if err := c.Verify(ring, statement, tb.certificate(t, c, members...)); (err == nil) != (weight >= c.Quorum) {
			t.Errorf("members %v, of weight %d: %v", members, weight, err)
		}
	}
}

func TestAnAlteredCertificateIsRefusedEvenAfterTheGenuineOne(t *testing.T) {
	tb := newTable(t)
	for kind, c := range map[string]*cert.Committee{"by weight": byWeight(), "drawn": drawn()} {
		ring := tb.ring(t, 5)
		genuine := func() *cert.Certificate { return tb.certificate(t, c, 0, 1, 2) }
		if err := c.Verify(ring, statement, genuine()); err != nil {
			t.Fatal(kind, err)
		}
		if c.Verify(ring, []byte("another"), genuine()) == nil {
			t.Errorf("%s: it holds for another statement", kind)
		}
		alterations := map[string]func(*cert.Certificate){
			"empty": func(c *cert.Certificate) { *c = cert.Certificate{} },
			"with no signer": func(c *cert.Certificate) {
				*c = cert.Certificate{Signers: cert.Bitmap{0}, Signature: sig.Signature{0xc0}}
			},
			"with a short bitmap":  func(c *cert.Certificate) { c.Signers = nil },
			"padded with a byte":   func(c *cert.Certificate) { c.Signers = append(c.Signers, 0) },
			"padded with a bit":    func(c *cert.Certificate) { c.Signers.Add(7) },
			"with a signer added":  func(c *cert.Certificate) { c.Signers.Add(3) },
			"with a draw added":    func(c *cert.Certificate) { c.Draws = append(c.Draws, *tb.vote(drawn(), 3).Draw) },
			"with one's signature": func(x *cert.Certificate) { x.Signature = tb.vote(c, 0).Signature },
			"with a seatless one":  func(x *cert.Certificate) { *x = *tb.certificate(t, c, 0, 1, 2, 4) },
		}
		if c.Input != nil {
			alterations["with draws swapped"] = func(c *cert.Certificate) { slices.Reverse(c.Draws) }
			alterations["with a draw missing"] = func(c *cert.Certificate) { c.Draws = c.Draws[:2] }
			alterations["with another round's draw"] = func(c *cert.Certificate) { c.Draws[0], _ = tb.signers[0].Prove([]byte("lucky")) }
		}
		for name, alter := range alterations {
			certificate := genuine()
			alter(certificate)
			if c.Verify(ring, statement, certificate) == nil {
				t.Errorf("%s: a certificate %s was accepted", kind, name)
			}
		}
	}
}

func TestMissingKeysAreNoVerdict(t *testing.T) {
	tb, c := newTable(t), byWeight()
	ring, certificate := tb.ring(t, 1), tb.certificate(t, c, 0, 1, 3)
	tally := cert.NewTally(c, ring, statement)
	missing, ok := errors.AsType[*cert.MissingKeys](c.Verify(ring, statement, certificate))
	if !ok || !slices.Equal(missing.Members, []cert.Member{1, 3}) {
		t.Fatalf("missing: %+v", missing)
	}
	if _, ok := errors.AsType[*cert.MissingKeys](tally.Add(tb.vote(c, 1))); !ok {
		t.Fatal("the tally did not ask for the key")
	}
	if err := errors.Join(ring.Admit(tb.reveals), c.Verify(ring, statement, certificate), tally.Add(tb.vote(c, 0)), tally.Add(tb.vote(c, 1))); err != nil {
		t.Fatal(err)
	}
	if tally.Open() == nil {
		t.Error("the vote that waited for its key was not counted")
	}
}

func TestForgedVotesAreStruckOutAndTheRestStillCertify(t *testing.T) {
	tb, c := newTable(t), byWeight()
	ring := tb.ring(t, 5)
	tally := cert.NewTally(c, ring, statement)
	add := func(votes ...cert.Vote) {
		for _, v := range votes {
			if err := tally.Add(v); err != nil {
				t.Fatal(err)
			}
		}
	}
	count := func() *cert.Count {
		count := tally.Open()
		if count == nil || tally.Open() != nil {
			t.Fatal("there is not exactly one count under way")
		}
		count.Run()
		tally.Close(count)
		return count
	}
	if add(tb.vote(c, 0), tb.vote(c, 0)); tally.Open() != nil {
		t.Fatal("a repeated vote counted twice")
	}
	add(cert.Vote{Member: 1, Signature: tb.vote(c, 0).Signature}, cert.Vote{Member: 3})
	if failed := count(); failed.Certificate != nil || !slices.Equal(failed.Forged, []cert.Member{1, 3}) {
		t.Fatalf("the count gave %+v", failed)
	}
	if add(tb.vote(c, 1)); tally.Open() != nil {
		t.Fatal("a forger had a second try")
	}
	add(tb.vote(c, 2))
	if certificate := count().Certificate; certificate == nil || c.Verify(tb.ring(t, 5), statement, certificate) != nil || tally.Open() != nil {
		t.Fatal("the honest votes did not make one certificate")
	}
}

func TestATallyRefusesVotersWithoutSeats(t *testing.T) {
	tb := newTable(t)
	for _, c := range []*cert.Committee{byWeight(), drawn()} {
		for _, v := range []cert.Vote{tb.vote(c, 4), {Member: 5}, {Member: 1<<32 - 1}, {Member: 4, Draw: tb.vote(drawn(), 0).Draw}} {
			if cert.NewTally(c, tb.ring(t, 5), statement).Add(v) == nil {
				t.Errorf("member %d was counted", v.Member)
			}
		}
	}
}

func TestAKeyringKeepsNothingOfABatchWithABadProof(t *testing.T) {
	tb := newTable(t)
	_, later, _ := tb.secrets[1].Keys(1)
	unpossessed := tb.reveals[1].Proof
	unpossessed.Possession = tb.reveals[2].Proof.Possession
	for name, bad := range map[string]*cert.Reveal{
		"of another member":  {Member: 1, Proof: tb.reveals[2].Proof},
		"of another epoch":   {Member: 1, Proof: *later},
		"without possession": {Member: 1, Proof: unpossessed},
		"of no member":       {Member: 5, Proof: tb.reveals[1].Proof},
		"listed twice":       tb.reveals[0],
	} {
		if ring := tb.ring(t, 0); ring.Admit([]*cert.Reveal{tb.reveals[0], bad}) == nil || ring.Has(0) || ring.Has(1) {
			t.Errorf("a batch with a proof %s was kept", name)
		}
	}
}
