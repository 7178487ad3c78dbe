package query

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// pastQuestion asks for accounts of one shard at a block whose state tree is gone, and so with no proof.
type pastQuestion accountsQuestion

func (*pastQuestion) kind() kind { return pastKind }

func (q *pastQuestion) answer(ctx context.Context, v *View) (any, error) {
	id, err := commonShard(v.chain().Shards, q.Addresses)
	if err != nil {
		return nil, err
	}
	var stored *engine.ShardView
	now := max(q.Height, v.Height())
	if _, err := v.catchUp(ctx, now, func(e *engine.Engine) (err error) {
		stored, err = e.Shard(id, now)
		return err
	}); err != nil {
		return nil, err
	}
	return v.read(ctx, func(chains *store.Store) (any, error) {
		inFlight, err := stored.InFlightFrom(chains)
		if err != nil {
			return nil, err
		}
		then, inFlight, err := chains.AccountsAt(&store.Present{Shard: id, Height: stored.Tip.Height, Tree: stored.Tree(), InFlight: inFlight}, q.Height, q.Addresses)
		if err != nil {
			return nil, err
		}
		credits := map[common.Address]coin.Amount{}
		for _, b := range inFlight {
			for _, r := range b.Relays {
				credits[r.To] = credits[r.To].Plus(r.Amount)
			}
		}
		accounts := make([]proof.Account, len(then))
		for i, a := range then {
			credit := credits[q.Addresses[i]]
			accounts[i] = proof.Account{Nonce: a.Nonce, Balance: a.Balance.Plus(credit), InFlight: credit}
		}
		return accounts, nil
	})
}

// pastAccounts returns accounts of one shard from the node's own store, or else on the word of most
// of the storers that answer.
func (v *View) pastAccounts(ctx context.Context, h epoch.Height, addresses []common.Address) ([]proof.Account, error) {
	id, q := v.chain().Shards.Of(addresses[0]), &pastQuestion{h, addresses}
	check := func(accounts *[]proof.Account) ([]proof.Account, error) {
		if len(*accounts) != len(addresses) {
			return nil, lied("%d accounts in place of %d", len(*accounts), len(addresses))
		}
		return *accounts, nil
	}
	if own, err := v.s.answer(ctx, q); err == nil {
		return own.([]proof.Account), nil
	}
	claims, err := canvass(ctx, v.s, id, q, check)
	if errors.Is(err, ErrTooOld) || errors.Is(err, errOldRelease) {
		return nil, fmt.Errorf("%w for block %d: the storers of shard %d that answered have pruned it, are still working it out, or run an older release", ErrTooOld, h, id)
	} else if err != nil {
		return nil, err
	}
	for _, claim := range claims {
		dissent := slices.DeleteFunc(slices.Clone(claims), func(other []proof.Account) bool { return slices.Equal(other, claim) })
		if 2*len(dissent) < len(claims) {
			return claim, nil
		}
	}
	return nil, fmt.Errorf("%w about block %d: ask a node that stores shard %d", ErrDisputed, h, id)
}
