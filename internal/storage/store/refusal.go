package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
)

// outcomes lists a block's staking operations, with no reason for those that were carried out.
func outcomes(t *hashchain.Transition) (all []hashchain.Refusal) {
	for _, b := range t.Block.Operations {
		for _, r := range b.Relays {
			outcome := hashchain.Refusal{Tx: r.Tx}
			if i := slices.IndexFunc(t.Refusals, func(refused hashchain.Refusal) bool { return refused.Tx == r.Tx }); i >= 0 {
				outcome = t.Refusals[i]
			}
			all = append(all, outcome)
		}
	}
	return all
}

// Refusal returns why the beacon refused a transaction's staking operation, or "" if it carried that out.
// [disk.ErrNotFound] says neither: blocks that were filled in leave no record, and the first release recorded only refusals.
func (s *Store) Refusal(tx common.Hash) (string, error) {
	reason, err := read[string](s, key(keyRefusal, tx[:]))
	if err != nil {
		return "", err
	}
	return *reason, nil
}

// Refusals works out [Store.Refusal] for all of an epoch's operations so far, by applying its blocks again.
// It fails with [disk.ErrNotFound] if the epoch is not all here.
func (s *Store) Refusals(ctx context.Context, e epoch.Number) (map[common.Hash]string, error) {
	head, err := s.Head()
	if err != nil {
		return nil, err
	}
	state, err := s.Snapshot(e)
	if err != nil {
		return nil, err
	}
	reasons := map[common.Hash]string{}
	for state.Current.Number == e && state.Head.Height < head.Height && ctx.Err() == nil {
		b, err := s.Block(state.Head.Height + 1)
		if err != nil {
			return nil, err
		}
		t, err := state.Apply(b)
		if err != nil {
			return nil, fmt.Errorf("%w: beacon block %d: %w", ErrDamaged, b.Height, err)
		}
		for _, r := range outcomes(t) {
			reasons[r.Tx] = r.Reason
		}
		state = t.State
	}
	return reasons, ctx.Err()
}
