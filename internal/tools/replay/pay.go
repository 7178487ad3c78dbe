package replay

import (
	"context"
	"encoding/binary"
	"time"

	"golang.org/x/sync/errgroup"
)

// signed is a payment on its way.
type signed struct {
	payment
	nonce     uint64
	raw       []byte
	accepted  bool // the node has it, as far as we know
	delivered bool // some submission may have reached a pool
}

// pay makes a window of payments final, and returns how long that took without signing.
func (n *network) pay(ctx context.Context, window []payment, signing, sending *meter) (took time.Duration, err error) {
	transfers := n.book(window)
	err = inParallel(ctx, transfers, signing, func(t *signed) {
		t.raw = n.rules.Sign(t.from.key, t.nonce, t.to.address, t.value, nil)
	})
	if err != nil {
		return 0, err
	}
	start := time.Now()
	err = n.send(ctx, transfers, sending)
	return time.Since(start), err
}

// book gives each payment its nonce, and enters it in the expected balances.
func (n *network) book(payments []payment) []*signed {
	transfers := make([]*signed, len(payments))
	for i, p := range payments {
		transfers[i] = &signed{payment: p, nonce: p.from.nonce}
		p.from.nonce++
		p.from.expected, _ = p.from.expected.Sub(p.value.Plus(n.fee)) // funding covers it
		p.to.expected = p.to.expected.Plus(p.value)
	}
	return transfers
}

// send keeps each sender at one node, which therefore sees its nonces in order.
func (n *network) send(ctx context.Context, transfers []*signed, m *meter) error {
	lanes := make([]lane, len(n.nodes))
	for _, t := range transfers {
		l := &lanes[binary.BigEndian.Uint32(t.from.address[:])%uint32(len(lanes))]
		l.waiting = append(l.waiting, t)
	}
	m.add(0)
	group, ctx := errgroup.WithContext(ctx)
	for i := range lanes {
		l := &lanes[i]
		l.node, l.pace, l.meter = n.nodes[i], n.pace, m
		l.pace.inFlight = max(1, n.pace.inFlight/len(lanes))
		group.Go(func() error { return l.run(ctx) })
	}
	return group.Wait()
}
