package replay

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// signed is a payment on its way.
type signed struct {
	payment
	nonce     uint64
	raw       []byte
	accepted  bool // the node has it, as far as we know
	delivered bool // some submission may have reached a pool
	counted   bool // as final, in the progress
}

// pay makes a window of payments final, and returns how long that took without signing. If the base fee
// rises meanwhile, it raises the price and returns the payments that are left.
func (n *network) pay(ctx context.Context, window []payment, signing, sending *meter) (left []payment, took time.Duration, err error) {
	transfers := make([]*signed, len(window))
	for i, p := range window {
		transfers[i] = &signed{payment: p, nonce: p.from.nonce}
		p.from.nonce++
	}
	if err := inParallel(ctx, transfers, signing, n.sign); err != nil {
		return nil, 0, err
	}
	start, price := time.Now(), n.price
	if err = n.send(ctx, transfers, sending); errors.Is(err, errOutbid) {
		if price, err = n.awaitRise(ctx); err == nil {
			err = n.rewind(ctx, transfers, sending)
		}
	}
	if err != nil {
		return nil, 0, err
	}
	took = time.Since(start)
	for _, t := range transfers {
		if t.nonce < t.from.final {
			n.book(t.payment)
		} else {
			left = append(left, t.payment)
		}
	}
	n.raisePrice(price)
	return left, took, nil
}

// rewind takes the senders back to their final nonces.
func (n *network) rewind(ctx context.Context, transfers []*signed, m *meter) error {
	err := n.read(ctx, sendersOf(transfers), nil, func(a *account, s bulk.State) { a.nonce, a.final = s.Nonce, s.Nonce })
	for _, t := range transfers {
		if !t.counted && t.nonce < t.from.final {
			m.add(1)
		}
	}
	return err
}

func sendersOf(transfers []*signed) (senders []*account) {
	seen := map[*account]bool{}
	for _, t := range transfers {
		if !seen[t.from] {
			seen[t.from], senders = true, append(senders, t.from)
		}
	}
	return senders
}

// book enters a final payment in the expected balances.
func (n *network) book(p payment) {
	cost := p.value.Plus(n.fee)
	p.from.expected, _ = p.from.expected.Sub(cost) // funding covers it
	p.to.expected = p.to.expected.Plus(p.value)
	if p.from.sends == 0 { // a funder
		p.to.funds = p.to.funds.Plus(p.value)
		return
	}
	p.from.sends--
	p.from.sent, _ = p.from.sent.Sub(p.value)
	p.from.funds, _ = p.from.funds.Sub(cost)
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
