package cert_test

import (
	"errors"
	"testing"

	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/keyevolve"
)

// twinTable has members 0 to 2 with one key, under roots of different lengths.
func twinTable(t *testing.T) *table {
	tb := newTable(t)
	for m := range cert.Member(3) {
		tb.secrets[m] = keyevolve.Generate(sig.Real, [32]byte{9}, 0, 1+uint64(m))
		signer, proof, err := tb.secrets[m].Keys(0)
		if err != nil {
			t.Fatal(err)
		}
		tb.signers[m], tb.reveals[m].Proof = signer, *proof
	}
	return tb
}

// certain gives each member as many seats as it has weight, by a draw.
func certain(quorum uint64) *cert.Committee {
	return &cert.Committee{Weights: []uint64{20, 30, 25, 15, 10}, Total: 100, Expected: 100, Quorum: quorum, Input: []byte("a round")}
}

func TestOnlyTheBestOfSignersWithOneKeyCounts(t *testing.T) {
	tb := twinTable(t)
	ring, certificate := tb.ring(t, 5), tb.certificate(t, certain(0), 0, 1, 2, 3)
	if err := cert.VerifyCountingTwins(certain(90), ring, statement, certificate); err != nil {
		t.Errorf("where twins count: %v", err)
	}
	for quorum, want := range map[uint64]error{45: nil, 46: cert.ErrTwins, 90: cert.ErrTwins} {
		if err := certain(quorum).Verify(ring, statement, certificate); !errors.Is(err, want) {
			t.Errorf("with a quorum of %d: %v", quorum, err)
		}
	}
}

func TestATallyWaitsForAQuorumWithoutTwins(t *testing.T) {
	tb, c := twinTable(t), certain(55)
	tally := cert.NewTally(c, tb.ring(t, 5), statement)
	for m := range cert.Member(5) {
		if tally.Open() != nil {
			t.Fatalf("%d votes open a count", m)
		}
		if err := tally.Add(tb.vote(c, m)); err != nil {
			t.Fatal(err)
		}
	}
	count := tally.Open()
	if count.Run(); count.Certificate == nil {
		t.Error("all five are no quorum")
	}
}

func TestACopiedDrawHidesNoSeatsForGood(t *testing.T) {
	tb, c := newTable(t), certain(45)
	tally := cert.NewTally(c, tb.ring(t, 5), statement)
	copied := tb.vote(c, 1)
	copied.Draw = tb.vote(c, 0).Draw
	for _, vote := range []cert.Vote{copied, tb.vote(c, 0), tb.vote(c, 2)} {
		if err := tally.Add(vote); err != nil {
			t.Fatal(err)
		}
	}
	first := tally.Open()
	first.Run()
	tally.Close(first)
	second := tally.Open()
	if second.Run(); len(first.Forged) != 1 || second.Certificate == nil {
		t.Errorf("%v were forged, and then the certificate was %v", first.Forged, second.Certificate)
	}
}

func TestAForgeryCannotPassForAQuorumOfTwins(t *testing.T) {
	tb, c := newTable(t), certain(90)
	forged := tb.certificate(t, c, 0, 1, 2, 3)
	for i := range forged.Draws {
		forged.Draws[i] = forged.Draws[0]
	}
	if err := c.Verify(tb.ring(t, 5), statement, forged); err == nil || errors.Is(err, cert.ErrTwins) {
		t.Errorf("its sender is not to blame: %v", err)
	}
}
