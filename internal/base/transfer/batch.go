package transfer

import (
	"crypto/rand"
	"math/big"

	"github.com/consensys/gnark-crypto/ecc/secp256k1"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"

	"github.com/dbscp/dbscp/internal/base/multiexp"
)

const (
	// minBatch is the size below which a batch saves too little over single recovery.
	minBatch = 16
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
// the digest. With a random weight a for each claim, the sum of aR - (ar/s)Q is that of (az/s)G if
// every equation holds, and almost never otherwise, because the group's order is prime. In this
// form the R terms, which cannot be merged, have the short scalars.
//
// The library works out the second sum, of which multiexp is told nothing. So a slip in the
// first shows as a mismatch, which costs only the time of recovering the senders singly.
func allHold(claims []claim) bool {
	s := make([]fr.Element, len(claims))
	for i := range claims {
		s[i].SetBytes(claims[i].signature.s[:])
	}
	sInverse := fr.BatchInvert(s)
	random := make([]byte, weightBytes*len(claims))
	_, _ = rand.Read(random) // never fails

	var ofGenerator fr.Element
	points, scalars := make([]secp256k1.G1Affine, 0, 2*len(claims)), make([]fr.Element, 0, 2*len(claims))
	keyTerms := make(map[secp256k1.G1Affine]int, len(claims))
	for i := range claims {
		c := &claims[i]
		var weight [fr.Bytes]byte // whole, which the library reads without a big.Int
		copy(weight[fr.Bytes-weightBytes:], random[i*weightBytes:])
		digest := c.signature.digest()

		var a, aOverS, z, r fr.Element
		aOverS.Mul(a.SetBytes(weight[:]), &sInverse[i])
		points, scalars = append(points, c.nonce), append(scalars, a)
		ofGenerator.Add(&ofGenerator, z.SetBytes(digest[:]).Mul(&z, &aOverS))

		term, seen := keyTerms[c.key]
		if !seen {
			term, keyTerms[c.key] = len(points), len(points)
			points, scalars = append(points, c.key), append(scalars, fr.Element{})
		}
		scalars[term].Sub(&scalars[term], r.SetBytes(c.signature.r[:]).Mul(&r, &aOverS))
	}
	sum := multiexp.Sum(points, scalars)
	return sum.Equal(new(secp256k1.G1Jac).ScalarMultiplicationBase(ofGenerator.BigInt(new(big.Int))))
}
