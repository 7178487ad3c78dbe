package transfer

import (
	"bytes"
	"errors"

	"github.com/consensys/gnark-crypto/ecc/secp256k1"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fp"
)

const (
	pointBytes = 2 * fp.Bytes
	// HintBytes is the size of a correct hint.
	HintBytes = 2 * pointBytes
)

// Hint is a sender's public key and then its signature's nonce point, each as big-endian x and y.
// It travels beside a transfer and is never hashed or stored. An empty or wrong hint changes no result.
// An empty one costs its own transfer's time, and a wrong one the whole batch's.
type Hint []byte

// ErrWrongHint is the error of [CheckHints].
var ErrWrongHint = errors.New("a transaction's hint is wrong")

// CheckHints reports whether any of the hints that came with some checked transfers was wrong.
// A node sends only hints that it has checked or made, so their sender answers for that.
func CheckHints(txs []*Tx, hints []Hint) error {
	for i, hint := range hints[:min(len(hints), len(txs))] {
		if len(hint) > 0 && len(txs[i].Hint) > 0 && !bytes.Equal(hint, txs[i].Hint) {
			return ErrWrongHint
		}
	}
	return nil
}

func (h Hint) key() []byte { return h[:pointBytes] }

// newHint completes a key that was recovered from s, whose r is therefore the x of a point.
func newHint(key []byte, s *signature) Hint {
	var x, y fp.Element
	_, b := secp256k1.CurveCoefficients()
	x.SetBytes(s.r[:])
	y.Square(&x).Mul(&y, &x).Add(&y, &b).Sqrt(&y)
	if y.Bytes()[fp.Bytes-1]&1 != s.parity {
		y.Neg(&y)
	}
	yBytes := y.Bytes()
	return append(append(append(make(Hint, 0, HintBytes), key...), s.r[:]...), yBytes[:]...)
}

// points returns the hint's points if both are on the curve and the nonce point is the one that
// s names. Only the signature's equation is then left to check.
func (h Hint) points(s *signature) (key, nonce secp256k1.G1Affine, ok bool) {
	if len(h) != HintBytes || !bytes.HasPrefix(h[pointBytes:], s.r[:]) || h[HintBytes-1]&1 != s.parity {
		return key, nonce, false
	}
	ok = readPoint(&key, h.key()) && readPoint(&nonce, h[pointBytes:])
	return key, nonce, ok
}

// readPoint refuses (0, 0), which the library takes for the point at infinity and so for a point
// on the curve: anyone can sign for that key.
func readPoint(p *secp256k1.G1Affine, xy []byte) bool {
	return p.X.SetBytesCanonical(xy[:fp.Bytes]) == nil && p.Y.SetBytesCanonical(xy[fp.Bytes:]) == nil &&
		!p.IsInfinity() && p.IsOnCurve()
}
