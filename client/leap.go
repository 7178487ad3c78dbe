package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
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
		if r, err = c.leapOver(ctx, r, leaps); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// leapOver returns the root after a run of leaps.
func (c *Client) leapOver(ctx context.Context, r *root, leaps []*proof.Leap) (*root, error) {
	chain, err := c.verifyLeaps(ctx, r, leaps)
	if err != nil {
		return nil, err
	}
	passed, last := slices.Clip(r.Landmarks), leaps[len(leaps)-1]
	for _, l := range leaps[:len(leaps)-1] {
		passed = append(passed, landmarkOf(&l.Closing.Header))
	}
	return opening(new(last.Closing.Header), last.Opens, chain, passed...), nil
}

// findNewer returns the [*hashchain.UnknownProtocol] that explains an unreadable head, if the node can prove one.
// It takes one leap at a time, since those after the upgrade may be unreadable too.
func (c *Client) findNewer(ctx context.Context, r *root) error {
	for {
		leaps, err := c.fetchLeaps(ctx, r.Epoch.Number, 1)
		if err == nil {
			r, err = c.leapOver(ctx, r, leaps)
		}
		if newer(err) {
			return err
		} else if err != nil {
			return nil
		}
	}
}

func newer(err error) bool {
	_, unknown := errors.AsType[*hashchain.UnknownProtocol](err)
	return unknown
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

// verifyLeaps checks a run of leaps side by side. Each is checked against the epoch and the rules that the
// one before it opens, which are trusted only once all have passed. It returns the rules that the last opens.
func (c *Client) verifyLeaps(ctx context.Context, r *root, leaps []*proof.Leap) (*hashchain.Chain, error) {
	from, chains, reached := []*epoch.Epoch{r.Epoch}, []*hashchain.Chain{r.chain}, landmarkOf(r.Head)
	for i, l := range leaps {
		closing := landmarkOf(&l.Closing.Header)
		if closing != reached && closing.Height <= reached.Height || l.Opens.Number != from[i].Number+1 || !c.possible(l.Opens.Table) {
			return nil, invalid("block %d cannot be the close of epoch %d", closing.Height, from[i].Number)
		}
		next, _ := c.chain.After(&l.Closing.Header, l.Upgrades)
		if next == nil { // this leap says why below, unless an earlier one fails
			leaps = leaps[:i+1]
			break
		}
		from, chains, reached = append(from, l.Opens), append(chains, next), closing
	}
	errs := make([]error, len(leaps))
	group, live := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < len(leaps) && live.Err() == nil; i++ {
		group.Go(func() error {
			keepSigners(&leaps[i].Closing)
			_, err := leaps[i].Verify(chains[i], from[i])
			errs[i] = undecided(&leaps[i].Closing, err)
			return errs[i]
		})
	}
	if group.Wait() != nil {
		return nil, cmp.Or(errs...) // the earliest is the cause of the rest
	}
	return chains[len(chains)-1], ctx.Err()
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

// verifyDecided checks that the root's table decided a header.
func (r *root) verifyDecided(d *proof.Decided) error {
	keepSigners(d)
	return undecided(d, d.Verify(r.chain, r.Epoch, r.Epoch.Table.Keyring(r.chain.Scheme, r.Epoch.Number)))
}

// keepSigners drops the keys that a decision does not need, as proofs of possession are most of the work.
func keepSigners(d *proof.Decided) {
	d.Keys = slices.DeleteFunc(d.Keys, func(k *cert.Reveal) bool { return !d.Decision.Certificate.Signers.Has(k.Member) })
}

func undecided(d *proof.Decided, err error) error {
	if err == nil || newer(err) {
		return err
	}
	if d.Header.Epoch == 0 {
		err = fmt.Errorf("%w; check that the genesis file is this network's", err)
	}
	return invalid("block %d is not shown to be final: %w", d.Header.Height, err)
}
