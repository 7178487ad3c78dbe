package multiexp

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/consensys/gnark-crypto/ecc"
	"github.com/consensys/gnark-crypto/ecc/secp256k1"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fp"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
)

// Random words almost never carry, so this tries every element that is made of words that do.
func TestArithmeticIsTheLibrarysAtEveryCarry(t *testing.T) {
	low, high := []uint64{0, 1, fold - 1, fold, 1<<64 - fold - 1, 1<<64 - fold, math.MaxUint64}, []uint64{0, 1 << 63, math.MaxUint64}
	var all []element
	for _, a := range low {
		for i := range 27 {
			all = append(all, element{a, high[i%3], high[i/3%3], high[i/9]})
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		all = append(all, element{random.Uint64(), random.Uint64(), random.Uint64(), random.Uint64()})
	}
	for _, x := range all {
		for _, y := range all {
			var product, difference element
			var want fp.Element
			product.mul(&x, &y)
			difference.sub(&x, &y)
			a, b := x.library(), y.library()
			if product.library() != *want.Mul(&a, &b) || difference.library() != *want.Sub(&a, &b) {
				t.Fatalf("%x and %x give the product %x and the difference %x", x, y, product, difference)
			}
		}
	}
}

// A product that is just above a multiple of the prime is the one whose last fold carries.
func TestASmallProductOfLargeFactorsIsRight(t *testing.T) {
	_, scalars := terms(200)
	for i, s := range scalars {
		x, want := element(s.Bits()), (&element{math.MaxUint64 - uint64(i), uint64(i % 3)}).library()
		a := x.library()
		y := element(a.Div(&want, &a).Bits())
		if x.mul(&x, &y); x.library() != want {
			t.Fatalf("got %x, want %v", x, &want)
		}
	}
}

func terms(n int) ([]secp256k1.G1Affine, []fr.Element) {
	random := rand.NewChaCha8([32]byte{})
	scalars, steps := make([]fr.Element, n), make([]secp256k1.G1Jac, n)
	at, _ := secp256k1.Generators()
	for i := range scalars {
		var b [fr.Bytes]byte
		_, _ = random.Read(b[:])
		scalars[i].SetBytes(b[:])
		steps[i] = *at.ScalarMultiplication(&at, big.NewInt(1<<20+7))
	}
	return secp256k1.BatchJacobianToAffineG1(steps), scalars
}

func librarySum(t testing.TB, points []secp256k1.G1Affine, scalars []fr.Element) (sum secp256k1.G1Affine) {
	if _, err := sum.MultiExp(points, scalars, ecc.MultiExpConfig{NbTasks: 1}); err != nil {
		t.Fatal(err)
	}
	return sum
}

func TestASumOfAnyLengthIsTheLibrarys(t *testing.T) {
	points, scalars := terms(5000)
	scalars[1].SetZero()
	scalars[2].SetOne()
	scalars[3].SetInt64(-1)
	var w workspace
	for _, n := range []int{1, 2, 4, 100, 200, 300, 600, 1100, 2100, 5000, 7} {
		sum, ok := w.sum(points[:n], scalars[:n])
		if got := new(secp256k1.G1Affine).FromJacobian(&sum); !ok || *got != librarySum(t, points[:n], scalars[:n]) {
			t.Errorf("%d terms give another sum, or none: %v", n, ok)
		}
	}
}

func TestPointsThatRepeatOrCancelAddUpToo(t *testing.T) {
	for name, edit := range map[string]func(p []secp256k1.G1Affine){
		"distinct":  func([]secp256k1.G1Affine) {},
		"repeated":  func(p []secp256k1.G1Affine) { p[1] = p[0] },
		"opposite":  func(p []secp256k1.G1Affine) { p[1].Neg(&p[0]) },
		"with zero": func(p []secp256k1.G1Affine) { p[1].SetInfinity() },
	} {
		points, scalars := terms(5)
		scalars[1] = scalars[0]
		edit(points)
		sum := Sum(points, scalars)
		if *new(secp256k1.G1Affine).FromJacobian(&sum) != librarySum(t, points, scalars) {
			t.Errorf("%s: the sum is not the library's", name)
		}
	}
}

func BenchmarkSum(b *testing.B) {
	for _, n := range []int{128, 600, 2048, 4096} {
		points, scalars := terms(n)
		b.Run(fmt.Sprintf("terms=%d", n), func(b *testing.B) {
			for b.Loop() {
				Sum(points, scalars)
			}
		})
		b.Run(fmt.Sprintf("terms=%d/library", n), func(b *testing.B) {
			for b.Loop() {
				librarySum(b, points, scalars)
			}
		})
	}
}
