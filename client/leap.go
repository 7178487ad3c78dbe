package client

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

// leapTo returns the root at the start of a later epoch.
func (c *Client) leapTo(ctx context.Context, r *root, target epoch.Number) (*root, error) {
	for r.Epoch.Number < target {
		count := min(uint64(target-r.Epoch.Number), uint64(batchFor(r.Epoch.Table)))
		leaps, err := c.fetchLeaps(ctx, r.Epoch.Number, count)
		if err != nil {
			return nil, err
		}
		if err := c.verifyLeaps(ctx, r, leaps); err != nil {
			return nil, err
		}
		passed, last := slices.Clip(r.Landmarks), leaps[len(leaps)-1]
		for _, l := range leaps[:len(leaps)-1] {
			passed = append(passed, landmarkOf(&l.Closing.Header))
		}
		r = opening(new(last.Closing.Header), last.Opens, passed...)
	}
	return r, nil
}

// fetchLeaps returns from one to count leaps out of an epoch that the node has shown to be closed.
func (c *Client) fetchLeaps(ctx context.Context, from epoch.Number, count uint64) ([]*proof.Leap, error) {
	leaps, err := fetch[[]*proof.Leap](ctx, c.node, "dbscp_getLeaps", from, count)
	if err != nil {
		return nil, err
	}
	if n := uint64(len(*leaps)); n == 0 || n > count {
		return nil, invalid("%d leaps from epoch %d, where from 1 to %d are due", n, from, count)
	}
	return *leaps, nil
}

// verifyLeaps checks a run of leaps side by side. Each is checked against the epoch that the one
// before it opens, which is trusted only once all have passed.
func (c *Client) verifyLeaps(ctx context.Context, r *root, leaps []*proof.Leap) error {
	from, reached := []*epoch.Epoch{r.Epoch}, landmarkOf(r.Head)
	for i, l := range leaps {
		closing := landmarkOf(&l.Closing.Header)
		if closing != reached && closing.Height <= reached.Height || l.Opens.Number != from[i].Number+1 || !c.possible(l.Opens.Table) {
			return invalid("block %d cannot be the close of epoch %d", closing.Height, from[i].Number)
		}
		from, reached = append(from, l.Opens), closing
	}
	errs := make([]error, len(leaps))
	group, live := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < len(leaps) && live.Err() == nil; i++ {
		group.Go(func() error {
			keepSigners(&leaps[i].Closing)
			_, err := leaps[i].Verify(c.chain, from[i])
			errs[i] = undecided(&leaps[i].Closing, err)
			return errs[i]
		})
	}
	if group.Wait() != nil {
		return cmp.Or(errs...) // the earliest is the cause of the rest
	}
	return ctx.Err()
}

// possible reports whether a network with this supply could have a table. It keeps one that is not yet
// trusted within the range of the committees' arithmetic.
func (c *Client) possible(table epoch.Table) bool {
	left := c.supply
	for _, m := range table {
		if m.Stake == 0 || m.Stake > left {
			return false
		}
		left -= m.Stake
	}
	return len(table) > 0 && len(table) <= epoch.MaxValidators
}

// verifyDecided checks that a trusted epoch's table decided a header.
func (c *Client) verifyDecided(e *epoch.Epoch, d *proof.Decided) error {
	keepSigners(d)
	return undecided(d, d.Verify(c.chain, e, e.Table.Keyring(c.chain.Scheme, e.Number)))
}

// keepSigners drops the keys that a decision does not need, as proofs of possession are most of the work.
func keepSigners(d *proof.Decided) {
	d.Keys = slices.DeleteFunc(d.Keys, func(k *cert.Reveal) bool { return !d.Decision.Certificate.Signers.Has(k.Member) })
}

func undecided(d *proof.Decided, err error) error {
	if err == nil {
		return nil
	}
	if d.Header.Epoch == 0 {
		err = fmt.Errorf("%w; check that the genesis file is this network's", err)
	}
	return invalid("block %d is not shown to be final: %w", d.Header.Height, err)
}
