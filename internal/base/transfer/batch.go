package transfer

import (
	"crypto/rand"

	"github.com/consensys/gnark-crypto/ecc"
	"github.com/consensys/gnark-crypto/ecc/secp256k1"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
)

const (
	// minBatch is the size below which a batch saves too little over single recovery.
	minBatch = 64
	// weightBytes sets the odds, 2^-128, that a batch with a false claim passes.
	weightBytes = 16
)

// CheckAll gives what [Parsed.Recover] gives for each transfer, and is several times faster where
// hints are correct. hints[i], if there is one, is for parsed[i]. errs is nil if all are good;
// otherwise exactly one of txs[i] and errs[i] is nil.
func CheckAll(parsed []*Parsed, hints []Hint) (txs []*Tx, errs []error) {
	txs = make([]*Tx, len(parsed))
	if claims := claimsOf(parsed, hints); len(claims) >= minBatch && allHold(claims) {
		for i := range claims {
			at := claims[i].index
			txs[at] = parsed[at].sentBy(hints[at])
		}
	}
	for i, p := range parsed {
		if txs[i] != nil {
			continue
		}
		var err error
		if txs[i], err = p.Recover(); err != nil {
			if errs == nil {
				errs = make([]error, len(parsed))
			}
			errs[i] = err
		}
	}
	return txs, errs
}

// claim says that a signature with this nonce point was made by this key.
type claim struct {
	index      int
	signature  *signature
	key, nonce secp256k1.G1Affine
}

func claimsOf(parsed []*Parsed, hints []Hint) []claim {
	hints = hints[:min(len(hints), len(parsed))]
	claims := make([]claim, 0, len(hints))
	for i, hint := range hints {
		if key, nonce, ok := hint.points(&parsed[i].signature); ok {
			claims = append(claims, claim{i, &parsed[i].signature, key, nonce})
		}
	}
	return claims
}

// allHold checks the claims with one multi-scalar multiplication.
//
// Recovery returns the one key Q for which R = (z/s)G + (r/s)Q, where R is the nonce point and z
// the digest. With a random weight a for each claim, the sum of aR - (az/s)G - (ar/s)Q is zero if
// every equation holds, and almost never otherwise, because the group's order is prime. In this
// form the R terms, which cannot be merged, have the short scalars.
func allHold(claims []claim) bool {
	s := make([]fr.Element, len(claims))
	for i := range claims {
		s[i].SetBytes(claims[i].signature.s[:])
	}
	sInverse := fr.BatchInvert(s)
	random := make([]byte, weightBytes*len(claims))
	_, _ = rand.Read(random) // never fails

	_, generator := secp256k1.Generators()
	points := append(make([]secp256k1.G1Affine, 0, 1+2*len(claims)), generator)
	scalars := make([]fr.Element, 1, cap(points))
	keyTerms := make(map[secp256k1.G1Affine]int, len(claims))
	for i := range claims {
		c := &claims[i]
		// Weights take turns in the low and the high half of a scalar. That loads the library's windows
		// evenly: it would split each of the heavier ones in two, at the cost of a second set of buckets.
		var weight [fr.Bytes]byte
		copy(weight[i%2*weightBytes:][:weightBytes], random[i*weightBytes:])
		digest := c.signature.digest()

		var a, aOverS, z, r fr.Element
		aOverS.Mul(a.SetBytes(weight[:]), &sInverse[i])
		points, scalars = append(points, c.nonce), append(scalars, a)
		scalars[0].Sub(&scalars[0], z.SetBytes(digest[:]).Mul(&z, &aOverS))

		term, seen := keyTerms[c.key]
		if !seen {
			term, keyTerms[c.key] = len(points), len(points)
			points, scalars = append(points, c.key), append(scalars, fr.Element{})
		}
		scalars[term].Sub(&scalars[term], r.SetBytes(c.signature.r[:]).Mul(&r, &aOverS))
	}

	// One task, because callers already spread batches over the cores.
	var sum secp256k1.G1Jac
	_, err := sum.MultiExp(points, scalars, ecc.MultiExpConfig{NbTasks: 1})
	return err == nil && sum.Z.IsZero()
}
