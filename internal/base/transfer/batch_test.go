package transfer

import (
	"bytes"
	"fmt"
	"math/big"
	"slices"
	"testing"

	"github.com/consensys/gnark-crypto/ecc/secp256k1"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fp"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
	"github.com/ethereum/go-ethereum/core/types"
	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/internal/base/coin"
)

func batchOf(size, senders int) (parsed []*Parsed, hints []Hint) {
	for i := range size {
		p := must(rules.Parse(rules.Sign(keyOf(i%senders), uint64(i), receiver, coin.Wei(1), nil)))
		parsed, hints = append(parsed, p), append(hints, must(p.Recover()).Hint)
	}
	return parsed, hints
}

// CheckAll falls back silently, so only this shows that the fast path is ever taken.
func TestCorrectHintsPassAsOneBatch(t *testing.T) {
	for _, c := range [][2]int{{minBatch, 1}, {minBatch, minBatch}, {300, 7}, {1500, 1500}} {
		parsed, hints := batchOf(c[0], c[1])
		parsed, hints = append(parsed, parsed[0]), append(hints, hints[0])
		if claims := claimsOf(parsed, hints); len(claims) != len(parsed) || !allHold(claims) {
			t.Errorf("%d transfers of %d senders: the batch of %d claims failed", c[0], c[1], len(claims))
		}
	}
}

func negated(hint Hint, point int) Hint {
	hint = bytes.Clone(hint)
	at := hint[point*pointBytes+fp.Bytes:][:fp.Bytes]
	var y fp.Element
	b := y.Neg(y.SetBytes(at)).Bytes()
	copy(at, b[:])
	return hint
}

// signedByNobody returns a signature whose equation holds for the key at infinity, with its hint.
func signedByNobody(raw []byte) (*Parsed, Hint) {
	digest := must(rules.Parse(raw)).signature.digest()
	var nonce secp256k1.G1Affine
	nonce.ScalarMultiplicationBase(new(fr.Element).SetBytes(digest[:]).BigInt(new(big.Int)))
	x, y := nonce.X.Bytes(), nonce.Y.Bytes()
	raw = resigned(raw, func(r, s *big.Int, parity *byte) {
		r.SetBytes(x[:])
		s.SetInt64(1)
		*parity = y[fp.Bytes-1] & 1
	})
	return must(rules.Parse(raw)), slices.Concat(make([]byte, pointBytes), x[:], y[:])
}

func TestCheckAllGivesWhatGoEthereumRecovers(t *testing.T) {
	goodParsed, goodHints := batchOf(minBatch+4, 9)
	rapid.Check(t, func(t *rapid.T) {
		parsed, hints := slices.Clone(goodParsed), slices.Clone(goodHints)
		index := rapid.IntRange(0, len(parsed)-1)
		for _, i := range rapid.SliceOfNDistinct(index, 0, 2, rapid.ID).Draw(t, "altered") {
			resign := func(change func(r, s *big.Int, parity *byte)) {
				parsed[i] = must(rules.Parse(resigned(parsed[i].Raw, change)))
			}
			switch rapid.IntRange(0, 10).Draw(t, "how") {
			case 0:
				hints[i] = hints[i][:rapid.IntRange(0, HintBytes-1).Draw(t, "length")]
			case 1:
				hints[i] = bytes.Clone(hints[i])
				hints[i][rapid.IntRange(0, HintBytes-1).Draw(t, "byte")] ^= 2
			case 2:
				hints[i] = slices.Concat(goodHints[index.Draw(t, "other")].key(), hints[i][pointBytes:])
			case 3:
				hints[i] = goodHints[index.Draw(t, "other")]
			case 4:
				hints[i] = negated(hints[i], rapid.IntRange(0, 1).Draw(t, "point"))
			case 5: // the equation still holds, but for a nonce point that v does not name
				resign(func(_, _ *big.Int, parity *byte) { *parity ^= 1 })
			case 6:
				resign(func(_, _ *big.Int, parity *byte) { *parity ^= 1 })
				hints[i] = negated(hints[i], 1)
			case 7:
				resign(func(_, s *big.Int, _ *byte) { s.Rsh(s, 1) })
			case 8: // half of these are the x of no point
				resign(func(r, _ *big.Int, _ *byte) { r.Rsh(r, 1) })
			case 9:
				parsed[i], hints[i] = signedByNobody(parsed[i].Raw)
			case 10:
				hints[i] = append(bytes.Clone(hints[i]), 0)
			}
		}
		hints = hints[:rapid.SampledFrom([]int{len(hints), len(hints), minBatch + 2, 0}).Draw(t, "hints")]

		txs, errs := CheckAll(parsed, hints)
		if (errs != nil) != slices.Contains(txs, nil) {
			t.Fatalf("errors %v do not match the results", errs)
		}
		for i, p := range parsed {
			if p == goodParsed[i] && txs[i] != nil && txs[i].From == p.sentBy(goodHints[i]).From && bytes.Equal(txs[i].Hint, goodHints[i]) {
				continue
			}
			tx, _ := acceptable(p.Raw)
			from, err := types.Sender(signer, tx)
			if (err != nil) != (txs[i] == nil) || errs != nil && (errs[i] != nil) != (err != nil) {
				t.Fatalf("transfer %d: got %v, want error %v", i, txs[i], err)
			}
			if err == nil && (txs[i].From != from || !bytes.Equal(txs[i].Hint, must(p.Recover()).Hint)) {
				t.Fatalf("transfer %d: from %v with hint %x, want %v", i, txs[i].From, txs[i].Hint, from)
			}
		}
	})
}

// A batch that fails changes no result, so only this would show that none ever holds.
func TestCorrectHintsHoldTogether(t *testing.T) {
	for _, senders := range []int{1, 7, 300} {
		if parsed, hints := batchOf(300, senders); !allHold(claimsOf(parsed, hints)) {
			t.Errorf("the claims of %d senders do not hold", senders)
		}
	}
}

func TestTheKeyAtInfinitySendsNothing(t *testing.T) {
	parsed, hints := batchOf(minBatch+1, 3)
	parsed[0], hints[0] = signedByNobody(parsed[0].Raw)
	if txs, errs := CheckAll(parsed, hints); txs[0] != nil || errs[0] == nil || errs[1] != nil {
		t.Fatalf("got %v, %v", txs[0], errs)
	}
}

func BenchmarkCheckAll(b *testing.B) {
	for _, c := range []struct {
		size, senders int
		hinted        bool
	}{{1000, 1000, false}, {minBatch, minBatch, true}, {1000, 1000, true}, {4000, 4000, true}, {4000, 100, true}} {
		b.Run(fmt.Sprintf("size=%d/senders=%d/hinted=%v", c.size, c.senders, c.hinted), func(b *testing.B) {
			parsed, hints := batchOf(c.size, c.senders)
			if !c.hinted {
				hints = nil
			}
			for b.Loop() {
				if _, errs := CheckAll(parsed, hints); errs != nil {
					b.Fatal(errs)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*c.size), "µs/transfer")
		})
	}
}
