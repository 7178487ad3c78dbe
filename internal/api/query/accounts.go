package query

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/engine/recent"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// accountsQuestion asks for a [proof.Accounts] of addresses in one shard.
type accountsQuestion struct {
	Height    epoch.Height
	Addresses []common.Address
}

func (*accountsQuestion) kind() kind { return accountsKind }

func (q *accountsQuestion) answer(ctx context.Context, v *View) (any, error) {
	id, err := commonShard(v.chain().Shards, q.Addresses)
	if err != nil {
		return nil, err
	}
	var state *hashchain.State
	var stored *engine.ShardView
	if _, err := v.catchUp(ctx, q.Height, func(e *engine.Engine) (err error) {
		state = e.StateAt(q.Height)
		stored, err = e.Shard(id, q.Height)
		return err
	}); err != nil {
		return nil, err
	}
	return v.read(ctx, func(chains *store.Store) (any, error) {
		inFlight, err := stored.InFlightFrom(chains)
		if err != nil {
			return nil, err
		}
		return &proof.Accounts{Tip: *proof.ProveTip(state, id), Witness: stored.Tree().Witness(q.Addresses), InFlight: inFlight}, nil
	})
}

// commonShard returns the one shard that a question's addresses must be in.
func commonShard(n shard.Count, addresses []common.Address) (shard.ID, error) {
	if len(addresses) == 0 || len(addresses) > MaxAccounts {
		return 0, errMalformed
	}
	id := n.Of(addresses[0])
	if slices.ContainsFunc(addresses, func(a common.Address) bool { return n.Of(a) != id }) {
		return 0, errMalformed
	}
	return id, nil
}

// Accounts returns accounts of any shards after any block: with one proof for each shard while its
// storers have that state, and otherwise as [View.pastAccounts] does.
func (v *View) Accounts(ctx context.Context, h epoch.Height, addresses ...common.Address) ([]proof.Account, error) {
	if len(addresses) > MaxAccounts {
		return nil, fmt.Errorf("%d addresses are too many: the limit is %d", len(addresses), MaxAccounts)
	}
	places := map[shard.ID][]int{}
	for i, address := range addresses {
		id := v.chain().Shards.Of(address)
		places[id] = append(places[id], i)
	}
	accounts := make([]proof.Account, len(addresses))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxShardsAtOnce)
	for _, places := range places {
		group.Go(func() error {
			wanted := make([]common.Address, len(places))
			for i, place := range places {
				wanted[i] = addresses[place]
			}
			found, err := v.shardAccounts(ctx, h, wanted)
			for i, account := range found {
				accounts[places[i]] = account
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return accounts, nil
}

func (v *View) shardAccounts(ctx context.Context, h epoch.Height, addresses []common.Address) ([]proof.Account, error) {
	if h > v.Height() {
		return nil, ErrNoBlock
	}
	// A state is remembered for a while after the next block has replaced it.
	if next, err := v.Header(min(h+1, v.Height())); err != nil || v.State.Head.Time <= next.Time.Add(epoch.SpanOf(recent.Window)) {
		proved, err := v.proveAccounts(ctx, h, addresses)
		if !errors.Is(err, ErrTooOld) && !errors.Is(err, ErrFilling) {
			return proved.accounts, err
		}
	}
	return v.pastAccounts(ctx, h, addresses)
}

// AccountProof returns the checked proof of an account after a recent block.
func (v *View) AccountProof(ctx context.Context, h epoch.Height, address common.Address) (*proof.Accounts, error) {
	proved, err := v.proveAccounts(ctx, h, []common.Address{address})
	return proved.proof, err
}

type provedAccounts struct {
	proof    *proof.Accounts
	accounts []proof.Account
}

func (v *View) proveAccounts(ctx context.Context, h epoch.Height, addresses []common.Address) (provedAccounts, error) {
	header, err := v.Header(h)
	if err != nil {
		return provedAccounts{}, err
	}
	n := v.chain().Shards
	proved, err := fetch(ctx, v.s, n.Of(addresses[0]), &accountsQuestion{h, addresses}, func(p *proof.Accounts) (provedAccounts, error) {
		accounts, err := p.Verify(header, n, addresses...)
		if err != nil {
			return provedAccounts{}, lie{err}
		}
		return provedAccounts{p, accounts}, nil
	})
	if errors.Is(err, ErrTooOld) {
		err = tooOld(h)
	}
	return proved, err
}

// TipProof returns the proof of a shard's tip after a recent block. Every node has every tip.
func (v *View) TipProof(ctx context.Context, h epoch.Height, id shard.ID) (*proof.Tip, error) {
	if h > v.Height() {
		return nil, ErrNoBlock
	}
	var state *hashchain.State
	if err := v.s.loop.Do(ctx, func(e *engine.Engine) { state = e.StateAt(h) }); err != nil {
		return nil, err
	}
	if state == nil {
		return nil, tooOld(h)
	}
	return proof.ProveTip(state, id), nil
}

func tooOld(h epoch.Height) error {
	return fmt.Errorf("%w for block %d: nodes can prove that of the last %v, so ask for a later block", ErrTooOld, h, recent.Window)
}
