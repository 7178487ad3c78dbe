package multiexp

import "slices"

// point is a point of the curve, other than zero.
type point struct{ x, y element }

func (p *point) negated() point {
	n := point{x: p.x}
	n.y.sub(&n.y, &p.y)
	return n
}

// piles sorts points into numbered piles, and adds up each. Its buffers serve again and again.
type piles struct {
	points []point
	each   []pile

	pairs []pair
}

// pile is a run of points.
type pile struct{ start, size int32 }

// pair is one addition, of the point at from to the one at to.
type pair struct {
	to, from int32
	run      element // the difference of their x, and then room to work in
	slope    element // of the line through them, once it is worked out
}

// move says that a point goes on a pile.
type move struct {
	pile, point int32
}

// deal makes n piles afresh.
func (p *piles) deal(n int, points []point, moves []move) {
	p.each = append(p.each[:0], make([]pile, n)...)
	for _, m := range moves {
		p.each[m.pile].size++
	}
	var start int32
	for i, pl := range p.each {
		p.each[i], start = pile{start: start}, start+pl.size
	}
	p.points = slices.Grow(p.points[:0], len(moves))[:len(moves)]
	for _, m := range moves {
		pl := &p.each[m.pile]
		p.points[pl.start+pl.size] = points[m.point]
		pl.size++
	}
}

// sum leaves one point in each pile that has any, by folding all the piles in half until then.
// It fails if it comes to add two points with the same x.
func (p *piles) sum() bool {
	for {
		p.pairs = slices.Grow(p.pairs[:0], len(p.points)/2)
		for i := range p.each {
			pl := &p.each[i]
			half := pl.size / 2
			pl.size -= half
			for at := pl.start; at < pl.start+half; at++ {
				p.pairs = p.pairs[:len(p.pairs)+1]
				last := &p.pairs[len(p.pairs)-1]
				last.to, last.from = at, at+pl.size
			}
		}
		if len(p.pairs) == 0 {
			return true
		}
		if !p.addPairs() {
			return false
		}
	}
}

// addPairs goes through the pairs once for each step, because a processor overlaps only multiplications
// that are close together and do not wait for each other.
func (p *piles) addPairs() bool {
	if !p.invertRuns() {
		return false
	}
	for i := range p.pairs {
		pr := &p.pairs[i]
		var rise element
		rise.sub(&p.points[pr.from].y, &p.points[pr.to].y)
		pr.slope.mul(&pr.slope, &rise)
	}
	for i := range p.pairs {
		pr := &p.pairs[i]
		pr.run.mul(&pr.slope, &pr.slope)
	}
	for i := range p.pairs {
		pr := &p.pairs[i]
		a := &p.points[pr.to]
		var x element
		x.sub(&pr.run, &a.x)
		x.sub(&x, &p.points[pr.from].x)
		pr.run.sub(&a.x, &x)
		a.x = x
	}
	for i := range p.pairs {
		pr := &p.pairs[i]
		pr.run.mul(&pr.run, &pr.slope)
	}
	for i := range p.pairs {
		pr := &p.pairs[i]
		a := &p.points[pr.to]
		a.y.sub(&pr.run, &a.y)
	}
	return true
}

// invertRuns leaves the inverse of each pair's run in its slope, unless a run is zero. It inverts the product
// of them all, and peels each off that. Two products take turns, so that neither waits for itself.
func (p *piles) invertRuns() bool {
	products := [2]element{{1}, {1}}
	for i := range p.pairs {
		pr, product := &p.pairs[i], &products[i&1]
		pr.slope = *product
		pr.run.sub(&p.points[pr.from].x, &p.points[pr.to].x)
		product.mul(product, &pr.run)
	}
	var both element
	both.mul(&products[0], &products[1])
	whole := both.library()
	if whole.IsZero() {
		return false
	}
	both = element(whole.Inverse(&whole).Bits())
	var inverses [2]element
	inverses[0].mul(&both, &products[1])
	inverses[1].mul(&both, &products[0])
	for i := len(p.pairs) - 1; i >= 0; i-- {
		pr, inverse := &p.pairs[i], &inverses[i&1]
		pr.slope.mul(inverse, &pr.slope)
		inverse.mul(inverse, &pr.run)
	}
	return true
}
