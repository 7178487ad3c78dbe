package multiexp

import (
	"encoding/binary"
	"math/bits"

	"github.com/consensys/gnark-crypto/ecc/secp256k1/fp"
)

// fold is 2^256 modulo the curve's prime.
const fold = 1<<32 + 977

// element is a number below 2^256, lowest word first, that stands for its remainder by the prime.
// So the first few remainders, zero among them, have two forms.
type element [4]uint64

func (z *element) library() (e fp.Element) {
	var b [fp.Bytes]byte
	for i, word := range z {
		binary.BigEndian.PutUint64(b[fp.Bytes-8*(i+1):], word)
	}
	return *e.SetBytes(b[:])
}

func (z *element) sub(x, y *element) {
	z0, b := bits.Sub64(x[0], y[0], 0)
	z1, b := bits.Sub64(x[1], y[1], b)
	z2, b := bits.Sub64(x[2], y[2], b)
	z3, b := bits.Sub64(x[3], y[3], b)
	z0, b = bits.Sub64(z0, -b&fold, 0)
	z1, b = bits.Sub64(z1, 0, b)
	z2, b = bits.Sub64(z2, 0, b)
	z3, b = bits.Sub64(z3, 0, b)
	z[0], z[1], z[2], z[3] = z0-(-b&fold), z1, z2, z3 // after a second borrow, z0 is close to 2^64
}

// mul is written out row by row, because the compiler keeps a carry in its flag only through unbroken additions.
func (z *element) mul(x, y *element) {
	var c, h0, h1, h2, h3, l0, l1, l2, l3, t0, t1, t2, t3, t4, t5, t6, t7 uint64

	h0, t0 = bits.Mul64(x[0], y[0])
	h1, l1 = bits.Mul64(x[0], y[1])
	h2, l2 = bits.Mul64(x[0], y[2])
	h3, l3 = bits.Mul64(x[0], y[3])
	t1, c = bits.Add64(l1, h0, 0)
	t2, c = bits.Add64(l2, h1, c)
	t3, c = bits.Add64(l3, h2, c)
	t4, _ = bits.Add64(h3, 0, c)

	h0, l0 = bits.Mul64(x[1], y[0])
	h1, l1 = bits.Mul64(x[1], y[1])
	h2, l2 = bits.Mul64(x[1], y[2])
	h3, l3 = bits.Mul64(x[1], y[3])
	t1, c = bits.Add64(t1, l0, 0)
	t2, c = bits.Add64(t2, l1, c)
	t3, c = bits.Add64(t3, l2, c)
	t4, c = bits.Add64(t4, l3, c)
	h3, _ = bits.Add64(h3, 0, c)
	t2, c = bits.Add64(t2, h0, 0)
	t3, c = bits.Add64(t3, h1, c)
	t4, c = bits.Add64(t4, h2, c)
	t5, _ = bits.Add64(h3, 0, c)

	h0, l0 = bits.Mul64(x[2], y[0])
	h1, l1 = bits.Mul64(x[2], y[1])
	h2, l2 = bits.Mul64(x[2], y[2])
	h3, l3 = bits.Mul64(x[2], y[3])
	t2, c = bits.Add64(t2, l0, 0)
	t3, c = bits.Add64(t3, l1, c)
	t4, c = bits.Add64(t4, l2, c)
	t5, c = bits.Add64(t5, l3, c)
	h3, _ = bits.Add64(h3, 0, c)
	t3, c = bits.Add64(t3, h0, 0)
	t4, c = bits.Add64(t4, h1, c)
	t5, c = bits.Add64(t5, h2, c)
	t6, _ = bits.Add64(h3, 0, c)

	h0, l0 = bits.Mul64(x[3], y[0])
	h1, l1 = bits.Mul64(x[3], y[1])
	h2, l2 = bits.Mul64(x[3], y[2])
	h3, l3 = bits.Mul64(x[3], y[3])
	t3, c = bits.Add64(t3, l0, 0)
	t4, c = bits.Add64(t4, l1, c)
	t5, c = bits.Add64(t5, l2, c)
	t6, c = bits.Add64(t6, l3, c)
	h3, _ = bits.Add64(h3, 0, c)
	t4, c = bits.Add64(t4, h0, 0)
	t5, c = bits.Add64(t5, h1, c)
	t6, c = bits.Add64(t6, h2, c)
	t7, _ = bits.Add64(h3, 0, c)

	// The upper half folds onto the lower, and then the 34 bits that this leaves over.
	h0, l0 = bits.Mul64(fold, t4)
	h1, l1 = bits.Mul64(fold, t5)
	h2, l2 = bits.Mul64(fold, t6)
	h3, l3 = bits.Mul64(fold, t7)
	t0, c = bits.Add64(t0, l0, 0)
	t1, c = bits.Add64(t1, l1, c)
	t2, c = bits.Add64(t2, l2, c)
	t3, c = bits.Add64(t3, l3, c)
	h3, _ = bits.Add64(h3, 0, c)
	t1, c = bits.Add64(t1, h0, 0)
	t2, c = bits.Add64(t2, h1, c)
	t3, c = bits.Add64(t3, h2, c)
	t4, _ = bits.Add64(h3, 0, c)

	h0, l0 = bits.Mul64(fold, t4)
	t0, c = bits.Add64(t0, l0, 0)
	t1, c = bits.Add64(t1, h0, c)
	t2, c = bits.Add64(t2, 0, c)
	t3, c = bits.Add64(t3, 0, c)

	t0, c = bits.Add64(t0, -c&fold, 0) // after a carry, less than 2^67 is left
	z[0], z[1], z[2], z[3] = t0, t1+c, t2, t3
}
