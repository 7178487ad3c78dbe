package load

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// courier takes payments to finality, and never makes the one who posts them wait.
type courier struct {
	*network
	ctx   context.Context
	fail  context.CancelCauseFunc
	tasks sync.WaitGroup

	mu         sync.Mutex // guards the rest, and the accounts
	lanes      []lane
	watched    int // lanes with senders
	backlog    int
	progressed time.Time
	trouble    error // the latest setback since then
	tally      tally
}

// lane is the senders that use one node, and have payments pending.
type lane struct {
	senders map[*account]bool
	refused []*payment
	wake    chan struct{}
}

func (net *network) newCourier(ctx context.Context) *courier {
	c := &courier{network: net, lanes: make([]lane, len(net.nodes)), tally: tally{start: time.Now()}}
	c.ctx, c.fail = context.WithCancelCause(ctx)
	for i := range c.lanes {
		c.lanes[i] = lane{senders: map[*account]bool{}, wake: make(chan struct{}, 1)}
		c.tasks.Go(func() { c.watch(i) })
		c.tasks.Go(func() { c.repeat(i) })
	}
	return c
}

// close leaves the accounts and the tally to the caller.
func (c *courier) close() {
	c.fail(nil)
	c.tasks.Wait()
}

// post sends up to [bulk.MaxItems] payments by a lane, but for those that would make a backlog too long.
func (c *courier) post(i int, payments []*payment) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l, now := &c.lanes[i], time.Now()
	if c.backlog == 0 {
		c.progressed = now
	}
	var batch []*payment
	for _, p := range payments {
		a := p.from
		if c.backlog >= c.pace.backlog || len(a.pending) >= c.pace.perSender {
			c.tally.skipped++
			continue
		}
		if len(l.senders) == 0 {
			c.watched++
			select {
			case l.wake <- struct{}{}:
			default:
			}
		}
		if len(a.pending) == 0 {
			l.senders[a], a.moved = true, now
		}
		p.nonce, a.pending, batch = a.next, append(a.pending, p), append(batch, p)
		a.next++
		c.backlog++
	}
	if len(batch) > 0 {
		c.tasks.Go(func() { c.dispatch(i, batch) })
	}
}

func (c *courier) dispatch(i int, batch []*payment) {
	raws := make([]hexutil.Bytes, len(batch))
	for j, p := range batch {
		raws[j] = c.Sign(p.from.key, p.nonce, p.to.address, p.value, c.Price)
	}
	c.mu.Lock()
	for j, p := range batch {
		p.raw = raws[j]
	}
	c.tally.ready(batch, time.Now())
	c.mu.Unlock()
	c.submit(i, batch, raws)
}

func (c *courier) submit(i int, batch []*payment, raws []hexutil.Bytes) {
	n := c.from(i)
	select {
	case n.calls <- struct{}{}:
	case <-c.ctx.Done():
		return
	}
	verdicts, err := n.Submit(c.ctx, raws)
	<-n.calls
	if c.ctx.Err() != nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil {
		c.trouble = n.blame(err)
		c.lanes[i].refuse(batch...)
	}
	for j, v := range verdicts {
		switch {
		// Only the final nonce tells whether it was this payment that took the nonce.
		case v.Error == "" || v.Says("already known", "nonce too low", "replacement transaction underpriced"):
		case v.Passing():
			c.trouble = fmt.Errorf("%s: %s", n.name, v.Error)
			c.lanes[i].refuse(batch[j])
		case v.Outbid():
			c.fail(errors.New("the base fee has risen during the run, as an upgrade took effect; run it again"))
		default:
			c.fail(fmt.Errorf("%s refused a transfer of %v: %q", n.name, batch[j].from.address, v.Error))
		}
	}
}

func (l *lane) refuse(payments ...*payment) {
	for _, p := range payments {
		if !p.refused && p.raw != nil {
			p.refused, l.refused = true, append(l.refused, p)
		}
	}
}

// repeat sends again what was refused, and what seems lost: a node that has gone does not say so.
func (c *courier) repeat(i int) {
	for l := &c.lanes[i]; pause(c.ctx, c.pace.backoff); {
		c.mu.Lock()
		for a := range l.senders {
			if time.Since(a.moved) > c.pace.resend {
				a.moved = time.Now()
				l.refuse(a.pending...)
			}
		}
		batch := slices.Clone(l.refused[:min(len(l.refused), bulk.MaxItems)])
		l.refused = slices.Delete(l.refused, 0, len(batch))
		raws := make([]hexutil.Bytes, len(batch))
		for j, p := range batch {
			p.refused, raws[j] = false, p.raw
		}
		c.tally.repeated += len(batch)
		c.mu.Unlock()
		if len(batch) > 0 {
			c.submit(i, batch, raws)
		}
	}
}

// watch reads the senders' nonces at each new height. A payment counts as final from when that height
// was seen, since the nonces of another shard take a round trip more.
func (c *courier) watch(i int) {
	for l, checked := &c.lanes[i], uint64(0); ; {
		c.mu.Lock()
		idle, wait := len(l.senders) == 0, c.pace.look*time.Duration(c.watched)
		c.mu.Unlock()
		if idle {
			select {
			case <-l.wake:
				continue
			case <-c.ctx.Done():
				return
			}
		}
		n := c.from(i)
		height, err := c.look(l, n, checked)
		if c.ctx.Err() != nil {
			return
		}
		if err != nil {
			c.mu.Lock()
			c.trouble, wait = n.blame(err), c.pace.backoff
			c.mu.Unlock()
		} else {
			checked = max(checked, height)
		}
		pause(c.ctx, wait)
	}
}

func (c *courier) look(l *lane, n *node, checked uint64) (height uint64, err error) {
	ctx, cancel := context.WithTimeout(c.ctx, c.pace.lookTimeout)
	defer cancel()
	if height, err = n.BlockNumber(ctx); err != nil || height <= checked {
		return height, err
	}
	seen := time.Now()
	c.mu.Lock()
	senders := slices.Collect(maps.Keys(l.senders))
	c.mu.Unlock()
	states, err := n.StatesAt(c.ctx, addressesOf(senders), height)
	if err != nil {
		return 0, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for j, a := range senders {
		final := a.settle(states[j].Nonce, bulk.Fee(c.Price))
		if len(final) == 0 {
			continue
		}
		c.reach(height)
		c.tally.final(final, seen, c.Shards)
		c.backlog, c.progressed, c.trouble, a.moved = c.backlog-len(final), time.Now(), nil, seen
		if len(a.pending) == 0 {
			delete(l.senders, a)
		}
	}
	if len(l.senders) == 0 {
		c.watched--
	}
	return height, nil
}

// stall is the error of a courier that has run out of patience.
type stall struct{ error }

// standing returns how many payments are final and how many pending, and why to wait no longer, if so.
func (c *courier) standing() (final, pending int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err = context.Cause(c.ctx); err == nil && c.backlog > 0 && time.Since(c.progressed) > c.pace.patience {
		cause := ""
		if c.trouble != nil {
			cause = fmt.Sprintf(" (%v)", c.trouble)
		}
		err = stall{fmt.Errorf("no transfer became final for %v%s; check with `dbscp status` that the network is making blocks", c.pace.patience, cause)}
	}
	return len(c.tally.latencies), c.backlog, err
}

// drain waits until no payment is pending.
func (c *courier) drain(progress func(final int)) error {
	for ; ; pause(c.ctx, c.pace.slice) {
		final, pending, err := c.standing()
		if progress(final); err != nil || pending == 0 {
			return err
		}
	}
}
