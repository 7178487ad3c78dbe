package multiexp

import (
	"math/bits"
	"sync"

	"github.com/consensys/gnark-crypto/ecc"
	"github.com/consensys/gnark-crypto/ecc/secp256k1"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
)

// passPoints is about how many points are added up together: enough to share an inversion, and few enough
// to stay in a core's cache.
const passPoints = 4096

// Sum adds up the points, each times its scalar. All must be on the curve.
// It uses one core, because callers already spread their batches over the cores.
func Sum(points []secp256k1.G1Affine, scalars []fr.Element) secp256k1.G1Jac {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	sum, ok := w.sum(points, scalars)
	if !ok {
		_, _ = sum.MultiExp(points, scalars[:len(points)], ecc.MultiExpConfig{NbTasks: 1}) // fails only for unequal lengths
	}
	return sum
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// workspace is the memory of one sum, by Pippenger's method: scalars are cut into digits, and in each
// place all points with the same digit are added up first, in a bucket.
type workspace struct {
	width   int // of a digit, in bits
	terms   []term
	points  []point // each term's, and then its negation
	moves   []move
	buckets piles
	planes  piles // one for each bit of a place: the buckets whose digit has it
}

// term is what is left of a scalar, as its digits are taken from the lowest up.
type term struct {
	scalar [5]uint64 // with a word to spare, for the last carry
	carry  int
}

// digit returns the digit that starts at a bit. It is signed, which halves the buckets.
func (t *term) digit(bit, width int) int {
	word, shift := bit/64, uint(bit%64)
	window := t.scalar[word] >> shift
	if word+1 < len(t.scalar) {
		window |= t.scalar[word+1] << (64 - shift)
	}
	d := int(window&(1<<width-1)) + t.carry
	t.carry = (d + 1<<(width-1) - 1) >> width
	return d - t.carry<<width
}

// sum fails where affine addition does: at a point that is zero, or when two of the same x meet.
func (w *workspace) sum(points []secp256k1.G1Affine, scalars []fr.Element) (sum secp256k1.G1Jac, ok bool) {
	w.terms, w.points = w.terms[:0], w.points[:0]
	for i := range points {
		if points[i].IsInfinity() {
			return sum, false
		}
		p, s := point{points[i].X.Bits(), points[i].Y.Bits()}, scalars[i].Bits()
		w.terms, w.points = append(w.terms, term{scalar: [5]uint64{s[0], s[1], s[2], s[3]}}), append(w.points, p, p.negated())
	}
	w.width = min(max(bits.Len(uint(len(points)))-4, 3), 12) // by measurement
	places, perPass := fr.Bits/w.width+1, passPoints/(len(points)+1)+1

	byBit := make([]secp256k1.G1Affine, places*w.width)
	for first := 0; first < places; first += perPass {
		n := min(perPass, places-first)
		if !w.sumBuckets(first, n) || !w.sumPlanes(n) {
			return sum, false
		}
		for i, plane := range w.planes.each {
			if plane.size > 0 {
				p := &w.planes.points[plane.start]
				byBit[first*w.width+i] = secp256k1.G1Affine{X: p.x.library(), Y: p.y.library()}
			}
		}
	}
	for i := len(byBit) - 1; i >= 0; i-- {
		sum.DoubleAssign().AddMixed(&byBit[i])
	}
	return sum, true
}

// sumBuckets adds up the buckets of the next n places. Those of one place are for the digits from 1 up.
func (w *workspace) sumBuckets(first, n int) bool {
	perPlace := 1 << (w.width - 1)
	w.moves = w.moves[:0]
	for i := range w.terms {
		for place := range n {
			if d := w.terms[i].digit((first+place)*w.width, w.width); d != 0 {
				negative := int(uint(d) >> (bits.UintSize - 1))
				w.moves = append(w.moves, move{int32(place*perPlace + max(d, -d) - 1), int32(2*i + negative)})
			}
		}
	}
	w.buckets.deal(n*perPlace, w.points, w.moves)
	return w.buckets.sum()
}

// sumPlanes adds up the planes of the n places whose buckets are summed.
func (w *workspace) sumPlanes(n int) bool {
	perPlace := 1 << (w.width - 1)
	w.moves = w.moves[:0]
	for i, bucket := range w.buckets.each {
		for d := uint(i%perPlace + 1); d != 0 && bucket.size > 0; d &= d - 1 {
			w.moves = append(w.moves, move{int32(i/perPlace*w.width + bits.TrailingZeros(d)), bucket.start})
		}
	}
	w.planes.deal(n*w.width, w.buckets.points, w.moves)
	return w.planes.sum()
}
